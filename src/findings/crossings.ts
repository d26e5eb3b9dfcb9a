// Relative updates commute with each other, but not with the reads and plain writes around them. A cycle that only
// passes along a run of them, on the row by which it enters or leaves, does not depend on their order.
import { overlap } from '../dependencies/columns.js';
import { isCrossing } from '../dependencies/excuses.js';
import { Edge, edgesBetween, EXCUSED, type Graph, type Write } from '../dependencies/graph.js';
import type { Cycle } from '../levels/conditions.js';
import { alsoMissed } from '../levels/stale-reads.js';

const crosses = (edge: Edge): boolean => edge.grade === EXCUSED && isCrossing(edge);

/** One edge for a crossing and the edge before it. */
function absorbedBefore(graph: Graph, before: Edge, crossing: Edge): Edge | undefined {
  const { item } = crossing.first!;
  if (before.first?.item !== item || before.type === 'wr' || crosses(before)) return undefined;
  const ww = edgesBetween(crossing.from, crossing.to).find(({ type, first }) => type === 'ww' && first!.item === item);
  const write = ww?.second as Write | undefined;
  if (!write) return undefined;
  const follows =
    before.type === 'rw'
      ? alsoMissed(before, write)
      : (before.first as Write).position < write.position && overlap(before.first.columns, write.columns);
  return follows
    ? graph.judge(new Edge(before.type, before.from, crossing.to, before.first, write), before)
    : undefined;
}

/** One edge for a crossing and the edge after it. */
function absorbedAfter(graph: Graph, crossing: Edge, after: Edge): Edge | undefined {
  const write = crossing.first as Write;
  if (after.first?.item !== write.item || after.type === 'rw' || crosses(after)) return undefined;
  if ((after.first as Write).position <= write.position || !overlap(write.columns, after.second!.columns))
    return undefined;
  const second = after.type === 'wr' ? { ...after.second!, indirect: [write] } : after.second;
  return graph.judge(new Edge(after.type, crossing.from, after.to, write, second), after);
}

/** The cycle without its crossings, if it has some and needs none of them. */
export function withoutCrossings(graph: Graph, found: Cycle): Cycle | undefined {
  if (!found.some(crosses) || found.some((edge) => edge.grade === EXCUSED && !crosses(edge))) return undefined;
  const cycle = [...found];
  // The two edges at the front are joined or rotated away, until a whole round joins none.
  for (let idle = 0; cycle.length > 2 && idle < cycle.length; idle++) {
    const [a, b] = [cycle[0]!, cycle[1]!];
    const joined = crosses(b) ? absorbedBefore(graph, a, b) : crosses(a) ? absorbedAfter(graph, a, b) : undefined;
    if (joined) {
      cycle.splice(0, 2, joined);
      idle = -1;
    } else cycle.push(cycle.shift()!);
  }
  return cycle.some(crosses) ? undefined : cycle;
}
