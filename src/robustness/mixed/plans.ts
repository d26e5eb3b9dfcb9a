// The real calls that a split schedule of a program's templates may stand for.
import { valuesOf } from '../language/names.js';
import { Restrictions } from '../language/restrictions.js';
import type { Call, Domain, Process, Program, Transaction, TransactionLevel } from '../language/syntax.js';
import type { ProgramTemplate } from './program-templates.js';
import type { Plan, Turn } from './replay.js';
import type { SplitSchedule } from './templates.js';

export type LevelOf = (transaction: Transaction) => TransactionLevel;

const MAX_ASSIGNMENTS = 2000;

/** If `prepared`, one more call of an open program runs first, to leave the state that a guard asks for. */
export function* plansFor(
  program: Program,
  schedule: SplitSchedule,
  levelOf: LevelOf,
  prepared: boolean,
): Generator<Plan> {
  const templates = schedule.instances.map(({ template }) => template as ProgramTemplate);
  if (program.processes.length > 0) {
    yield* closedPlans(templates, levelOf);
  } else if (!prepared) {
    yield* openPlans(templates, schedule, levelOf);
  } else {
    for (const role of program.roles) {
      for (const transaction of role.transactions) {
        yield* openPlans([...templates, { transaction, role }], schedule, levelOf);
      }
    }
  }
}

/** Every split schedule of a closed program, those with the fewest calls first. */
export function* everyPlan({ processes }: Program, levelOf: LevelOf): Generator<Plan> {
  const queues = processes.map(({ name, calls }) =>
    calls.map((call): Turn => ({ call, level: levelOf(call.transaction), process: name })),
  );
  for (let length = 2; length <= queues.flat().length; length++) {
    for (const turns of sequences(queues, length)) {
      for (const [at, paused] of turns.slice(0, -1).entries()) {
        const during = turns.slice(at + 1);
        if (during.every(({ process }) => process !== paused.process))
          yield { before: turns.slice(0, at), paused, during };
      }
    }
  }
}

function* sequences(queues: readonly Turn[][], length: number): Generator<Turn[]> {
  if (length === 0) return yield [];
  for (const [at, [next, ...rest]] of queues.entries()) {
    if (next) for (const later of sequences(queues.with(at, rest), length - 1)) yield [next, ...later];
  }
}

/** A process's earlier calls must run too: before the pause, or else during it. */
function* closedPlans(templates: readonly ProgramTemplate[], levelOf: LevelOf): Generator<Plan> {
  const [first, ...rest] = templates.map(({ place }) => place!);
  for (const early of [true, false]) {
    const started = new Map<Process, number>();
    const upTo = (process: Process, end: number): Turn[] => {
      const calls = process.calls.slice(started.get(process) ?? 0, end);
      started.set(process, Math.max(end, started.get(process) ?? 0));
      return calls.map((call) => ({ call, level: levelOf(call.transaction), process: process.name }));
    };
    const before = upTo(first!.process, first!.index + 1);
    const paused = before.pop()!;
    for (const { process, index } of early ? rest : []) if (!started.has(process)) before.push(...upTo(process, index));
    yield { before, paused, during: rest.flatMap(({ process, index }) => upTo(process, index + 1)) };
  }
}

/** Each call has a process of its own. Values that the schedule keeps apart are tried apart first. */
function* openPlans(
  templates: readonly Pick<ProgramTemplate, 'transaction' | 'role'>[],
  { instances }: SplitSchedule,
  levelOf: LevelOf,
): Generator<Plan> {
  const singles = templates.flatMap(({ role }) => (role?.single ? [role] : []));
  if (new Set(singles).size < singles.length) return;
  const choices = new Map<string, number[]>();
  const narrow = (name: string, domain: Domain): string => {
    const all = valuesOf(domain);
    const known = /^-?\d+$/.test(name) ? [Number(name)] : choices.get(name);
    choices.set(name, known?.filter((value) => all.includes(value)) ?? all);
    return name;
  };
  const names = templates.map(({ transaction }, at) =>
    transaction.parameters.map(({ name, domain }) =>
      narrow(instances[at]?.values.get(name) ?? `${at} ${name}`, domain),
    ),
  );
  let count = 0;
  for (const values of assignments([...choices], new Map())) {
    if (++count > MAX_ASSIGNMENTS) return;
    const calls = templates.map(({ transaction }, at): Call => {
      return { transaction, args: names[at]!.map((name) => values.get(name)!) };
    });
    const restrictions = new Restrictions();
    if (calls.some((call, at) => restrictions.admit(String(at), call) !== undefined)) continue;
    const [paused, ...during] = calls.map((call, at) => ({ call, level: levelOf(call.transaction), process: `${at}` }));
    const before = during.splice(instances.length - 1);
    yield { before, paused: paused!, during };
  }
}

function* assignments(
  [next, ...rest]: readonly [string, number[]][],
  chosen: ReadonlyMap<string, number>,
): Generator<ReadonlyMap<string, number>> {
  if (!next) return yield chosen;
  const [name, values] = next;
  const used = new Set(chosen.values());
  for (const value of values.toSorted((a, b) => Number(used.has(a)) - Number(used.has(b)))) {
    yield* assignments(rest, new Map(chosen).set(name, value));
  }
}
