// Who wrote each value, and which transactions of unknown outcome were read and so committed.
import { InputError } from '../trace/input-error.js';
import { printable } from '../trace/printable.js';
import { shown } from './anomaly.js';
import type { Act } from './faults.js';
import type { Entry, History, MicroOp, Value } from './history.js';

export interface Write extends Act {
  /** Its transaction's neighbouring writes of the key. */
  previous: Write | undefined;
  next: Write | undefined;
  /** Another write may have made the same value, so a read of it names no writer. */
  twin: boolean;
}

export interface KeyWrites {
  isList: boolean;
  byValue: Map<MicroOp['value'], Write>;
  latest: Write | undefined;
}

export type Writes = Map<Value, KeyWrites>;

function addWrite(writes: KeyWrites, entry: Entry, op: MicroOp): void {
  const previous = writes.latest?.entry === entry ? writes.latest : undefined;
  const write: Write = { entry, op, previous, next: undefined, twin: op.value === null };
  if (previous) previous.next = write;
  writes.latest = write;
  const rival = writes.byValue.get(op.value);
  if (entry.status === 'aborted' && (rival || write.twin)) return;
  if (rival && rival.entry.status !== 'aborted') write.twin = rival.twin || rival.entry !== entry || writes.isList;
  writes.byValue.set(op.value, write);
}

export function indexWrites({ file, entries }: History): Writes {
  const index: Writes = new Map();
  for (const entry of entries) {
    for (const op of entry.ops) {
      if (op.kind === 'read') continue;
      const isList = op.kind === 'append';
      let writes = index.get(op.key);
      if (!writes) index.set(op.key, (writes = { isList, byValue: new Map(), latest: undefined }));
      if (writes.isList !== isList)
        throw new InputError(`key ${printable(shown(op.key))} is both written and appended to`, file, entry.line);
      addWrite(writes, entry, op);
    }
  }
  return index;
}

/** What a read of a list returned. */
export const elementsOf = ({ value }: MicroOp): Value[] =>
  Array.isArray(value) ? value : value === null ? [] : [value];

/** What a read of a register returned. A register may hold a vector, which is written as its text. */
export const contentOf = ({ value }: MicroOp): Value | null => (Array.isArray(value) ? `[${value.join(' ')}]` : value);

/** In the order of the file. */
export function committedEntries({ entries }: History, index: Writes): Entry[] {
  const committed = entries.filter(({ status }) => status === 'committed');
  const undecided = new Set(entries.filter(({ status }) => status === 'unknown'));
  for (const { ops } of committed) {
    if (undecided.size === 0) break;
    for (const op of ops) {
      const writes = op.kind === 'read' ? index.get(op.key) : undefined;
      if (!writes) continue;
      for (const value of writes.isList ? elementsOf(op) : [contentOf(op)]) {
        const write = writes.byValue.get(value);
        if (write?.entry.status === 'unknown' && !write.twin && undecided.delete(write.entry))
          committed.push(write.entry);
      }
    }
  }
  return entries.filter((entry) => entry.status !== 'aborted' && !undecided.has(entry));
}
