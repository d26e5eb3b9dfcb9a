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
  const times = backward <= edges.length * nodes.length * DISORDER ? places : byDepth(places, edges);
  return { reads: times, writes: times };
}
