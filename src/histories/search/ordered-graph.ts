// A graph that keeps a topological order as edges come and go (Pearce and Kelly's algorithm).
import type { Budget } from './budget.js';

const END = -1;

/** Each node's edges in one direction, newest first. */
class Adjacency {
  readonly first: Int32Array;
  /** By edge: the same node's next edge, and the far end. */
  readonly next: number[] = [];
  readonly ends: number[] = [];

  constructor(size: number) {
    this.first = new Int32Array(size).fill(END);
  }

  push(node: number, end: number): void {
    this.next.push(this.first[node]!);
    this.first[node] = this.ends.push(end) - 1;
  }

  pop(node: number): void {
    this.first[node] = this.next.pop()!;
    this.ends.pop();
  }
}

/** Nodes by `times`, except that each waits for its predecessors where no cycle prevents it. */
export function orderNear(times: Float64Array, edges: [from: number, to: number][]): Int32Array {
  const incoming = new Adjacency(times.length);
  for (const [from, to] of edges) incoming.push(to, from);
  const entered = new Uint8Array(times.length);
  const order = new Int32Array(times.length);
  let placed = 0;
  for (const root of Array.from(times.keys()).sort((a, b) => times[a]! - times[b]!)) {
    const path = entered[root] ? [] : [root];
    while (path.length > 0) {
      const node = path.at(-1)!;
      const edge = incoming.first[node]!;
      entered[node] = 1;
      if (edge === END) order[placed++] = path.pop()!;
      else {
        incoming.first[node] = incoming.next[edge]!;
        if (!entered[incoming.ends[edge]!]) path.push(incoming.ends[edge]!);
      }
    }
  }
  return order;
}

export class OrderedGraph {
  /** The node at each position, and the position of each node. */
  readonly order: Int32Array;
  readonly position: Int32Array;
  /** Told which nodes have changed places, all between these two positions. */
  onMove: (nodes: number[], low: number, high: number) => void = () => {};
  readonly #budget: Budget;
  readonly #out: Adjacency;
  readonly #in: Adjacency;
  /** By node: the search that last reached it, and by which edge. */
  readonly #marks: Float64Array;
  readonly #via: Int32Array;
  #searches = 0;

  constructor(order: Int32Array, budget: Budget) {
    const size = order.length;
    this.order = order;
    this.position = new Int32Array(size);
    order.forEach((node, place) => (this.position[node] = place));
    this.#budget = budget;
    this.#out = new Adjacency(size);
    this.#in = new Adjacency(size);
    this.#marks = new Float64Array(size);
    this.#via = new Int32Array(size);
  }

  /** Edges are numbered from 0 as they come. One that would close a cycle is refused, with the way back. */
  add(from: number, to: number): number[] | undefined {
    const [low, high] = [this.position[to]!, this.position[from]!];
    if (low < high) {
      const later = this.#reach(this.#out, to, from, low, high);
      if (later.at(-1) === from) return this.#wayBack(to, from);
      this.#reorder(this.#reach(this.#in, from, to, low, high), later, low, high);
    }
    this.#out.push(from, to);
    this.#in.push(to, from);
    return undefined;
  }

  /** Keeps the first edges. The order stays, and is as good a guess as it was. */
  truncate(edges: number): void {
    while (this.#out.ends.length > edges) {
      const [from, to] = [this.#in.ends.at(-1)!, this.#out.ends.at(-1)!];
      this.#out.pop(from);
      this.#in.pop(to);
    }
  }

  /** Breadth first, between two positions. It stops at `goal`. */
  #reach({ first, next, ends }: Adjacency, start: number, goal: number, low: number, high: number): number[] {
    const [position, marks, mark] = [this.position, this.#marks, ++this.#searches];
    const reached = [start];
    let steps = 0;
    search: for (const node of reached) {
      for (let edge = first[node]!; edge !== END; edge = next[edge]!, steps++) {
        const end = ends[edge]!;
        if (position[end]! < low || position[end]! > high || marks[end] === mark) continue;
        marks[end] = mark;
        this.#via[end] = edge;
        reached.push(end);
        if (end === goal) break search;
      }
    }
    this.#budget.spend(steps + reached.length);
    return reached;
  }

  #wayBack(start: number, goal: number): number[] {
    const edges: number[] = [];
    for (let node = goal; node !== start; node = this.#in.ends[this.#via[node]!]!) edges.push(this.#via[node]!);
    return edges.reverse();
  }

  #reorder(earlier: number[], later: number[], low: number, high: number): void {
    const { order, position } = this;
    const places = new Int32Array(earlier.length + later.length);
    earlier.forEach((node, index) => (places[index] = position[node]!));
    later.forEach((node, index) => (places[earlier.length + index] = position[node]!));
    places.subarray(0, earlier.length).sort();
    places.subarray(earlier.length).sort();
    const moved: number[] = [];
    for (const place of places) moved.push(order[place]!);
    places.sort().forEach((place, index) => (position[(order[place] = moved[index]!)] = place));
    this.#budget.spend(moved.length * 8);
    this.onMove(moved, low, high);
  }
}
