// What `isowatch robust` says about read committed and mixed levels.
import type { Budget } from '../answers.js';
import { InterpreterLimit } from '../language/interpreter.js';
import type { Program, TransactionLevel } from '../language/syntax.js';
import { atLevel, lowestAllocation, maximalRobustSubsets, promote } from './allocations.js';
import { everyPlan, plansFor, type LevelOf } from './plans.js';
import { LEVELS, templatesOf } from './program-templates.js';
import { replay, type Replay } from './replay.js';
import { smallestSplitSchedule, splitSchedules } from './split-schedules.js';
import type { AnalysisOptions, Operation, Template } from './templates.js';

export type LevelsAnswer =
  | { readonly answer: 'yes' }
  | ({ readonly answer: 'no' } & Replay)
  | { readonly answer: 'unknown'; readonly reason: string; readonly outOfBudget: boolean };

export interface Promotion {
  readonly transaction: string;
  readonly reads: string;
}

/** Every suggestion is proved safe. One that is absent ran out of budget, or does not exist. */
export interface LevelsReport {
  /** With every transaction at read committed. */
  readonly rc: LevelsAnswer;
  /** With the levels given by `at`, and read committed elsewhere. Absent if the program gives none. */
  readonly declared?: LevelsAnswer;
  readonly allocation?: Readonly<Record<string, TransactionLevel>>;
  readonly subsets?: { readonly rc: string[][]; readonly si: string[][] };
  /** Reads whose promotion makes the program robust against read committed. None of them can be spared. */
  readonly promotions?: Promotion[];
}

const MAX_TRIES = 20_000;

class OutOfBudget extends Error {}

type Options = AnalysisOptions & { onState: () => void };

/** Each of the report's answers may use the budget's states. They share its time. */
export function analyseLevels(program: Program, budget: Budget): LevelsReport {
  const deadline = performance.now() + budget.milliseconds;
  const attempt = <T>(work: (templates: Template[], options: Options) => T, otherwise: (reason: string) => T): T => {
    let states = 0;
    const onState = (): void => {
      if (++states > budget.states) throw new OutOfBudget('the search ran out of states');
      if (states % 64 === 0 && performance.now() > deadline) throw new OutOfBudget('the search ran out of time');
    };
    try {
      // Each cell of a program is a variable of its own.
      return work(templatesOf(program), { locks: 'column', onState });
    } catch (error) {
      if (error instanceof OutOfBudget || error instanceof InterpreterLimit) return otherwise(error.message);
      throw error;
    }
  };
  const answer = (levelOf: LevelOf): LevelsAnswer =>
    attempt<LevelsAnswer>(
      (templates, options) => decide(program, templates, levelOf, options),
      (reason) => ({ answer: 'unknown', reason, outOfBudget: true }),
    );
  const suggest = <T>(work: (templates: Template[], options: Options) => T | undefined): T | undefined =>
    attempt(work, () => undefined);
  return {
    rc: answer(() => 'rc'),
    declared: program.transactions.some(({ level }) => level) ? answer(({ level }) => level ?? 'rc') : undefined,
    allocation: suggest(allocation),
    subsets: suggest((templates, options) => ({
      rc: maximalRobustSubsets(templates, options),
      si: maximalRobustSubsets(
        templates.map((template) => atLevel(template, 'si')),
        options,
      ),
    })),
    promotions: suggest(promotions),
  };
}

function decide(program: Program, templates: readonly Template[], levelOf: LevelOf, options: Options): LevelsAnswer {
  const levels = new Map(program.transactions.map((it) => [it.name, LEVELS[levelOf(it)]]));
  const allocated = templates.map((template) => atLevel(template, levels.get(template.name)!));
  const smallest = smallestSplitSchedule(allocated, options);
  if (!smallest) return { answer: 'yes' };
  let best: Replay | undefined;
  let tries = 0;
  const attempt = (subset: readonly Template[], prepared: boolean): void => {
    const schedules = [...splitSchedules(subset, options)].sort((a, b) => a.instances.length - b.instances.length);
    for (const schedule of schedules) {
      for (const plan of plansFor(program, schedule, levelOf, prepared)) {
        if (plan.before.length + 1 + plan.during.length >= (best?.witness.transactions.length ?? Infinity)) break;
        if (++tries > MAX_TRIES) return;
        best = replay(program, plan, options.onState) ?? best;
      }
    }
  };
  attempt(allocated, false);
  // Guards may stop the shortest cycles. Another transaction may serve instead, or an earlier call may open the guard.
  for (const name of levels.keys()) {
    if (best || tries > MAX_TRIES) break;
    attempt(
      allocated.filter((template) => template.name !== name),
      false,
    );
  }
  tries = 0;
  if (!best && program.processes.length === 0) attempt(allocated, true);
  for (const plan of everyPlan(program, levelOf)) {
    if (best || ++tries > MAX_TRIES) break;
    best = replay(program, plan, options.onState);
  }
  if (best) return { answer: 'no', ...best };
  const names = smallest.instances.map(({ template }) => template.name).join(' ∥ ');
  const reason = `reads and writes alone allow a cycle in ${names}, but no calls were found that run it`;
  return { answer: 'unknown', reason, outOfBudget: false };
}

function allocation(templates: readonly Template[], options: Options): LevelsReport['allocation'] {
  const levels = lowestAllocation(templates, options);
  return levels && Object.fromEntries([...levels].map(([name, it]) => [name, it === 'rc' || it === 'si' ? it : 'ser']));
}

/** Starts by promoting every read of what is written, and gives back each that robustness can do without. */
function promotions(templates: readonly Template[], options: Options): Promotion[] | undefined {
  const id = ({ name }: Template, { table }: Operation): string => `${name} ${table}`;
  const chosen = new Map<string, Promotion>();
  const operationsOf = ({ transactions }: Template): Operation[] => transactions.flatMap((it) => it.operations);
  const written = new Set(
    templates.flatMap(operationsOf).flatMap(({ table, writes }) => (writes?.length ? table : [])),
  );
  for (const template of templates) {
    for (const read of operationsOf(template)) {
      if (read.kind !== 'read' || !written.has(read.table)) continue;
      chosen.set(id(template, read), { transaction: template.name, reads: read.table });
    }
  }
  const isRobust = (without?: string): boolean => {
    const promoted = templates.map((it) => promote(it, (read) => id(it, read) !== without && chosen.has(id(it, read))));
    return !smallestSplitSchedule(promoted, options);
  };
  if (!isRobust()) return undefined;
  // A promoted read is a write, so giving one back can make another needless.
  for (let size = Infinity; chosen.size < size;) {
    size = chosen.size;
    for (const key of chosen.keys()) if (isRobust(key)) chosen.delete(key);
  }
  return [...chosen.values()];
}
