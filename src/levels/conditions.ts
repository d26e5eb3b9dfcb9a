// Each level's condition, as a rule about the cycles that it forbids.
import { shared } from '../dependencies/columns.js';
import { type Edge, type Grade, isIndirect, PROVEN } from '../dependencies/graph.js';
import { type Boundary, type Level, LEVELS } from './levels.js';

/** Each edge ends where the next begins, and the last where the first begins. */
export type Cycle = Edge[];

/** The levels that are plain acyclicity of some graph. */
export type GraphLevel = 'rc' | 'pc' | 'si' | 'ser';

export const isCausal = (edge: Edge): boolean => edge.type === 'po' || (edge.type === 'wr' && !isIndirect(edge));

/**
 * The paper splits a transaction into a read half and a write half, and only the read half has rw edges.
 * So an edge that lands on the write half cannot be followed by one.
 */
export function landsOnWriteHalf(level: GraphLevel, { type }: Pick<Edge, 'type'>): boolean {
  if (level === 'ser') return false;
  return level === 'rc' || type === 'rw' || (level === 'pc' && type === 'ww');
}

/** One read saw a write and missed another that replaced it. In a unit, any later transaction's write to the item does. */
export function isIntermediateRead(cycle: Cycle): boolean {
  if (cycle.length !== 2) return false;
  const [wr, rw] = [cycle.find(({ type }) => type === 'wr'), cycle.find(({ type }) => type === 'rw')];
  if (!wr || !rw || rw.first !== wr.second) return false;
  const [seen, read, missed] = [wr.first!, rw.first!, rw.second!];
  return seen.node !== missed.node || shared(seen.columns, read.columns).some((name) => missed.columns.names.has(name));
}

/** Exactly the levels that forbid this cycle, weakest first. */
export const levelsBrokenBy = (cycle: Cycle): Level[] =>
  isIntermediateRead(cycle) ? [...LEVELS] : levelsBrokenByShape(cycle, isCausal);

/** The same from the types of its edges. `causal` says which of them are in po ∪ wr. */
export function levelsBrokenByShape<Arc extends Pick<Edge, 'type'>>(
  cycle: Arc[],
  causal: (edge: Arc) => boolean,
): Level[] {
  const stale = cycle.filter(({ type }) => type === 'rw').length;
  if (stale === 0) return [...LEVELS];
  const survivesSplit = (level: GraphLevel): boolean =>
    cycle.every((edge, index) => edge.type !== 'rw' || !landsOnWriteHalf(level, cycle.at(index - 1)!));
  const cc = stale === 1 && cycle.every((edge) => edge.type === 'rw' || causal(edge));
  const [pc, si] = [survivesSplit('pc'), survivesSplit('si')];
  const broken = { rc: false, ra: cc && cycle.length === 2, cc, pc, psi: stale === 1, si, ser: true };
  return LEVELS.filter((level) => broken[level]);
}

const BOUNDARY_BELOW = {
  rc: 'none-rc',
  ra: 'rc-ra',
  cc: 'ra-cc',
  pc: 'cc-pc',
  psi: 'pc-si',
  si: 'pc-si',
  ser: 'si-ser',
} as const;

export const boundaryOf = (broken: Level[]): Boundary => BOUNDARY_BELOW[broken[0]!];

export const gradeOf = (cycle: Cycle): Grade =>
  cycle.reduce<Grade>((worst, { grade }) => (grade > worst ? grade : worst), PROVEN);
