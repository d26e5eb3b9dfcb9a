// What dependencies/uncommitted.ts and conflicts.ts conclude about single reads, for a packed history.
import { append } from '../dependencies/sorted.js';
import {
  ABORTED,
  COMMITTED,
  INTERNAL,
  NONE,
  type PackedHistory,
  READ,
  UNKNOWN,
  VOID,
  WRITE,
} from './packed-history.js';
import { VersionOrder } from './version-order.js';

interface Write {
  writer: number;
  op: number;
}

/** A transaction that is at fault without a cycle, then the aborted writers that it read from. */
export type Suspects = number[];

/** By operation of a committed transaction, another transaction or NONE. */
export interface Neighbours {
  /** The writer of what it read. */
  sources: Int32Array;
  /** The writer of the next version. */
  successors: Int32Array;
}

export interface Settlement {
  order: VersionOrder;
  faults: Suspects[];
  /** A reader of an intermediate write, and its writer. */
  intermediate: number[] | undefined;
  unknownWriters: number;
  unknownOutcomes: number;
}

const nameOf = ({ codes, versions }: PackedHistory, op: number): string => `${codes[op]! >>> 2} ${versions[op]}`;

/** Marks the internal reads, and returns the transactions that disagree with their own writes. */
function markInternalReads({ size, keys, firstOp, codes, versions }: PackedHistory): Set<number> {
  const lastWrite = new Uint32Array(keys.size);
  const inconsistent = new Set<number>();
  for (let index = 0; index < size; index++) {
    for (let op = firstOp[index]!; op < firstOp[index + 1]!; op++) {
      const key = codes[op]! >>> 2;
      const own = lastWrite[key]! > firstOp[index]! ? versions[lastWrite[key]! - 1] : undefined;
      if ((codes[op]! & 3) === WRITE) {
        lastWrite[key] = op + 1;
        if (own !== undefined && own > versions[op]!) inconsistent.add(index);
      } else if (own !== undefined) {
        codes[op] = key * 4 + INTERNAL;
        if (own !== versions[op]) inconsistent.add(index);
      }
    }
  }
  return inconsistent;
}

/** By key and version, the writes that did not surely commit. Those that a committed one shares become void. */
function uncommittedWrites(history: PackedHistory, order: VersionOrder): Map<string, Write[]> {
  const { size, outcomes, firstOp, codes, versions } = history;
  const writes = new Map<string, Write[]>();
  for (let writer = 0; writer < size; writer++) {
    if (outcomes[writer] === COMMITTED) continue;
    for (let op = firstOp[writer]!; op < firstOp[writer + 1]!; op++) {
      if ((codes[op]! & 3) !== WRITE) continue;
      if (order.isWritten(codes[op]! >>> 2, versions[op]!)) codes[op]! |= VOID;
      else append(writes, nameOf(history, op), { writer, op });
    }
  }
  return writes;
}

/** Commits each transaction of unknown outcome that a committed one read from. Says whether there was any. */
function promote(history: PackedHistory, order: VersionOrder): boolean {
  const { size, outcomes, firstOp, codes, versions } = history;
  const writes = uncommittedWrites(history, order);
  const readers: number[] = [];
  for (let index = 0; index < size; index++) if (outcomes[index] === COMMITTED) readers.push(index);
  const known = readers.length;
  for (const reader of readers) {
    for (let op = firstOp[reader]!; op < firstOp[reader + 1]!; op++) {
      if ((codes[op]! & 3) !== READ || versions[op] === 0 || order.isWritten(codes[op]! >>> 2, versions[op]!)) continue;
      const [write, rival] =
        writes.get(nameOf(history, op))?.filter(({ writer }) => outcomes[writer] !== ABORTED) ?? [];
      if (!write || rival || outcomes[write.writer] === COMMITTED) continue;
      outcomes[write.writer] = COMMITTED;
      readers.push(write.writer);
    }
  }
  for (const rivals of writes.values())
    for (const { op } of rivals.filter(({ writer }) => outcomes[writer] === COMMITTED).slice(1)) codes[op]! |= VOID;
  return readers.length > known;
}

/** Also fills in the neighbours. `complete` says that no record was lost, which might have held any read's writer. */
export function settle(history: PackedHistory, complete: boolean, { sources, successors }: Neighbours): Settlement {
  const { size, outcomes, firstOp, codes, versions } = history;
  const inconsistent = markInternalReads(history);
  const undecided = new Set<number>();
  let unknownOutcomes = 0;
  for (let index = 0; index < size; index++) if (outcomes[index] === UNKNOWN) undecided.add(index);
  let order = new VersionOrder(history);
  if (undecided.size > 0 && complete && promote(history, order)) order = new VersionOrder(history);
  for (const index of undecided) if (outcomes[index] === UNKNOWN) unknownOutcomes++;
  let uncommitted: Map<string, Write[]> | undefined;
  const result: Settlement = { order, faults: [], intermediate: undefined, unknownWriters: 0, unknownOutcomes };
  for (let reader = 0; reader < size; reader++) {
    if (outcomes[reader] !== COMMITTED) continue;
    let suspects = inconsistent.size > 0 && inconsistent.has(reader) ? [reader] : undefined;
    for (let op = firstOp[reader]!; op < firstOp[reader + 1]!; op++) {
      sources[op] = successors[op] = NONE;
      const role = codes[op]! & 3;
      if (role !== READ && role !== WRITE) continue;
      const key = codes[op]! >>> 2;
      const after = order.after(key, versions[op]!);
      if (after < order.firstSlot[key + 1]!) successors[op] = order.writers[after]!;
      if (role === WRITE || versions[op] === 0) continue;
      if (order.isWritten(key, versions[op]!, after)) {
        const writer = (sources[op] = order.writers[after - 1]!);
        if (writer === reader) suspects ??= [reader];
        else if (successors[op] === writer) result.intermediate ??= [reader, writer];
        continue;
      }
      const writes = (uncommitted ??= uncommittedWrites(history, order)).get(nameOf(history, op));
      if (!writes || writes.some(({ writer }) => outcomes[writer] === UNKNOWN)) result.unknownWriters++;
      else (suspects ??= [reader]).push(writes[0]!.writer);
    }
    if (suspects) result.faults.push(suspects);
  }
  return result;
}
