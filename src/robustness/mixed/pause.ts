// The search for a path of instances that can run while one is paused, and that leads from it back to it.
import { Coincidences, valueOf, type Taboo, type Value } from './coincidences.js';
import { clashes, edgeIn, headStart, readsSnapshot, waitsForTable, type Missing, type Split } from './splits.js';
import { stretchOf, type Step, type Workload } from './steps.js';
import type { AnalysisOptions } from './templates.js';

/** An instance on the path, entered by one step and left by another. */
export interface Visit<Tag> {
  previous: Visit<Tag> | undefined;
  entry: Step<Tag>;
  exit: Step<Tag>;
  base: number;
  length: number;
  keys: Coincidences;
}

export interface Cycle<Tag> {
  split: Split<Tag>;
  start: Step<Tag>;
  last: Visit<Tag>;
  end: Step<Tag>;
  keys: Coincidences;
}

type Move<Tag> = Pick<Visit<Tag>, 'previous' | 'entry' | 'exit'>;

/**
 * Keys are equated only where an edge needs it: any further coincidence could only make an instance wait or fail.
 * The search is A*, guided by the distance back to the paused instance when keys are ignored.
 */
export class Pause<Tag> {
  readonly #workload: Workload<Tag>;
  readonly #split: Split<Tag>;
  readonly #missing: Missing;
  readonly #options: AnalysisOptions<Tag>;
  readonly #initial = new Coincidences();
  /** States from which a finished search found no way back. */
  readonly #dead = new Set<string>();
  readonly #ends = new Map<Step<Tag>, Step<Tag>[]>();
  #distances: Int32Array | undefined;

  constructor(workload: Workload<Tag>, split: Split<Tag>, missing: Missing, options: AnalysisOptions<Tag>) {
    this.#workload = workload;
    this.#split = split;
    this.#missing = missing;
    this.#options = options;
    this.#initial.add(split.shape.slots, split.committed, true);
    const { steps } = split.shape;
    for (const step of steps) forbidDuplicates(this.#initial, step, 0, steps.slice(0, step.position), 0);
  }

  /** A shortest cycle whose first edge joins these steps, with at most `limit` instances besides the paused one. */
  shortest(start: Step<Tag>, first: Step<Tag>, limit: number): Cycle<Tag> | undefined {
    if (this.#edgeClashes(start, first)) return undefined;
    if (!this.#visit({ previous: undefined, entry: first, exit: first }, start)) return undefined;
    const distances = (this.#distances ??= this.#measure());
    const queue: (Move<Tag>[] | undefined)[] = [];
    const enter = (previous: Visit<Tag> | undefined, entry: Step<Tag>): void => {
      for (const exit of entry.shape.steps) {
        const distance = distances[exit.id]!;
        if (distance >= 0) (queue[(previous?.length ?? 0) + 1 + distance] ??= []).push({ previous, entry, exit });
      }
    };
    const own = this.#split.shape.slots.map((_, slot) => slot);
    const seen = new Set<string>();
    enter(undefined, first);
    for (let length = 1; length < queue.length; length++) {
      if (length > limit) return undefined;
      for (let move = queue[length]?.pop(); move; move = queue[length]?.pop()) {
        this.#options.onState?.();
        const visit = this.#visit(move, start);
        if (!visit) continue;
        for (const end of this.#ends.get(visit.exit) ?? []) {
          const keys = this.#close(visit, end);
          if (keys) return { split: this.#split, start, last: visit, end, keys };
        }
        const carried = [...visit.exit.key.values()].map((code) => valueOf(code, visit.base));
        const state = `${visit.exit.id} ${visit.keys.project([...own, ...carried])}`;
        if (seen.has(state) || this.#dead.has(state)) continue;
        seen.add(state);
        for (const entry of visit.exit.conflicts) enter(visit, entry);
      }
    }
    for (const state of seen) this.#dead.add(state);
    return undefined;
  }

  /** A read from the snapshot is not stale if it finds the transaction's own write. */
  #keepStale(keys: Coincidences, read: Step<Tag>, missed: Step<Tag>, base: number): void {
    if (read.level !== 'innodb-rr' || !readsSnapshot(read)) return;
    for (const step of read.shape.steps.slice(this.#split.done, read.position)) {
      if (!step.writes || step.operation.kind === 'insert' || step.operation.table !== read.operation.table) continue;
      if (isWithin(read, step)) keys.forbid(equalities(step, 0, read, 0));
      if (isWithin(missed, step)) keys.forbid(equalities(step, 0, missed, base));
    }
  }

  #visit({ previous, entry, exit }: Move<Tag>, start?: Step<Tag>): Visit<Tag> | undefined {
    const [first, last] = stretchOf(entry, exit);
    const keys = (previous?.keys ?? this.#initial).copy();
    const base = keys.add(entry.shape.slots, first, false);
    const from = previous?.exit ?? start;
    if (from && !equalities(from, previous?.base ?? 0, entry, base).every(([a, b]) => keys.equate(a, b))) {
      return undefined;
    }
    keys.commit(base);
    if (start && !previous) this.#keepStale(keys, start, entry, base);
    const head = previous ? 0 : headStart(this.#split, entry);
    for (const other of entry.shape.steps) {
      if (other.position < head && other.operation.kind === 'lock') continue;
      if (other.operation.unique) {
        forbidDuplicates(keys, other, base, this.#split.shape.steps, 0);
        forbidDuplicates(keys, other, base, entry.shape.steps.slice(0, other.position), base);
        for (let it = previous; it; it = it.previous)
          forbidDuplicates(keys, other, base, it.entry.shape.steps, it.base);
      }
      for (const own of this.#split.shape.steps) {
        if (other.transaction < first || other.transaction > last) break;
        if (waitsForTable(this.#split, own, other)) return undefined;
        if (own.operation.table !== other.operation.table || !this.#clashes(own, other)) continue;
        const identity = other.operation.identity && own.operation.identity;
        if (identity || isWithin(own, other) || isWithin(other, own))
          keys.forbid(equalities(own, 0, other, base, identity));
      }
    }
    return keys.allowed ? { previous, entry, exit, base, length: (previous?.length ?? 0) + 1, keys } : undefined;
  }

  #close(visit: Visit<Tag>, end: Step<Tag>): Coincidences | undefined {
    const keys = visit.keys.copy();
    const equal = equalities(end, 0, visit.exit, visit.base).every(([a, b]) => keys.equate(a, b));
    return equal && keys.allowed ? keys : undefined;
  }

  #clashes(own: Step<Tag>, other: Step<Tag>): boolean {
    return clashes(this.#split, own, other, this.#options.locks ?? 'row', this.#missing);
  }

  /** Searches on different columns need not meet, but they do where an edge joins them. */
  #edgeClashes(own: Step<Tag>, other: Step<Tag>): boolean {
    return own.shape.steps.some(
      (a) =>
        a.rows === own.rows &&
        other.shape.steps.some(
          (b) => b.rows === other.rows && b.transaction === other.transaction && this.#clashes(a, b),
        ),
    );
  }

  /** For each step, the fewest instances that must follow one that is left by it, or -1 if none will do. */
  #measure(): Int32Array {
    for (const end of this.#split.shape.steps) {
      for (const exit of end.conflicts) {
        if (!edgeIn(this.#split, exit, end) || this.#edgeClashes(end, exit)) continue;
        const alone = this.#visit({ previous: undefined, entry: exit, exit });
        if (alone && this.#close(alone, end)) this.#ends.set(exit, [...(this.#ends.get(exit) ?? []), end]);
      }
    }
    const distances = new Int32Array(this.#workload.steps.length).fill(-1);
    const reached = [...this.#ends.keys()];
    const entered = new Set<unknown>();
    for (const exit of reached) distances[exit.id] = 0;
    for (const { shape, id } of reached) {
      if (entered.has(shape)) continue;
      entered.add(shape);
      for (const entry of shape.steps) {
        for (const exit of entry.conflicts) {
          if (distances[exit.id]! >= 0) continue;
          distances[exit.id] = distances[id]! + 1;
          reached.push(exit);
        }
      }
    }
    return distances;
  }
}

/** Whether `inner` fixes every column that `outer` does, so that equal terms put its rows among those of `outer`. */
function isWithin<Tag>(inner: Step<Tag>, outer: Step<Tag>): boolean {
  for (const column of outer.key.keys()) if (!inner.key.has(column)) return false;
  return true;
}

function equalities<Tag>(a: Step<Tag>, aBase: number, b: Step<Tag>, bBase: number, only?: readonly string[]): Taboo {
  const pairs: [Value, Value][] = [];
  for (const [column, code] of a.key) {
    const other = b.key.get(column);
    if (other !== undefined && (!only || only.includes(column)))
      pairs.push([valueOf(code, aBase), valueOf(other, bBase)]);
  }
  return pairs;
}

function forbidDuplicates<Tag>(
  keys: Coincidences,
  insert: Step<Tag>,
  base: number,
  others: readonly Step<Tag>[],
  othersBase: number,
): void {
  for (const columns of insert.operation.unique ?? []) {
    for (const { operation, key } of others) {
      if (operation.kind !== 'insert' || operation.table !== insert.operation.table) continue;
      if (!columns.every((column) => key.has(column) && insert.key.has(column))) continue;
      keys.forbid(columns.map((it) => [valueOf(insert.key.get(it)!, base), valueOf(key.get(it)!, othersBase)]));
    }
  }
}
