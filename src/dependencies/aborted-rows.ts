// Row writes that were rolled back, and the reads at READ UNCOMMITTED that saw them. Either may arrive first.
import type { RowRead, RowWrite, Table } from '../trace/events.js';
import { differ, type RowTouch, valueAfter, valueBefore, valueRead } from './cells.js';
import { columnsOf, shared } from './columns.js';
import type { Fault } from './conflicts.js';
import { clockOf } from './doubt.js';
import { Edge, type Node } from './graph.js';
import type { Read } from './lanes.js';
import { insertAt, prefixLength } from './sorted.js';

interface AbortedWrite {
  node: Node;
  op: RowWrite;
  row: number;
  /** By when it had been undone. */
  end: number;
}

/** One row, as one clock tells it. */
interface Log {
  /** In order of end. */
  writes: AbortedWrite[];
  /** In the order in which they were sent. */
  reads: Read[];
  /** The longest time from a write to its end. */
  longest: number;
}

const rowName = (table: Table, key: string): string => `${table.key}\0${key}`;
const sentAt = ({ op }: RowTouch): number => (op as RowRead).time;
const answeredAt = ({ op }: RowTouch): number => (op as RowRead).view.until ?? Infinity;

/** The writes that may have stood at some moment of the read. */
function during({ writes, longest }: Log, read: Read): AbortedWrite[] {
  const from = prefixLength(writes, ({ end }) => end < sentAt(read));
  const to = prefixLength(writes, ({ end }) => end <= answeredAt(read) + longest);
  return writes.slice(from, to).filter(({ op }) => op.time <= answeredAt(read));
}

/** The write stood throughout the read, and nothing that the read returned says otherwise. */
function wasRead({ node, op, row }: AbortedWrite, read: Read): boolean {
  const { committing = -Infinity } = node.transactions[0]!;
  if ((op.done ?? Infinity) >= sentAt(read) || answeredAt(read) >= committing) return false;
  const columns = shared(read.columns, columnsOf(op.access));
  if (op.access.mode === 'delete') return columns.length > 0 && !(read.op as RowRead).values?.[read.row];
  if (columns.some((name) => differ(valueRead(read, name), valueAfter(op, row, name)))) return false;
  // Where an update changed nothing, the read returned what was there already.
  return columns.some((name) => {
    const before = op.access.mode === 'update' ? valueBefore(op, row, name) : undefined;
    return before === undefined || before !== valueAfter(op, row, name);
  });
}

function dirtyRead({ node, op }: AbortedWrite, read: Read): Fault {
  const write = { node, op, item: read.item, columns: columnsOf(op.access) };
  return { kind: 'dirty-read', edge: new Edge('wr', node, read.node, write, read) };
}

export class AbortedRows {
  /** By row, then clock. */
  readonly #logs = new Map<string, Map<string | undefined, Log>>();
  readonly #onFault: (fault: Fault) => void;

  constructor(onFault: (fault: Fault) => void) {
    this.#onFault = onFault;
  }

  addAborted(node: Node): void {
    const { ops, source, committing = -Infinity, end = Infinity } = node.transactions[0]!;
    if (source.clock === undefined) return;
    for (const op of ops) {
      if (op.kind !== 'row-write') continue;
      op.keys.forEach((key, row) => {
        const log = this.#log(rowName(op.access.table, key), source.clock);
        const write = { node, op, row, end };
        const place = prefixLength(log.writes, (other) => other.end <= end);
        insertAt(log.writes, place, write);
        log.longest = Math.max(log.longest, end - op.time);
        const from = prefixLength(log.reads, (read) => sentAt(read) <= op.time);
        const to = prefixLength(log.reads, (read) => sentAt(read) < committing);
        for (const read of log.reads.slice(from, to)) if (wasRead(write, read)) this.#onFault(dirtyRead(write, read));
      });
    }
  }

  /** Takes a committed transaction's dirty read. */
  addRead(read: Read): void {
    const log = this.#log(rowName(read.item.table!, read.item.key), clockOf(read));
    const place = prefixLength(log.reads, (other) => sentAt(other) <= sentAt(read));
    insertAt(log.reads, place, read);
    for (const write of during(log, read)) if (wasRead(write, read)) this.#onFault(dirtyRead(write, read));
  }

  /** Whether what a dirty read returned can have come from an aborted write. */
  mayExplain(read: Read): boolean {
    const logs = this.#logs.get(rowName(read.item.table!, read.item.key)) ?? [];
    return [...logs].some(([clock, log]) => (clock === clockOf(read) ? during(log, read) : log.writes).length > 0);
  }

  sweep(): void {
    for (const [name, logs] of this.#logs) {
      for (const [clock, log] of logs) {
        log.writes = log.writes.filter(({ node }) => !node.evicted);
        log.reads = log.reads.filter(({ node }) => !node.evicted);
        log.longest = log.writes.reduce((most, { op, end }) => Math.max(most, end - op.time), 0);
        if (log.writes.length + log.reads.length === 0) logs.delete(clock);
      }
      if (logs.size === 0) this.#logs.delete(name);
    }
  }

  #log(name: string, clock: string | undefined): Log {
    let logs = this.#logs.get(name);
    if (!logs) this.#logs.set(name, (logs = new Map()));
    let log = logs.get(clock);
    if (!log) logs.set(clock, (log = { writes: [], reads: [], longest: 0 }));
    return log;
  }
}
