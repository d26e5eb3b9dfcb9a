import type { Budget } from './budget.js';
import { mayBeInTwoProcesses, type ClientCall } from './calls.js';
import type { Footprint } from './footprints.js';
import type { Movers } from './movers.js';

export type Label = 'wr' | 'ww' | 'rw';

export interface Edge {
  label: Label;
  to: Vertex;
  /** The rows whose version order the edge follows. An rw edge has at most one. */
  rows: readonly number[];
}

export interface Vertex {
  id: number;
  call: ClientCall;
  po: Vertex[];
  /** The non-mover edges, which lead to other processes. */
  edges: Edge[];
}

export type Graph = readonly Vertex[];

export interface GraphKind {
  /** Whether each transaction is a read half, then a write half. */
  readonly split?: boolean;
  /** Whether to leave out the rw edge between two writers of one cell, which snapshot isolation orders by ww. */
  readonly vulnerableOnly?: boolean;
}

/** The commutativity dependency graph. */
export function buildGraph(
  footprints: readonly Footprint[],
  movers: Movers,
  { split, vulnerableOnly }: GraphKind,
  budget: Budget,
): Graph {
  const graph: Vertex[] = [];
  const addVertex = ({ call }: Footprint): Vertex => {
    graph.push({ id: graph.length, call, po: [], edges: [] });
    return graph.at(-1)!;
  };
  const transactions = footprints.map((footprint) => {
    const read = addVertex(footprint);
    const write = split ? addVertex(footprint) : read;
    if (split) read.po.push(write);
    return { footprint, read, write, halves: split ? [read, write] : [read] };
  });

  for (const from of transactions) {
    budget.spend(transactions.length * (1 + from.footprint.reads.size + from.footprint.writes.size));
    for (const to of transactions) {
      const [a, b] = [from.footprint, to.footprint];
      if (movers.po(a, b)) for (const half of from.halves) half.po.push(...to.halves);
      if (!mayBeInTwoProcesses(a.call, b.call)) continue;
      if (movers.wr(a, b)) from.write.edges.push({ label: 'wr', to: to.read, rows: movers.rows(a.writes, b.reads) });
      const ww = movers.ww(a, b);
      if (ww) from.write.edges.push({ label: 'ww', to: to.write, rows: movers.rows(a.writes, b.writes) });
      if (ww && vulnerableOnly) continue;
      for (const rows of movers.rw(a, b)) from.read.edges.push({ label: 'rw', to: to.write, rows });
    }
  }
  return graph;
}
