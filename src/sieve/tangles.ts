// A tangle is a strongly connected component of more than one transaction. Every cycle lies within one.
import { NONE } from './packed-history.js';
import { type PackedGraph, RW } from './packed-graph.js';

export interface Tangle {
  /** In a topological order of D, if there is one, and always in the order of each session. */
  members: Int32Array;
  /** For each backward edge: the place in that order which it leaves, rising, and how far back it reaches. */
  departures: number[];
  reaches: number[];
}

export interface Tangles {
  list: Tangle[];
  /** By transaction: the number of its tangle or NONE, and its place among the members. */
  tangleOf: Int32Array;
  rank: Int32Array;
}

/** Tarjan's algorithm, without recursion. Each component comes in the order of lines. */
function components({ size, firstEdge, edges }: PackedGraph): Int32Array[] {
  const found: Int32Array[] = [];
  const done = size + 1;
  const [entered, low, unassigned, path] = [0, 1, 2, 3].map(() => new Int32Array(size)) as [
    Int32Array,
    Int32Array,
    Int32Array,
    Int32Array,
  ];
  const cursor = firstEdge.slice();
  let [clock, waiting, depth] = [0, 0, 0];
  const enter = (node: number): void => {
    entered[node] = low[node] = ++clock;
    path[depth++] = unassigned[waiting++] = node;
  };
  // Most edges lead to later lines, which are then done with already.
  for (let root = size - 1; root >= 0; root--) {
    if (entered[root] === 0) enter(root);
    while (depth > 0) {
      const node = path[depth - 1]!;
      if (cursor[node]! < firstEdge[node + 1]!) {
        const next = edges[cursor[node]!++]! >>> 2;
        if (entered[next] === 0) enter(next);
        else if (entered[next]! < low[node]!) low[node] = entered[next]!;
        continue;
      }
      depth--;
      if (low[node] !== entered[node]) {
        low[path[depth - 1]!] = Math.min(low[path[depth - 1]!]!, low[node]!);
        continue;
      }
      const end = waiting;
      do entered[unassigned[--waiting]!] = done;
      while (unassigned[waiting] !== node);
      if (end - waiting > 1) found.push(unassigned.slice(waiting, end).sort());
    }
  }
  return found;
}

/**
 * Kahn's algorithm on D, which also follows rw where it can, so that backward edges stay short.
 * `rank` holds each member's place in `members`.
 */
function inOrder({ firstEdge, edges }: PackedGraph, members: Int32Array, { tangleOf, rank }: Tangles): Int32Array {
  const tangle = tangleOf[members[0]!];
  const [firm, all] = [new Int32Array(members.length), new Int32Array(members.length)];
  const count = (node: number, step: number, changed?: (place: number, type: number) => void): void => {
    for (let at = firstEdge[node]!; at < firstEdge[node + 1]!; at++) {
      if (tangleOf[edges[at]! >>> 2] !== tangle) continue;
      const [place, type] = [rank[edges[at]! >>> 2]!, edges[at]! & 3];
      all[place]! += step;
      if (type !== RW) firm[place]! += step;
      changed?.(place, type);
    }
  };
  for (const node of members) count(node, 1);
  // Free of all edges, free of D, and the order of lines, which breaks into a cycle of D.
  const queues = [0, 1, 2].map(() => ({ places: new Int32Array(members.length), head: 0, tail: 0 }));
  const enqueue = (tier: number, place: number): void => void (queues[tier]!.places[queues[tier]!.tail++] = place);
  members.forEach((_, place) => {
    if (firm[place] === 0) enqueue(1, place);
    enqueue(2, place);
  });
  const freed = (place: number, type: number): void => {
    if (all[place] === 0) enqueue(0, place);
    else if (type !== RW && firm[place] === 0) enqueue(1, place);
  };
  const placed = new Uint8Array(members.length);
  return members.map(() => {
    for (const queue of queues) {
      while (queue.head < queue.tail) {
        const place = queue.places[queue.head++]!;
        if (placed[place]) continue;
        placed[place] = 1;
        count(members[place]!, -1, freed);
        return members[place]!;
      }
    }
    throw new Error('a member of a tangle was placed twice');
  });
}

export function tanglesOf(graph: PackedGraph): Tangles {
  const { size, firstEdge, edges } = graph;
  const tangles: Tangles = { list: [], tangleOf: new Int32Array(size).fill(NONE), rank: new Int32Array(size) };
  const { list, tangleOf, rank } = tangles;
  const number = (node: number, place: number): void => {
    tangleOf[node] = list.length;
    rank[node] = place;
  };
  for (const component of components(graph).reverse()) {
    component.forEach(number);
    const members = inOrder(graph, component, tangles);
    members.forEach(number);
    const [departures, reaches]: [number[], number[]] = [[], []];
    for (const node of members) {
      for (let at = firstEdge[node]!; at < firstEdge[node + 1]!; at++) {
        const to = edges[at]! >>> 2;
        if (tangleOf[to] !== list.length || rank[to]! >= rank[node]!) continue;
        departures.push(rank[node]!);
        reaches.push(rank[node]! - rank[to]!);
      }
    }
    list.push({ members, departures, reaches });
  }
  return tangles;
}

/** The members that a backward edge of at most `reach` passes over. A cycle of such edges has no others. */
export function spannedMembers({ members, departures, reaches }: Tangle, reach: number): Int32Array {
  const spanned = new Uint8Array(members.length);
  let lowest = members.length;
  for (let edge = reaches.length - 1; edge >= 0; edge--) {
    const arrival = departures[edge]! - reaches[edge]!;
    if (reaches[edge]! > reach || arrival >= lowest) continue;
    spanned.fill(1, arrival, Math.min(lowest, departures[edge]! + 1));
    lowest = arrival;
  }
  return members.filter((_, place) => spanned[place]);
}
