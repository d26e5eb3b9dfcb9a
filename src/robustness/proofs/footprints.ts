import type { Program } from '../language/syntax.js';
import type { Budget } from './budget.js';
import { clientCalls, type ClientCall } from './calls.js';
import { pathsOf, type Path } from './paths.js';
import { cellsIn, evaluate, type Term } from './terms.js';
import { ANY, NONE, sizeOf, union, type Values } from './values.js';

export type Cells = ReadonlyMap<number, Values>;

interface Accesses {
  readonly reads: Map<number, Values>;
  readonly writes: Map<number, Values>;
}

/** Exactly the cells that a committed call reads and writes, each with at least the values possible. */
export interface Footprint {
  readonly call: ClientCall;
  readonly reads: Cells;
  readonly writes: Cells;
}

/**
 * Footprints that cover every committed transaction of every client, at every level: a read may
 * return the initial value or any value ever written, whatever the call's other reads return.
 */
export function footprintsOf(program: Program, budget: Budget): Footprint[] {
  const paths = clientCalls(program, budget).flatMap((call) => pathsOf(call, budget).map((path) => ({ call, path })));
  const stored = new Map<number, Values>();
  const possible = (cell: number): Values => stored.get(cell) ?? new Set([program.initial[cell]!]);
  for (;;) {
    const found = paths.flatMap(({ call, path }) => {
      const accesses = accessesOf(path, possible, budget);
      return accesses ? [{ call, ...accesses }] : [];
    });
    let grew = false;
    for (const { writes } of found) {
      for (const [cell, values] of writes) {
        const all = union(possible(cell), values);
        grew ||= sizeOf(all) > sizeOf(possible(cell));
        stored.set(cell, all);
      }
    }
    if (!grew) return merged(found);
  }
}

/** What a path reads and writes, given its guards. Nothing if they cannot hold. */
function accessesOf(path: Path, possible: (cell: number) => Values, budget: Budget): Accesses | undefined {
  budget.spend(1 + path.reads.size + path.writes.size + path.guards.length);
  const reads = new Map([...path.reads].map((cell) => [cell, possible(cell)]));
  const valuesOf = (term: Term): Values => evaluate(term, reads, budget);
  const mayHold = (guard: Term): boolean => {
    const values = valuesOf(guard);
    return values === ANY || [...values].some((value) => value !== 0);
  };
  for (const guard of path.guards) {
    for (const cell of new Set(cellsIn(guard))) {
      const values = reads.get(cell)!;
      if (values === ANY) continue;
      const admitted = [...values].filter((value) => {
        reads.set(cell, new Set([value]));
        return mayHold(guard);
      });
      if (admitted.length === 0) return undefined;
      reads.set(cell, new Set(admitted));
    }
  }
  return { reads, writes: new Map([...path.writes].map(([cell, term]) => [cell, valuesOf(term)])) };
}

/** Joins the footprints that differ only in values, such as those of one call with different amounts. */
function merged(footprints: readonly (Footprint & Accesses)[]): Footprint[] {
  const byShape = new Map<string, Footprint & Accesses>();
  for (const footprint of footprints) {
    const { call, reads, writes } = footprint;
    const cells = [reads, writes].map((side) => [...side.keys()].toSorted((a, b) => a - b));
    const shape = JSON.stringify([call.process.id, call.position, call.owned, call.fresh, call.perProcess, cells]);
    const first = byShape.get(shape);
    if (first) {
      addValues(first.reads, reads);
      addValues(first.writes, writes);
    } else byShape.set(shape, footprint);
  }
  return [...byShape.values()];
}

export function addValues(into: Map<number, Values>, cells: Cells): void {
  for (const [cell, values] of cells) into.set(cell, union(into.get(cell) ?? NONE, values));
}
