// When each transaction probably ran. A guess only decides where the search starts.
import { type Facts, NOBODY } from '../facts.js';
import { orderNear } from './ordered-graph.js';

export interface Guess {
  /** By transaction: when it read, and when its writes took effect. */
  reads: Float64Array;
  writes: Float64Array;
}

/** A file is taken to be in order of time unless its average edge points back by this share of its length. */
const DISORDER = 0.02;

/** Sessions at least this long, on average, make depth a good clock. */
const LONG_SESSION = 4;
const MOST_ROUNDS = 500;

const dot = (a: Float64Array, b: Float64Array): number => a.reduce((sum, each, index) => sum + each * b[index]!, 0);

/** The times at which all edges come nearest to one length, by least squares and conjugate gradients. */
function byLeastSquares(size: number, edges: [number, number][]): Float64Array {
  const [times, residual, pull] = [new Float64Array(size), new Float64Array(size), new Float64Array(size)];
  for (const [from, to] of edges) {
    residual[from]!--;
    residual[to]!++;
  }
  const direction = residual.slice();
  let error = dot(residual, residual);
  for (let round = 0; round < MOST_ROUNDS && error > 1e-6; round++) {
    pull.fill(0);
    for (const [from, to] of edges) {
      pull[from]! += direction[from]! - direction[to]!;
      pull[to]! += direction[to]! - direction[from]!;
    }
    const [stride, before] = [error / dot(direction, pull), error];
    for (let node = 0; node < size; node++) {
      times[node]! += stride * direction[node]!;
      residual[node]! -= stride * pull[node]!;
    }
    error = dot(residual, residual);
    for (let node = 0; node < size; node++) direction[node] = residual[node]! + (error / before) * direction[node]!;
  }
  return times;
}

/** Halfway between the earliest and the latest place that the edges leave each transaction. */
function byDepth(places: Float64Array, edges: [number, number][]): Float64Array {
  const position = new Int32Array(places.length);
  orderNear(places, edges).forEach((node, place) => (position[node] = place));
  const forward = edges.filter(([from, to]) => position[from]! < position[to]!);
  forward.sort(([a], [b]) => position[a]! - position[b]!);
  const [depth, height] = [new Float64Array(places.length), new Float64Array(places.length)];
  for (const [from, to] of forward) depth[to] = Math.max(depth[to]!, depth[from]! + 1);
  for (const [from, to] of forward.reverse()) height[from] = Math.max(height[from]!, height[to]! + 1);
  return depth.map((earliest, node) => earliest - height[node]!);
}

export function firstGuess({ nodes, keys }: Facts): Guess {
  if (nodes.every(({ entry }) => entry.began !== undefined)) {
    return {
      reads: Float64Array.from(nodes, ({ entry }) => entry.began!),
      writes: Float64Array.from(nodes, ({ entry }) => entry.ended ?? entry.began!),
    };
  }
  const edges: [number, number][] = [];
  nodes.forEach(({ previous, reads }, node) => {
    if (previous !== NOBODY) edges.push([previous, node]);
    for (const { version } of reads) if (version.writer !== NOBODY) edges.push([version.writer, node]);
  });
  for (const { known } of keys)
    for (let rank = 2; rank < known.length; rank++) edges.push([known[rank - 1]!.writer, known[rank]!.writer]);
  const places = Float64Array.from(nodes.keys());
  const backward = edges.reduce((sum, [from, to]) => sum + Math.max(0, from - to), 0);
  if (backward <= edges.length * nodes.length * DISORDER) return { reads: places, writes: places };
  const sessions = nodes.filter(({ previous }) => previous === NOBODY).length;
  const times = nodes.length >= sessions * LONG_SESSION ? byDepth(places, edges) : byLeastSquares(nodes.length, edges);
  return { reads: times, writes: times };
}
