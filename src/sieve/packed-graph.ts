import type { Neighbours } from './outcomes.js';
import { COMMITTED, NONE, type PackedHistory, READ } from './packed-history.js';

/** An edge is the transaction at which it ends, shifted left by two, and one of these. */
export const PO = 0;
export const WR = 1;
export const WW = 2;
export const RW = 3;

/** The edges to nearest neighbours: ww and rw reach later writers through ww, and po through po. */
export interface PackedGraph {
  size: number;
  /** By transaction. The edges that leave it end where those of the next begin. */
  firstEdge: Uint32Array;
  edges: Uint32Array;
}

export function graphOf(
  history: PackedHistory,
  { sources, successors }: Neighbours,
  withSessions: boolean,
): PackedGraph {
  const { size, outcomes, sessions, firstOp, codes, labels } = history;
  // The first round counts each transaction's edges, and the second fills their places from the back.
  const firstEdge = new Uint32Array(size + 1);
  const linkAll = (edges?: Uint32Array): void => {
    const link = (from: number, to: number, type: number): void => {
      if (from === to || from === NONE || to === NONE) return;
      if (edges) edges[--firstEdge[from]!] = to * 4 + type;
      else firstEdge[from]!++;
    };
    const latest = new Int32Array(labels.size).fill(NONE);
    for (let index = 0; index < size; index++) {
      if (outcomes[index] !== COMMITTED) continue;
      const session = sessions[index]!;
      if (withSessions && session !== NONE) {
        link(latest[session]!, index, PO);
        latest[session] = index;
      }
      for (let op = firstOp[index]!; op < firstOp[index + 1]!; op++) {
        link(sources[op]!, index, WR);
        link(index, successors[op]!, (codes[op]! & 3) === READ ? RW : WW);
      }
    }
  };
  linkAll();
  for (let index = 0; index < size; index++) firstEdge[index + 1]! += firstEdge[index]!;
  const edges = new Uint32Array(firstEdge[size]!);
  linkAll(edges);
  return { size, firstEdge, edges };
}
