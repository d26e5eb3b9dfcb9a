// Runs the analyser on learned programs, within a budget.
import { splitSchedules, type SplitSchedule } from '../robustness/mixed/index.js';
import { deletesKey } from './caches.js';
import { accessOf, isSql, stepsOf, writes, type Program, type Step, type Tag } from './programs.js';

export type Race = SplitSchedule<Tag>;

class OutOfBudget extends Error {}

/** Counts work rather than time, so that the same trace always gets the same advice. */
export class Budget {
  #left: number;

  constructor(work: number) {
    this.#left = work;
  }

  get spent(): boolean {
    return this.#left < 0;
  }

  spend(work: number): void {
    if ((this.#left -= work) < 0) throw new OutOfBudget();
  }

  /** Nothing, if the budget ran out first. */
  attempt<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (error instanceof OutOfBudget) return undefined;
      throw error;
    }
  }
}

/** Whoever gets in after it would have made the same row. */
const ensuresRow = (step: Step): boolean => isSql(step) && accessOf(step)?.onConflict === 'ignore';

/** Whatever was cached between a write and the deletion that follows it goes too. */
const endsInInvalidation = ({ cycle }: Race): boolean =>
  cycle[0]!.kind !== 'rw' && isSql(cycle[0]!.from.operation) && deletesKey(cycle.at(-1)!.to.operation);

/** One race for each operation of a pausing program that can start one. */
export function* racesOf(programs: Program[], budget: Budget, pauses?: (program: Program) => boolean): Generator<Race> {
  const sizes = new Map<string, number>();
  for (const { table } of programs.flatMap(stepsOf)) sizes.set(table, (sizes.get(table) ?? 0) + 1);
  // Each operation is compared with the others on its table, which is far cheaper than a state.
  budget.spend([...sizes.values()].reduce((sum, size) => sum + size + size ** 2 / 50, 0));
  const onState = (): void => budget.spend(1);
  const startsWith = (step: Step): boolean => (budget.spend(0.5), !ensuresRow(step));
  for (const race of splitSchedules(programs, { oncePerStart: true, onState, startsWith, ...(pauses && { pauses }) }))
    if (!endsInInvalidation(race)) yield race;
}

/** Equal for the steps of one statement at one call site. On Redis, where a text says little, also of one set of keys. */
export function causeOf({ tag, table }: Step): string {
  const { statement, act, store } = tag!;
  return JSON.stringify([act?.role.shape, statement.site, store === 'redis' && table, store === 'core' && table]);
}

export const staleStep = ({ cycle }: Race): Step => cycle[0]!.from.operation;

/** Groups that share no written table, so that no cycle joins two of them. */
export function independentGroups(programs: Program[]): Program[][] {
  const written = new Set(programs.flatMap(stepsOf).flatMap((step) => (writes(step) ? [step.table] : [])));
  let groups: { tables: Set<string>; members: Program[] }[] = [];
  for (const program of programs) {
    const tables = stepsOf(program).flatMap(({ table }) => (written.has(table) ? [table] : []));
    const met = groups.filter((group) => tables.some((table) => group.tables.has(table)));
    groups = groups.filter((group) => !met.includes(group));
    groups.push({
      tables: new Set([...met.flatMap((group) => [...group.tables]), ...tables]),
      members: [...met.flatMap(({ members }) => members), program],
    });
  }
  return groups.map(({ members }) => members);
}
