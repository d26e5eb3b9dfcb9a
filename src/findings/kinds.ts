import { overlap, shared } from '../dependencies/columns.js';
import type { Edge, EdgeType } from '../dependencies/graph.js';
import { sameStatement } from '../dependencies/story.js';
import { type Cycle, isIntermediateRead } from '../levels/conditions.js';
import type { Level } from '../levels/levels.js';
import type { Kind } from './finding.js';

export const conflictColumns = ({ first, second }: Edge): string[] =>
  first && second ? shared(first.columns, second.columns) : [];

/** The read of this wr edge is a write's own guard or operand, and that write replaced what it read. */
export const isOverwrite = ({ type, first, second }: Edge): boolean =>
  type === 'wr' &&
  second!.node.writes.some(
    ({ item, op, columns }) =>
      item === first!.item && sameStatement(op, second!.op) && overlap(columns, first!.columns),
  );

function kindOfPair(rw: Edge, back: Edge): Kind {
  if (back.type === 'po') return 'own-write-missed';
  const sameItem = back.first!.item === rw.first!.item;
  if (back.type === 'ww') return sameItem ? 'lost-update' : 'cycle';
  if (sameItem && isOverwrite(back)) return 'lost-update';
  const reread =
    sameItem && back.second !== rw.first && conflictColumns(rw).some((name) => back.second!.columns.names.has(name));
  return reread ? 'non-repeatable-read' : 'fractured-read';
}

const missesRow = ({ type, first }: Edge): boolean =>
  type === 'rw' && (first!.effect === 'enters' || first!.effect === 'leaves');

type Typed = Pick<Edge, 'type'>;

const hasOnly = (cycle: Typed[], ...types: EdgeType[]): boolean => cycle.every(({ type }) => types.includes(type));

/** Of two edges, one is rw. Only what they touch tells such cycles apart. */
export const isPair = (cycle: Typed[], broken: Level[]): boolean =>
  cycle.length === 2 && !broken.includes('rc') && !hasOnly(cycle, 'rw');

/** Names any cycle but a pair from the types of its edges. */
export function kindOfShape<Arc extends Typed>(
  cycle: Arc[],
  broken: Level[],
  isFromReadOnly: (edge: Arc) => boolean,
): Kind {
  if (broken.includes('rc')) return hasOnly(cycle, 'ww') ? 'write-cycle' : 'circular-flow';
  if (hasOnly(cycle, 'rw')) return 'write-skew';
  if (broken.includes('cc')) return 'causality-violation';
  if (broken.includes('psi')) return 'cycle';
  if (broken.includes('pc') && hasOnly(cycle, 'po', 'rw')) return 'store-buffering';
  if (broken.includes('pc') && hasOnly(cycle, 'po', 'wr', 'rw')) return 'long-fork';
  const observed = cycle.some((edge) => edge.type === 'rw' && isFromReadOnly(edge));
  return observed && !broken.includes('si') ? 'read-only-anomaly' : 'cycle';
}

const startsAtReadOnly = ({ from }: Edge): boolean => from.writes.length === 0;

/** Names a tidy cycle that breaks these levels. */
export function kindOf(cycle: Cycle, broken: Level[]): Kind {
  if (isIntermediateRead(cycle)) return 'intermediate-read';
  const pair = isPair(cycle, broken) ? kindOfPair(cycle[0]!, cycle[1]!) : undefined;
  if (pair === 'lost-update' || pair === 'own-write-missed') return pair;
  if (!broken.includes('rc') && cycle.some(missesRow)) return 'phantom';
  return pair ?? kindOfShape(cycle, broken, startsAtReadOnly);
}
