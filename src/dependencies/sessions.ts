// po: the members of one session that surely did not overlap.
import type { Transaction } from '../trace/events.js';
import { Edge, type Graph, type Node, precedes, type Span } from './graph.js';
import { insertAt, prefixLength } from './sorted.js';

/** Two bursts of concurrent work in one session need an edge for every pair, so there is a limit. */
const MAX_NEIGHBOURS = 256;

export function spanOf({ session, source, start, end, status }: Transaction, arrival: number): Span | undefined {
  if (session === undefined) return undefined;
  if (source.clock === undefined) return { timeline: `:${session}`, start: arrival, end: arrival };
  if (start === undefined || end === undefined || end < start) return undefined;
  // A commit whose answer never came may have happened at any later time.
  const last = status === 'unknown' ? Infinity : end;
  return { timeline: `${source.clock.length}:${source.clock}${session}`, start, end: last };
}

interface Timeline {
  byStart: Node[];
  byEnd: Node[];
}

const startOf = (node: Node): number => node.span!.start;
const endOf = (node: Node): number => node.span!.end;

export class Sessions {
  readonly #graph: Graph;
  readonly #onLimit: () => void;
  readonly #timelines = new Map<string, Timeline>();

  constructor(graph: Graph, onLimit: () => void) {
    this.#graph = graph;
    this.#onLimit = onLimit;
  }

  add(nodes: Node[]): void {
    const members = nodes.filter((node) => node.span);
    const overtaken = members.filter((node) => {
      const last = this.#timeline(node).byStart.at(-1);
      return last !== undefined && precedes(node, last);
    });
    for (const node of members.sort((a, b) => startOf(a) - startOf(b))) {
      const { byStart } = this.#timeline(node);
      const index = prefixLength(byStart, (other) => startOf(other) <= startOf(node));
      insertAt(byStart, index, node);
    }
    for (const node of members.sort((a, b) => endOf(a) - endOf(b) || 0)) {
      const { byEnd } = this.#timeline(node);
      const index = prefixLength(byEnd, (other) => endOf(other) <= endOf(node));
      insertAt(byEnd, index, node);
    }
    for (const node of members) this.#linkEarlier(node);
    // New members found their own predecessors, so this only matters where older ones follow.
    const fresh = new Set(members);
    for (const node of overtaken) this.#linkLater(node, fresh);
  }

  sweep(): void {
    for (const [name, timeline] of this.#timelines) {
      timeline.byStart = timeline.byStart.filter((node) => !node.evicted);
      timeline.byEnd = timeline.byEnd.filter((node) => !node.evicted);
      if (timeline.byEnd.length === 0) this.#timelines.delete(name);
    }
  }

  /** Stops at the first member that precedes one already linked: po reaches the rest through that one. */
  #linkEarlier(node: Node): void {
    const { byEnd } = this.#timeline(node);
    const first = prefixLength(byEnd, (other) => endOf(other) < startOf(node)) - 1;
    let latestStart = -Infinity;
    for (let index = first; index >= 0 && endOf(byEnd[index]!) >= latestStart; index--) {
      if (first - index === MAX_NEIGHBOURS) return this.#onLimit();
      const other = byEnd[index]!;
      latestStart = Math.max(latestStart, startOf(other));
      this.#graph.link(new Edge('po', other, node));
    }
  }

  #linkLater(node: Node, fresh: Set<Node>): void {
    const { byStart } = this.#timeline(node);
    const first = prefixLength(byStart, (other) => startOf(other) <= endOf(node));
    let earliestEnd = Infinity;
    for (let index = first; index < byStart.length && startOf(byStart[index]!) <= earliestEnd; index++) {
      if (index - first === MAX_NEIGHBOURS) return this.#onLimit();
      const other = byStart[index]!;
      earliestEnd = Math.min(earliestEnd, endOf(other));
      if (!fresh.has(other)) this.#graph.link(new Edge('po', node, other));
    }
  }

  #timeline(node: Node): Timeline {
    const name = node.span!.timeline;
    let timeline = this.#timelines.get(name);
    if (!timeline) this.#timelines.set(name, (timeline = { byStart: [], byEnd: [] }));
    return timeline;
  }
}
