// The wr and rw edges of searches. Each lies on the row that was written, so it meets that row's other edges.
import type { RowRead, RowSearch, RowWrite, Transaction } from '../trace/events.js';
import { type Doubt, DOUBTS } from '../trace/predicates.js';
import type { Effect } from '../trace/records.js';
import { columnsOf, overlap } from './columns.js';
import { Edge, type Node, POSSIBLE, type Touch, type Write } from './graph.js';
import type { Lanes } from './lanes.js';
import { viewOf } from './views.js';

/** A written row that bears on a search. */
export interface SearchConflict {
  reader: Node;
  /** The place of the search among the reader's operations. */
  place: number;
  writer: Node;
  /** The writer's last write of the row. */
  write: RowWrite;
  key: string;
  seen: boolean;
  effect: Effect;
  doubt: Doubt | undefined;
}

/** What the write of this edge did to its search, if it has one. */
export const effectOn = ({ first, second }: Edge): Effect | undefined => first?.effect ?? second?.effect;

const FEW_KEYS = 16;
const keySets = new WeakMap<RowRead | RowWrite, Set<string>>();

export function hasKey(op: RowRead | RowWrite, key: string): boolean {
  if (op.keys.length <= FEW_KEYS) return op.keys.includes(key);
  let keys = keySets.get(op);
  if (!keys) keySets.set(op, (keys = new Set(op.keys)));
  return keys.has(key);
}

/** The rows that a search returned: the read just before it, if that is of the same statement, table and columns. */
export function resultOf({ ops }: Transaction, place: number): RowRead | undefined {
  const [read, search] = [ops[place - 1], ops[place]];
  if (read?.kind !== 'row-read' || search?.kind !== 'row-search' || read.time !== search.time) return undefined;
  const { table, sql, columns } = search.access;
  if (read.access.table.key !== table.key || read.access.sql !== sql) return undefined;
  const used = new Set([...table.identity, ...columns]);
  const shown = read.access.columns;
  return shown.length === used.size && shown.every((name) => used.has(name)) ? read : undefined;
}

/** A read of the row that missed the same write has the edge already, and one bug would get two names. */
function isToldByRead({ reader, place, writer, key }: SearchConflict, write: Write): boolean {
  const transaction = reader.transactions[0]!;
  const read = resultOf(transaction, place);
  if (!read || !hasKey(read, key) || !overlap(columnsOf(read.access), write.columns)) return false;
  return viewOf(read, transaction).missed(writer.transactions[0]!, write.op);
}

export function searchEdge(conflict: SearchConflict, item: Lanes): Edge | undefined {
  const { reader, place, writer, seen, effect, doubt } = conflict;
  const op = reader.transactions[0]!.ops[place] as RowSearch;
  const columns = columnsOf(op.access);
  // The writer's last statement on the row need not be the one that mattered.
  const writes = item.writesBy(writer, conflict.write.position);
  const write = writes.find((each) => overlap(each.columns, columns)) ?? writes[0];
  if (!write || (!seen && isToldByRead(conflict, write))) return undefined;
  const search: Touch = { node: reader, op, item, columns, effect };
  const edge = seen ? new Edge('wr', writer, reader, write, search) : new Edge('rw', reader, writer, search, write);
  return doubt ? edge.regrade(POSSIBLE, DOUBTS[doubt]) : edge;
}
