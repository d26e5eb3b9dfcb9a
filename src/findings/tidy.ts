// Makes a cycle as short and as telling as its own transactions allow. It never breaks fewer levels afterwards.
import { overlap } from '../dependencies/columns.js';
import {
  Edge,
  edgesBetween,
  type Grade,
  type Graph,
  isIndirect,
  type Item,
  precedes,
  type Write,
} from '../dependencies/graph.js';
import { type Cycle, gradeOf, isIntermediateRead } from '../levels/conditions.js';
import { alsoMissed } from '../levels/stale-reads.js';

/** The one edge that two make, given the edge that follows them. */
function join(graph: Graph, a: Edge, b: Edge, next: Edge): Edge | undefined {
  if (precedes(a.from, b.to)) return graph.judge(new Edge('po', a.from, b.to));
  if (b.type !== 'ww' || a.from === b.to) return undefined;
  const write = b.second as Write;
  const joins =
    a.type === 'ww'
      ? a.first!.item === write.item &&
        (a.first as Write).position < write.position &&
        overlap(a.first!.columns, write.columns)
      : // Snapshot isolation allows two rw edges in a row, so a ww edge between them must stay.
        a.type === 'rw' && next.type !== 'rw' && alsoMissed(a, write);
  return joins ? graph.judge(new Edge(a.type, a.from, b.to, a.first, write), a, b) : undefined;
}

function compress(graph: Graph, cycle: Cycle, limit: Grade): Cycle {
  const kept: Edge[] = [];
  cycle.forEach((edge, index) => {
    let last = edge;
    while (kept.length > 0) {
      const joined = join(graph, kept.at(-1)!, last, cycle[index + 1] ?? kept[0]!);
      if (!joined || joined.grade > limit) break;
      kept.pop();
      last = joined;
    }
    kept.push(last);
  });
  return kept;
}

/** An edge of a higher strength breaks every level that one of a lower does in its place. */
const STRENGTH = { rw: 0, ww: 1, indirect: 2, po: 3, wr: 4 };

function strongest(graph: Graph, hop: Edge, limit: Grade, staleItems: Set<Item>): Edge {
  const { from, to } = hop;
  // Among equals, the edge on the item that was read stale tells the story.
  const score = (edge: Edge): number =>
    STRENGTH[isIndirect(edge) ? 'indirect' : edge.type] * 2 +
    Number(edge.first !== undefined && staleItems.has(edge.first.item));
  let best = hop;
  const consider = (edge: Edge): void => {
    if (edge.grade <= limit && score(edge) > score(best)) best = edge;
  };
  edgesBetween(from, to).forEach(consider);
  if (precedes(from, to)) consider(graph.judge(new Edge('po', from, to)));
  return best;
}

const startAt = (cycle: Cycle, index: number): Cycle =>
  index > 0 ? [...cycle.slice(index), ...cycle.slice(0, index)] : cycle;

/** The result starts with an rw edge, if it has one. */
export function tidy(graph: Graph, found: Cycle): Cycle {
  if (isIntermediateRead(found)) return found;
  const limit = gradeOf(found);
  const staleItems = new Set(found.filter(({ type }) => type === 'rw').map(({ first }) => first!.item));
  let cycle = found;
  // Each further round starts one edge later, to join the edges that met at the ends of the last.
  for (let round = 0; cycle.length > 2; round++) {
    const { length } = cycle;
    cycle = compress(graph, startAt(cycle, Math.min(round, 1)), limit);
    if (round > 0 && cycle.length === length) break;
  }
  cycle = cycle.map((hop) => strongest(graph, hop, limit, staleItems));
  return startAt(
    cycle,
    cycle.findIndex(({ type }) => type === 'rw'),
  );
}
