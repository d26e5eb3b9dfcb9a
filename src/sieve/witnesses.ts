// The exact decision of a level within a tangle that is too large to be unpacked whole.
import type { Relation } from '../findings/finding.js';
import { type GraphLevel, landsOnWriteHalf } from '../levels/conditions.js';
import type { Level } from '../levels/levels.js';
import { type PackedGraph, PO, RW, WR } from './packed-graph.js';
import { type PackedHistory, READ } from './packed-history.js';
import type { Tangles } from './tangles.js';
import type { VersionOrder } from './version-order.js';

const RELATIONS: Relation[] = ['po', 'wr', 'ww', 'rw'];
const [OPEN, CLOSED] = [1, 2];

/** A state is a transaction, doubled, plus one on its write half. */
type Step = (state: number, edge: number) => number | undefined;

export class Witnesses {
  readonly #history: PackedHistory;
  readonly #order: VersionOrder;
  readonly #graph: PackedGraph;
  readonly #tangles: Tangles;
  /** By state: the search that last reached it, and from where. */
  readonly #marks: Uint32Array;
  readonly #parents: Int32Array;
  #searches = 0;

  constructor(history: PackedHistory, order: VersionOrder, graph: PackedGraph, tangles: Tangles) {
    this.#history = history;
    this.#order = order;
    this.#graph = graph;
    this.#tangles = tangles;
    this.#marks = new Uint32Array(graph.size * 2);
    this.#parents = new Int32Array(graph.size * 2);
  }

  /** Transactions among which the level is broken. `ra`, `cc` and `psi` count on D having no cycle. */
  find(level: Level, members: Int32Array): number[] | undefined {
    return level === 'ra' || level === 'cc' || level === 'psi'
      ? this.#staleRead(level, members)
      : this.#cycle(level, members);
  }

  #cycle(level: GraphLevel, members: Int32Array): number[] | undefined {
    const { firstEdge, edges, size } = this.#graph;
    const { tangleOf } = this.#tangles;
    const tangle = tangleOf[members[0]!];
    const halves = RELATIONS.map((type) => Number(landsOnWriteHalf(level, { type })));
    const step: Step = (state, edge) =>
      tangleOf[edge >>> 2] !== tangle || ((edge & 3) === RW && (state & 1 || level === 'rc'))
        ? undefined
        : (edge >>> 2) * 2 + halves[edge & 3]!;
    const colours = new Uint8Array(size * 2);
    const path: number[] = [];
    const cursors: number[] = [];
    const enter = (state: number): void => {
      colours[state] = OPEN;
      path.push(state);
      cursors.push(firstEdge[state >>> 1]!);
    };
    for (let place = members.length - 1; place >= 0; place--) {
      if (colours[members[place]! * 2] === 0) enter(members[place]! * 2);
      while (path.length > 0) {
        const state = path[path.length - 1]!;
        const at = cursors[cursors.length - 1]!++;
        if (at === firstEdge[(state >>> 1) + 1]) {
          colours[state] = CLOSED;
          path.pop();
          cursors.pop();
          continue;
        }
        const next = step(state, edges[at]!);
        if (next === undefined || colours[next] === CLOSED) continue;
        if (colours[next] === OPEN) return this.#shortestPath([next], state, step);
        enter(next);
      }
    }
    return undefined;
  }

  /** A reader, and the way to it from a writer that it missed. */
  #staleRead(level: 'ra' | 'cc' | 'psi', members: Int32Array): number[] | undefined {
    const { tangleOf, rank } = this.#tangles;
    for (const reader of members) {
      const precedes = (node: number): boolean => tangleOf[node] === tangleOf[reader] && rank[node]! < rank[reader]!;
      const missed = this.#missedWriters(reader, precedes);
      if (missed.size === 0) continue;
      const follows = (from: number, to: number, type: number): boolean => {
        if (level === 'psi') return type !== RW;
        return type === PO || (type === WR && level === 'cc') || (type === WR && to === reader && missed.has(from));
      };
      const step: Step = (state, edge) => {
        const to = edge >>> 2;
        return (to === reader || precedes(to)) && follows(state >>> 1, to, edge & 3) ? to * 2 : undefined;
      };
      const starts = [...missed].map((writer) => writer * 2);
      const path = this.#shortestPath(starts, reader * 2, step);
      if (path) return path;
    }
    return undefined;
  }

  /** Later writers of a key follow in rank, so the first that does not precede the reader ends the list. */
  #missedWriters(reader: number, precedes: (node: number) => boolean): Set<number> {
    const { firstOp, codes, versions } = this.#history;
    const order = this.#order;
    const missed = new Set<number>();
    for (let op = firstOp[reader]!; op < firstOp[reader + 1]!; op++) {
      if ((codes[op]! & 3) !== READ) continue;
      const key = codes[op]! >>> 2;
      let slot = order.after(key, versions[op]!);
      while (slot < order.firstSlot[key + 1]! && precedes(order.writers[slot]!)) missed.add(order.writers[slot++]!);
    }
    return missed;
  }

  #shortestPath(starts: number[], goal: number, step: Step): number[] | undefined {
    const { firstEdge, edges } = this.#graph;
    const mark = ++this.#searches;
    const queue: number[] = [];
    const reach = (state: number, parent: number): void => {
      this.#marks[state] = mark;
      this.#parents[state] = parent;
      queue.push(state);
    };
    for (const state of starts) reach(state, -1);
    for (const state of queue) {
      if (state === goal) {
        const path: number[] = [];
        for (let back = state; back >= 0; back = this.#parents[back]!) path.push(back >>> 1);
        return path;
      }
      for (let at = firstEdge[state >>> 1]!; at < firstEdge[(state >>> 1) + 1]!; at++) {
        const next = step(state, edges[at]!);
        if (next !== undefined && this.#marks[next] !== mark) reach(next, state);
      }
    }
    return undefined;
  }
}
