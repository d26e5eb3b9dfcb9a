// Turns the operations of committed transactions into wr, ww and rw edges.
import type { Op, RowRead, RowWrite, Table, Version, VersionOp } from '../trace/events.js';
import type { InputError } from '../trace/input-error.js';
import type { AbortedRows } from './aborted-rows.js';
import { duplicateVersion } from './bad-input.js';
import { type Columns, columnsOf, WHOLE } from './columns.js';
import { Edge, type Graph, type Node, type Touch } from './graph.js';
import { byPosition, Lanes, type LaneWrite, type Read } from './lanes.js';
import { isBehind, surelyChanges } from './own-writes.js';
import { type SearchConflict, searchEdge } from './searches.js';
import { grown } from './sorted.js';
import type { Values } from './values.js';
import { isDirty, viewOf } from './views.js';

/** An anomaly that needs no cycle. Its edge is in no graph. */
export interface Fault {
  kind: 'dirty-read' | 'internal-inconsistency';
  edge: Edge;
}

export interface Intake {
  faults: Fault[];
  /** Core reads whose writer is not among the committed transactions, so far. */
  orphans: Read[];
}

interface Batch extends Intake {
  reads: Read[];
  writes: LaneWrite[];
}

const ownWrite = (item: Lanes, node: Node): LaneWrite | undefined =>
  item.latest?.node === node ? item.latest : undefined;

const inconsistency = (type: 'wr' | 'ww' | 'rw', first: Touch, second: Touch): Fault => ({
  kind: 'internal-inconsistency',
  edge: new Edge(type, first.node, second.node, first, second),
});

function addWrite(
  batch: Batch,
  node: Node,
  op: Op,
  item: Lanes,
  columns: Columns,
  position: Version,
  row = 0,
): LaneWrite {
  const changed = op.kind !== 'row-write' || ownWrite(item, node)?.changed === true || surelyChanges(op, row);
  item.latest = { node, op, row, item, columns, position, waiting: undefined, linked: false, changed };
  batch.writes.push(item.latest);
  return item.latest;
}

function createRead(node: Node, op: Op, row: number, item: Lanes, columns: Columns, view: Read['view']): Read {
  const own = ownWrite(item, node);
  const read: Read = {
    node,
    op,
    row,
    item,
    columns,
    view,
    floor: own?.position,
    behind: undefined,
    known: undefined,
    indirect: undefined,
  };
  if (own) read.behind = isBehind(read, own);
  return read;
}

/** Two writes of one core version are bad input, unless one is only presumed to have committed. */
function isRepeat({ op, item, node, position }: LaneWrite, refuse: (error: InputError) => void): boolean {
  if (op.kind !== 'write') return false;
  const rival = item.at(position)?.node.transactions[0];
  if (!rival && position !== 0) return false;
  const writer = node.transactions[0]!;
  if (writer.status !== 'unknown' && rival?.status !== 'unknown')
    refuse(duplicateVersion(writer, item.key, position, rival));
  return true;
}

export class Conflicts {
  readonly #graph: Graph;
  readonly #values: Values;
  readonly #aborted: AbortedRows;
  readonly #refuse: (error: InputError) => void;
  /** By table, then key. Core keys have no table. */
  readonly #items = new Map<string | undefined, Map<string, Lanes>>();

  constructor(graph: Graph, values: Values, aborted: AbortedRows, refuse: (error: InputError) => void) {
    this.#refuse = refuse;
    this.#aborted = aborted;
    this.#values = values;
    this.#graph = graph;
  }

  add(nodes: Node[]): Intake {
    const batch: Batch = { reads: [], writes: [], faults: [], orphans: [] };
    for (const node of nodes) {
      for (const op of node.transactions[0]!.ops) {
        if (op.kind === 'row-read' || op.kind === 'row-write') this.#addRowOp(batch, node, op);
        else if (op.kind === 'read' || op.kind === 'write') this.#addVersionOp(batch, node, op);
      }
    }
    // Writes go first and in order, so that each read is linked once, to its nearest writers.
    const disturbed = new Set<Read>();
    const placed: LaneWrite[] = [];
    for (const write of batch.writes.sort(byPosition)) {
      if (isRepeat(write, this.#refuse)) continue;
      write.item.insert(write, disturbed);
      write.node.writes = grown(write.node.writes, write);
      placed.push(write);
    }
    for (const write of placed) write.item.linkWrite(write, this.#graph);
    for (const read of disturbed) read.item.linkRead(read, this.#graph);
    for (const read of batch.reads) {
      read.item.linkRead(read, this.#graph);
      if (typeof read.view === 'object') continue;
      const source = read.item.at(read.view);
      if (source?.node === read.node) batch.faults.push(inconsistency('rw', read, source));
      else if (!source && (read.view !== 0 || read.item.horizon !== undefined)) batch.orphans.push(read);
    }
    return batch;
  }

  /** Both transactions must have been added. */
  addSearch(conflict: SearchConflict): void {
    const item = this.#items.get(conflict.write.access.table.key)?.get(conflict.key);
    const edge = item && searchEdge(conflict, item);
    if (edge) this.#graph.link(edge);
  }

  isCommitted({ key, version }: VersionOp): boolean {
    return this.#items.get(undefined)?.get(key)?.at(version) !== undefined;
  }

  /** Call for each evicted transaction, before the sweep. */
  evicted({ writes }: Node): void {
    for (const { item } of writes) (item as Lanes).leaving++;
  }

  sweep(): void {
    for (const [table, items] of this.#items) {
      for (const [key, item] of items) if (!item.sweep()) items.delete(key);
      if (items.size === 0) this.#items.delete(table);
    }
  }

  #addVersionOp(batch: Batch, node: Node, op: VersionOp): void {
    const item = this.#item(undefined, op.key);
    const own = ownWrite(item, node);
    if (op.kind === 'write') {
      const write = addWrite(batch, node, op, item, WHOLE, op.version);
      if (own && own.position > op.version) batch.faults.push(inconsistency('ww', own, write));
      return;
    }
    const read = createRead(node, op, 0, item, WHOLE, op.version);
    if (!own) batch.reads.push(read);
    else if (own.position !== op.version) batch.faults.push(inconsistency('wr', own, read));
  }

  #addRowOp(batch: Batch, node: Node, op: RowRead | RowWrite): void {
    const { table } = op.access;
    const columns = columnsOf(op.access);
    if (op.kind === 'row-write') {
      op.keys.forEach((key, row) =>
        this.#values.add(addWrite(batch, node, op, this.#item(table, key), columns, op.position, row)),
      );
      return;
    }
    const view = viewOf(op, node.transactions[0]!);
    op.keys.forEach((key, row) => {
      const read = createRead(node, op, row, this.#item(table, key), columns, view);
      batch.reads.push(read);
      this.#values.add(read);
      if (isDirty(op)) this.#aborted.addRead(read);
    });
  }

  #item(table: Table | undefined, key: string): Lanes {
    let items = this.#items.get(table?.key);
    if (!items) this.#items.set(table?.key, (items = new Map()));
    let item = items.get(key);
    if (!item) items.set(key, (item = new Lanes(key, table)));
    return item;
  }
}
