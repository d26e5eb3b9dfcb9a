// Cycles with one rw edge: a reader missed a write of one of its own ancestors in D.
import { overlap } from '../dependencies/columns.js';
import {
  Edge,
  type Grade,
  type Graph,
  type Item,
  type Node,
  precedes,
  type Touch,
  type Write,
} from '../dependencies/graph.js';
import { byPosition } from '../dependencies/lanes.js';
import { append } from '../dependencies/sorted.js';
import { type Cycle, isCausal, isIntermediateRead } from './conditions.js';
import { type Budget, freshMark } from './walks.js';

export type AncestryLevel = 'ra' | 'cc' | 'psi';

/** Which edges lead from a reader back to the writers that it must not miss. */
const ANCESTRY: Record<AncestryLevel, (edge: Edge, reader: Node) => boolean> = {
  ra: (edge, reader) => isCausal(edge) && (edge.to === reader || (edge.type === 'po' && precedes(edge.to, reader))),
  cc: isCausal,
  psi: ({ type }) => type !== 'rw',
};

const missedWrite = (edge: Edge): Write => edge.second as Write;

/** Whether the read of this rw edge missed `write` too: rw reaches every later writer of what was read. */
export function alsoMissed(edge: Edge, write: Write): boolean {
  const missed = missedWrite(edge);
  if (write === missed) return true;
  // A later write of the row may be nothing to a search. Those that are have edges of their own.
  if (edge.first!.effect) return false;
  return write.item === missed.item && write.position > missed.position && overlap(write.columns, edge.first!.columns);
}

const FEW_WRITES = 16;
const indexes = new WeakMap<Node, { size: number; byItem: Map<Item, Write[]> }>();

/** At least the node's writes to these items, without a pass over a large transaction for each of its readers. */
function writesTo(node: Node, items: Map<Item, unknown>): Write[] {
  if (node.writes.length <= Math.max(FEW_WRITES, items.size)) return node.writes;
  let index = indexes.get(node);
  if (index?.size !== node.writes.length) {
    indexes.set(node, (index = { size: node.writes.length, byItem: new Map() }));
    // Of several writes to the same columns, the last is missed whenever any is.
    for (const write of node.writes.toSorted(byPosition).reverse()) {
      const kept = index.byItem.get(write.item);
      if (!kept?.some(({ columns }) => columns.signature === write.columns.signature))
        append(index.byItem, write.item, write);
    }
  }
  const { byItem } = index;
  return [...items.keys()].flatMap((item) => byItem.get(item) ?? []);
}

export interface StaleRead {
  /** The stored rw edge. */
  edge: Edge;
  /** The same read against the ancestor, which may be a later writer. */
  rw: Edge;
  cycle(): Cycle;
}

/** For each of one reader's rw edges, the nearest ancestor whose write it missed. Exact while D is acyclic. */
export function* staleReads(
  graph: Graph,
  level: AncestryLevel,
  edges: Edge[],
  limit: Grade,
  budget: Budget,
): Generator<StaleRead> {
  const reader = edges[0]!.from;
  const follows = ANCESTRY[level];
  // Latest first, so that the edges which a write settles are at the end of their list.
  const pending = new Map<Item, Edge[]>();
  const latestFirst = edges.toSorted((a, b) => byPosition(missedWrite(b), missedWrite(a)));
  for (const edge of latestFirst) append(pending, edge.first!.item, edge);
  const byRank = edges.toSorted((a, b) => b.to.rank - a.to.rank);
  const settled = new Set<Edge>();

  const seen = (reader.readMark = freshMark());
  const queue: Edge[] = [];
  const parents: number[] = [];
  const cycleFrom = (rw: Edge, last: number) => (): Cycle => {
    const cycle = [rw];
    for (let index = last; index >= 0; index = parents[index]!) cycle.push(queue[index]!);
    return cycle;
  };
  for (let head = -1; head < queue.length; head++) {
    for (const step of (head < 0 ? reader : queue[head]!.from).in) {
      if (--budget.left < 0) return;
      const ancestor = step.from;
      if (ancestor.readMark === seen || ancestor.rank < byRank.at(-1)!.to.rank) continue;
      if (step.grade > limit || !follows(step, reader)) continue;
      ancestor.readMark = seen;
      queue.push(step);
      parents.push(head);
      for (const write of writesTo(ancestor, pending)) {
        const list = pending.get(write.item);
        if (!list) continue;
        for (let index = list.length - 1; index >= 0; index--) {
          const edge = list[index]!;
          if (missedWrite(edge).position > write.position) break;
          if (edge.to !== ancestor && !alsoMissed(edge, write)) continue;
          const rw =
            edge.to === ancestor ? edge : graph.judge(new Edge('rw', reader, ancestor, edge.first, write), edge);
          if (rw.grade > limit) continue;
          list.splice(index, 1);
          settled.add(edge);
          yield { edge, rw, cycle: cycleFrom(rw, queue.length - 1) };
        }
      }
      while (byRank.length > 0 && settled.has(byRank.at(-1)!)) byRank.pop();
      if (byRank.length === 0) return;
    }
  }
}

/** The cycles in which one read of this reader has both a wr and an rw edge with one writer. */
export function intermediateReads(edges: Edge[]): Cycle[] {
  const byRead = new Map<Touch | undefined, Edge[]>();
  for (const edge of edges) append(byRead, edge.first, edge);
  const cycles: Cycle[] = [];
  for (const wr of edges[0]!.from.in) {
    if (wr.type !== 'wr') continue;
    for (const rw of byRead.get(wr.second) ?? [])
      if (rw.to === wr.from && isIntermediateRead([rw, wr])) cycles.push([rw, wr]);
  }
  return cycles;
}
