import type { Budget } from './budget.js';
import { mayBeInTwoProcesses } from './calls.js';
import type { Edge, Graph, Label, Vertex } from './graph.js';

/** A forbidden shape, as an automaton that reads a cycle's edges from just after one of its rw edges. */
export interface Shape {
  start: number;
  /** Nothing if the shape rules this edge out. */
  step(state: number, label: Label | 'po'): number | undefined;
  accepts(state: number): boolean;
}

/** An rw, and a second edge that is rw or ww. The state counts the second edge. */
export const TWO_NON_CAUSAL: Shape = {
  start: 0,
  step: (state, label) => (label === 'rw' || label === 'ww' ? 1 : state),
  accepts: (state) => state === 1,
};

// The other two shapes remember the last edge.
const AFTER = { po: 0, wr: 0, ww: 1, rw: 2 };

/** A ww directly followed by an rw, and nowhere two consecutive rw. */
export const WW_THEN_RW: Shape = {
  start: AFTER.rw,
  step: (state, label) => (state === AFTER.rw && label === 'rw' ? undefined : AFTER[label]),
  accepts: (state) => state === AFTER.ww,
};

/** Two consecutive rw. */
export const RW_THEN_RW: Shape = {
  start: AFTER.po,
  step: (_, label) => AFTER[label],
  accepts: (state) => state === AFTER.rw,
};

const STATES = 3;

/** How many one-of-a-kind processes a walk remembers. Forgetting the rest only adds cycles. */
const REMEMBERED = 8;

interface Walk {
  at: Vertex;
  state: number;
  /** One bit for each one-of-a-kind process that has had its stretch. */
  visited: number;
  /** Whether every edge so far follows the version order of the first edge's row. */
  onRow: boolean;
}

/**
 * Whether a cycle of this shape visits each process in one stretch: one vertex, or two joined by po.
 * A vertex stands for any number of calls, so a walk may pass it again, and its length has no bound.
 */
export function hasCycle(graph: Graph, shape: Shape, budget: Budget): boolean {
  const bits = processBits(graph);
  return graph.some((origin) => {
    const rw = origin.edges.filter((edge) => edge.label === 'rw');
    return [...new Set(rw.map((edge) => edge.rows[0]))].some((row) => {
      const first = rw.filter((edge) => edge.rows[0] === row);
      return returns(origin, first, row);
    });
  });

  function returns(origin: Vertex, first: Edge[], row: number | undefined): boolean {
    const entered = new Set<number>();
    const left = new Set<number>();
    const isNew = (seen: Set<number>, { at, state, visited, onRow }: Walk): boolean => {
      budget.spend();
      const key = ((visited * graph.length + at.id) * STATES + state) * 2 + Number(onRow);
      return !seen.has(key) && Boolean(seen.add(key));
    };
    const pending: Walk[] = first.map((edge) => ({
      at: edge.to,
      state: shape.start,
      visited: bits[origin.id]!,
      onRow: row !== undefined,
    }));
    for (let entry = pending.pop(); entry; entry = pending.pop()) {
      budget.spend(entry.at.po.length);
      const bit = bits[entry.at.id]!;
      const newProcess = !(entry.visited & bit) && mayBeInTwoProcesses(origin.call, entry.at.call);
      for (const exit of stretches(entry, entry.visited | bit)) {
        if (exit.at === origin && !exit.onRow && shape.accepts(exit.state)) return true;
        if (!newProcess || !isNew(left, exit) || !mayBeInTwoProcesses(origin.call, exit.at.call)) continue;
        for (const edge of exit.at.edges) {
          const state = shape.step(exit.state, edge.label);
          if (state === undefined) continue;
          const onRow = exit.onRow && edge.rows.includes(row!);
          const next = { at: edge.to, state, visited: exit.visited, onRow };
          if (isNew(entered, next)) pending.push(next);
        }
      }
    }
    return false;
  }

  function stretches({ at, state, onRow }: Walk, visited: number): Walk[] {
    const walks = [{ at, state, visited, onRow }];
    const later = shape.step(state, 'po');
    if (later !== undefined) for (const to of at.po) walks.push({ at: to, state: later, visited, onRow });
    return walks;
  }
}

function processBits(graph: Graph): number[] {
  const processes = [...new Set(graph.map((vertex) => vertex.call.process))];
  const remembered = processes.filter((process) => process.single).slice(0, REMEMBERED);
  return graph.map(({ call: { process } }) => (remembered.includes(process) ? 1 << remembered.indexOf(process) : 0));
}
