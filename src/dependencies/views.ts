// Which writers a read saw. This is the only file that knows how a store tells.
import type { Op, RowRead, RowSearch, RowWrite, Transaction } from '../trace/events.js';
import { parseSnapshot, shows, type Snapshot } from '../trace/snapshot.js';

/** Both answers are certain, so a write can be neither. Only a dirty view tells one transaction's writes apart. */
export interface View {
  saw(writer: Transaction, write: Op): boolean;
  missed(writer: Transaction, write: Op): boolean;
}

/** A read that locks waits for a writer's outcome, at any level. */
export const isDirty = (op: Op): boolean => 'view' in op && op.view.dirty === true && !op.view.locked;

const isBefore = (a: number | undefined, b: number | undefined): boolean => a !== undefined && b !== undefined && a < b;

function lastSent({ ops }: Transaction): number | undefined {
  const last = ops.at(-1);
  return last && 'time' in last ? last.time : undefined;
}

/** Whether the times prove that the read saw a writer on its own clock. */
function sawByClock(read: RowRead | RowSearch, reader: Transaction, writer: Transaction, write: Op): boolean {
  const { time, view } = read;
  const { since = time, until } = view;
  if (isDirty(read)) return isBefore((write as RowWrite).done ?? writer.end, time);
  // A statement that commits by itself has let go of its locks before its answer arrives.
  if (!view.locked || isBefore(reader.committing, until)) return isBefore(writer.end, since);
  // And as a writer, it may still have been waiting for this reader's lock after it was sent.
  const heldItsLocks = isBefore(lastSent(writer), writer.committing);
  return heldItsLocks ? isBefore(writer.committing, until) : isBefore(writer.end, reader.committing ?? until);
}

const missedByClock = (read: RowRead | RowSearch, writer: Transaction, write: Op): boolean =>
  isBefore(read.view.until, isDirty(read) ? (write as RowWrite).time : (writer.committing ?? lastSent(writer)));

/** Goes by snapshots and by times. Evidence that contradicts itself proves nothing. */
class EvidenceView implements View {
  readonly #read: RowRead | RowSearch;
  readonly #reader: Transaction;
  /** Parsed when first needed: a read of a row that nobody writes never asks. */
  #before: Snapshot | undefined;
  #after: Snapshot | undefined;

  constructor(read: RowRead | RowSearch, reader: Transaction) {
    this.#read = read;
    this.#reader = reader;
  }

  saw(writer: Transaction, write: Op): boolean {
    return this.#seemsSeen(writer, write) && !this.#seemsMissed(writer, write);
  }

  missed(writer: Transaction, write: Op): boolean {
    return this.#seemsMissed(writer, write) && !this.#seemsSeen(writer, write);
  }

  #seemsSeen(writer: Transaction, write: Op): boolean {
    const { snapshot, before } = this.#read.view;
    this.#before ??= parseSnapshot(snapshot ?? before);
    if (shows(this.#before, writer.xid) === true) return true;
    return this.#timesCompare(writer) && sawByClock(this.#read, this.#reader, writer, write);
  }

  #seemsMissed(writer: Transaction, write: Op): boolean {
    const { snapshot, after } = this.#read.view;
    this.#after ??= parseSnapshot(snapshot ?? after);
    if (shows(this.#after, writer.xid) === false) return true;
    return this.#timesCompare(writer) && missedByClock(this.#read, writer, write);
  }

  /** An exact snapshot can be older than its statement, so the time says nothing about it. */
  #timesCompare(writer: Transaction): boolean {
    const { clock } = this.#reader.source;
    return this.#read.view.snapshot === undefined && clock !== undefined && writer.source.clock === clock;
  }
}

/** Of two writes to a row, in order of position. */
export const surelyPrecedes = ({ op: first }: { op: Op }, { op: second }: { op: Op }): boolean =>
  first.kind !== 'row-write' ||
  second.kind !== 'row-write' ||
  second.earliest === undefined ||
  first.position < second.earliest;

class PositionView implements View {
  readonly #from: number;
  readonly #to: number;

  constructor(from: number, to: number) {
    this.#from = from;
    this.#to = to;
  }

  saw(_: Transaction, write: Op): boolean {
    return write.kind === 'row-write' && write.position < this.#from;
  }

  missed(_: Transaction, write: Op): boolean {
    return write.kind === 'row-write' && (write.earliest ?? write.position) > this.#to;
  }
}

export function viewOf(read: RowRead | RowSearch, reader: Transaction): View {
  const { from, to } = read.view;
  return from !== undefined && to !== undefined ? new PositionView(from, to) : new EvidenceView(read, reader);
}

/** A view with some of its doubts resolved, for whole transactions or for single writes. */
export const narrowed = (view: View, saw: (Transaction | Op)[], missed: (Transaction | Op)[]): View => ({
  saw: (writer, write) => saw.includes(writer) || saw.includes(write) || view.saw(writer, write),
  missed: (writer, write) => missed.includes(writer) || missed.includes(write) || view.missed(writer, write),
});
