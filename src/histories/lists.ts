// Every read of a list is a prefix of the longest, which gives the order of the appends that it saw.
import type { Act, Faults } from './faults.js';
import type { Value } from './history.js';
import { elementsOf, type Write } from './writes.js';

export interface ListRead extends Act {
  /** Its transaction's earlier appends to the key. */
  own: Act[];
}

type WriteOf = (value: Value) => Write | undefined;

/** The first element that cannot be where it is, and how to blame a read that holds it. */
function firstFlaw(list: Value[], writeOf: WriteOf, faults: Faults): [number, (read: Act) => void] | undefined {
  const seen = new Set<Value>();
  for (const [place, value] of list.entries()) {
    const write = writeOf(value);
    if (!write) return [place, (read) => faults.unwritten(read, value)];
    if (write.entry.status === 'aborted') return [place, (read) => faults.dirty(write, read)];
    if (seen.has(value)) return [place, (read) => faults.duplicate(write, read)];
    seen.add(value);
    const before = place > 0 ? writeOf(list[place - 1]!) : undefined;
    if (write.previous && write.previous !== before)
      return [place, (read) => faults.outOfOrder(write.previous!, write, read)];
    if (before?.next && before.next !== write)
      return [place, (read) => faults.interleaved(before, write, before.next!, read)];
  }
  return undefined;
}

/** Says whether the read ends as its own transaction's appends, or another's whole, demand. */
function endsWell(read: ListRead, writeOf: WriteOf, faults: Faults): boolean {
  const [list, { own }] = [elementsOf(read.op), read];
  const unseen = own.findLast(({ op }, place) => op.value !== list[list.length - own.length + place]);
  const last = own.length === 0 && list.length > 0 ? writeOf(list.at(-1)!) : undefined;
  if (unseen) faults.ownWriteUnseen(unseen, read);
  else if (last?.entry === read.entry) faults.future(read, last);
  else if (last?.next) faults.intermediate(last, last.next, read);
  else return true;
  return false;
}

/** The longest of one key's reads, or nothing if any of them is at fault. */
export function agreedList(reads: ListRead[], writeOf: WriteOf, faults: Faults): Value[] | undefined {
  const longest = reads.reduce((a, b) => (elementsOf(b.op).length > elementsOf(a.op).length ? b : a));
  const list = elementsOf(longest.op);
  const [flawed = Infinity, blame] = firstFlaw(list, writeOf, faults) ?? [];
  let sound = true;
  for (const read of reads) {
    const elements = elementsOf(read.op);
    const differs = elements.findIndex((value, place) => value !== list[place]);
    if (differs >= 0) faults.incompatible([longest, read], differs, writeOf);
    else if (elements.length > flawed) blame!(read);
    else if (endsWell(read, writeOf, faults)) continue;
    sound = false;
  }
  return sound ? list : undefined;
}
