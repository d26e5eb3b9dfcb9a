// The reads and writes of one item, and the wr, ww and rw edges between them.
import type { Table, Version } from '../trace/events.js';
import { differ, type RowTouch, type Value, valueRead, valueWritten } from './cells.js';
import { type Columns, overlap } from './columns.js';
import { clockOf, doubtIn, MOST_IN_DOUBT, saw } from './doubt.js';
import { Edge, type Graph, type Item, type Node, POSSIBLE, type Touch, type Write } from './graph.js';
import { grown, insertAt, prefixLength } from './sorted.js';
import { surelyPrecedes, type View } from './views.js';

/** The readers that a writer landing in one gap of a lane would concern. */
interface Gap {
  waiting: Read[] | undefined;
}

export interface LaneWrite extends Write, RowTouch, Gap {
  item: Lanes;
  linked: boolean;
  /** By now its transaction has surely changed the row. */
  changed: boolean;
}

export interface Read extends RowTouch {
  item: Lanes;
  /** A row read has a view; a core read names its version. */
  view: View | Version;
  /** The position of its own transaction's last earlier write to the item. */
  floor: Version | undefined;
  /** Set where its view may have stayed behind that write. */
  behind: 'maybe' | 'surely' | undefined;
  /** The writes that it has edges with, and the lists in which it waits. */
  known: readonly (Write | Read[])[] | undefined;
}

/** The writers that set the same columns, by position. Its own gap is the one before the first. */
interface Lane extends Gap {
  columns: Columns;
  writes: LaneWrite[];
  /** The clock of its first write. */
  clock: string | undefined;
  /** The same writes, once they come from more than one clock. */
  byClock: Map<string | undefined, LaneWrite[]> | undefined;
}

export const byPosition = (a: Write, b: Write): number =>
  a.position < b.position ? -1 : a.position > b.position ? 1 : 0;

/** Drops the writers whose part in `columns` is wholly covered by nearer ones, through which ww reaches them. */
function unshadowed<W extends Write>(
  writes: W[],
  columns: Columns,
  direction: 1 | -1,
  seeThroughRelative = false,
): W[] {
  if (writes.length < 2) return writes;
  const open = new Set(columns.names);
  return writes
    .sort((a, b) => direction * byPosition(a, b))
    .filter((write) => {
      const covered = [...write.columns.names].filter((name) => open.has(name));
      if (!(seeThroughRelative && write.columns.relative)) for (const name of covered) open.delete(name);
      return covered.length > 0;
    });
}

const doubtOf = ({ writes, byClock }: Lane, read: Read): [low: number, high: number] =>
  doubtIn(writes, byClock?.get(clockOf(read)), read);

function place(writes: LaneWrite[], write: LaneWrite): number {
  const index = prefixLength(writes, ({ position }) => position <= write.position);
  insertAt(writes, index, write);
  return index;
}

function fileByClock(lane: Lane, write: LaneWrite): void {
  const clock = clockOf(write);
  if (!lane.byClock) {
    if (lane.clock === clock) return;
    lane.byClock = new Map([[lane.clock, [...lane.writes]]]);
  }
  if (!lane.byClock.has(clock)) lane.byClock.set(clock, []);
  place(lane.byClock.get(clock)!, write);
}

/** Whether some column's value can only have come from this write, given the `others` that the read may have seen. */
function isSource(write: LaneWrite, read: Read, others: LaneWrite[]): boolean {
  let found = false;
  for (const name of read.columns.names) {
    if (!write.columns.names.has(name)) continue;
    if (others.some(({ position, columns }) => position > write.position && columns.names.has(name))) continue;
    const value = valueRead(read, name);
    if (value !== undefined && differ(value, valueWritten(write, name))) return false;
    found = true;
  }
  return found;
}

function overwrite(first: LaneWrite, second: LaneWrite): Edge {
  const edge = new Edge('ww', first.node, second.node, first, second);
  const reason = 'the two writes were under way at the same time, so their order is likely but not proven';
  return surelyPrecedes(first, second) ? edge : edge.regrade(POSSIBLE, reason);
}

const NOTHING_KNOWN: NonNullable<Read['known']> = [];

const isLive = ({ node }: Touch): boolean => !node.evicted;

const latestFirst = (a: Write, b: Write): number => byPosition(b, a);

/** The common case of `linkRead`, without its lists: a new read, one lane, and no write in doubt. */
function linkWithoutDoubt(lane: Lane, read: Read, graph: Graph): boolean {
  if (!overlap(lane.columns, read.columns)) return false;
  const doubt = doubtOf(lane, read);
  if (doubt[0] !== doubt[1]) return false;
  const seen = doubt[0] > 0 ? lane.writes[doubt[0] - 1] : undefined;
  const unseen = lane.writes.at(doubt[0]);
  const gap = seen ?? lane;
  if (gap.waiting) gap.waiting.push(read);
  else gap.waiting = [read];
  let known: (Write | Read[])[] = [gap.waiting];
  if (seen && (typeof read.view === 'object' || seen.position === read.view)) {
    if (typeof read.view === 'object' && !isSource(seen, read, [])) read.indirect = [seen];
    graph.link(new Edge('wr', seen.node, read.node, seen, read));
    known = grown(known, seen);
  }
  if (unseen) graph.link(new Edge('rw', read.node, unseen.node, read, unseen));
  read.known = unseen ? grown(known, unseen) : known;
  return true;
}

export class Lanes implements Item {
  /** The write most recently read off a transaction, by which that transaction's later operations find it. */
  latest: LaneWrite | undefined = undefined;
  /** The highest position that has left the window. */
  horizon: Version | undefined = undefined;
  /** The values last shown in columns that no retained write had set. */
  untouched: Map<string, Value> | undefined = undefined;
  /** How many of its writes the next sweep will find evicted. */
  leaving = 0;
  #lanes: Lane[] = [];
  /** In order of arrival. */
  #readers: Read[] = [];

  constructor(
    readonly key: string,
    readonly table: Table | undefined,
  ) {}

  /** The write of a core version. */
  at(version: Version): LaneWrite | undefined {
    const writes = this.#lanes[0]?.writes ?? [];
    const write = writes[prefixLength(writes, ({ position }) => position < version)];
    return write?.position === version ? write : undefined;
  }

  /** A transaction's last write to each set of columns, up to `position`, latest first. It held the row throughout. */
  writesBy(node: Node, position: Version): LaneWrite[] {
    const found = this.#lanes.flatMap(({ writes }) => {
      let index = prefixLength(writes, (write) => write.position <= position) - 1;
      while (index > 0 && writes[index]!.node !== node && writes[index]!.position === position) index--;
      return writes[index]?.node === node ? writes[index]! : [];
    });
    return found.sort(latestFirst);
  }

  /** The last earlier write to each set of its columns, latest first. Nothing if another shares its position. */
  before(write: LaneWrite): LaneWrite[] | undefined {
    const earlier: LaneWrite[] = [];
    for (const { columns, writes } of this.#lanes) {
      if (!overlap(columns, write.columns)) continue;
      const below = prefixLength(writes, ({ position }) => position < write.position);
      if (writes.slice(below, below + 2).some((other) => other !== write && other.position === write.position))
        return undefined;
      if (below > 0) earlier.push(writes[below - 1]!);
    }
    return earlier.sort(latestFirst);
  }

  /** The last writes that a read surely saw, latest first, and those in doubt, in order. Nothing if those are many. */
  around(read: Read): { seen: LaneWrite[]; inDoubt: LaneWrite[] } | undefined {
    const seen: LaneWrite[] = [];
    const open: LaneWrite[] = [];
    const unseen: LaneWrite[] = [];
    for (const lane of this.#lanes) {
      if (!overlap(lane.columns, read.columns)) continue;
      const { writes } = lane;
      const [low, high] = doubtOf(lane, read);
      if (open.length + high - low > MOST_IN_DOUBT) return undefined;
      if (low > 0) seen.push(writes[low - 1]!);
      if (high < writes.length) unseen.push(writes[high]!);
      open.push(...writes.slice(low, high));
    }
    // The row has one order, so what is sure in one lane settles doubts in the others.
    const inDoubt: LaneWrite[] = [];
    for (const write of open) {
      if (seen.some(({ position }) => position > write.position)) seen.push(write);
      else if (!unseen.some(({ position }) => position < write.position)) inDoubt.push(write);
    }
    return { seen: seen.sort(latestFirst), inDoubt: inDoubt.sort(byPosition) };
  }

  /** Places a write, and collects the earlier reads that must be linked again. */
  insert(write: LaneWrite, disturbed: Set<Read>): void {
    const { columns } = write;
    const lane = this.#lanes.find((other) => other.columns.signature === columns.signature);
    if (!lane) {
      const first = { columns, writes: [write], clock: clockOf(write), byClock: undefined, waiting: undefined };
      this.#lanes = grown(this.#lanes, first);
      for (const read of this.#readers) if (isLive(read) && overlap(read.columns, columns)) disturbed.add(read);
      return;
    }
    fileByClock(lane, write);
    const index = place(lane.writes, write);
    const gap = index > 0 ? lane.writes[index - 1]! : lane;
    if (gap.waiting) for (const read of gap.waiting) if (isLive(read)) disturbed.add(read);
    gap.waiting = undefined;
  }

  /** Call in order of position, once the batch's writes are all placed. Equal positions prove no order. */
  linkWrite(write: LaneWrite, graph: Graph): void {
    let earlier: LaneWrite[] = [];
    let later: LaneWrite[] = [];
    for (const { columns, writes } of this.#lanes) {
      if (!overlap(columns, write.columns)) continue;
      const below = prefixLength(writes, ({ position }) => position < write.position);
      const above = prefixLength(writes, ({ position }) => position <= write.position);
      if (below > 0) earlier = grown(earlier, writes[below - 1]!);
      if (above < writes.length) later = grown(later, writes[above]!);
    }
    for (const other of unshadowed(earlier, write.columns, -1)) {
      graph.link(overwrite(other, write));
    }
    for (const other of unshadowed(later, write.columns, 1)) {
      if (other.linked) graph.link(overwrite(write, other));
    }
    write.linked = true;
  }

  /** Adds the edges that the read lacks, and leaves it waiting where a late writer would add more. */
  linkRead(read: Read, graph: Graph): void {
    if (!read.known) this.#readers = grown(this.#readers, read);
    if (this.#lanes.length === 0) return void (read.known ??= NOTHING_KNOWN);
    if (!read.known && this.#lanes.length === 1 && linkWithoutDoubt(this.#lanes[0]!, read, graph)) return;
    const had = read.known ?? NOTHING_KNOWN;
    const known: (Write | Read[])[] = [];
    const seen: LaneWrite[] = [];
    const inDoubt: LaneWrite[] = [];
    const unseen: Write[] = [];
    const wait = (gap: Gap): void => {
      if (!gap.waiting) gap.waiting = [read];
      else if (!had.includes(gap.waiting)) gap.waiting.push(read);
      known.push(gap.waiting);
    };
    for (const lane of this.#lanes) {
      if (!overlap(lane.columns, read.columns)) continue;
      const { writes } = lane;
      const [low, high] = doubtOf(lane, read);
      if (high > low) inDoubt.push(writes[high - 1]!);
      if (low > 0) seen.push(writes[low - 1]!);
      if (high < writes.length) unseen.push(writes[high]!);
      wait(low > 0 ? writes[low - 1]! : lane);
      for (let index = high - low > MOST_IN_DOUBT ? high - 1 : low; index < high; index++) wait(writes[index]!);
    }
    const wasIndirect = read.indirect ?? [];
    const indirect = [...wasIndirect];
    const candidates = inDoubt.length > 0 ? [...seen, ...inDoubt] : seen;
    for (const write of unshadowed(seen, read.columns, -1)) {
      if (typeof read.view !== 'object' && write.position !== read.view) continue;
      const direct = isSource(write, read, candidates);
      if (direct) keepOnly(indirect, (other) => other !== write);
      else if (!indirect.includes(write)) indirect.push(write);
      // An edge that has become direct is linked anew, so that its cycles are looked at again.
      if (!had.includes(write) || (direct && wasIndirect.includes(write)))
        graph.link(new Edge('wr', write.node, read.node, write, read));
      known.push(write);
    }
    // A late writer has come between these and the read.
    for (const write of had) {
      if (Array.isArray(write) || known.includes(write) || indirect.includes(write)) continue;
      if (typeof read.view === 'object' && saw(read, write)) indirect.push(write);
    }
    read.indirect = indirect.length > 0 ? indirect : undefined;
    // An excuse for missing an increment must not cover the plain write behind it.
    for (const write of unshadowed(unseen, read.columns, 1, true)) {
      if (!had.includes(write)) graph.link(new Edge('rw', read.node, write.node, read, write));
      known.push(write);
    }
    // A copy has no spare capacity, which would be most of the memory of a read.
    read.known = known.length > 0 ? known.slice() : NOTHING_KNOWN;
  }

  /** Lets go of evicted transactions, and says whether anything is left. They are the oldest, so it stops early. */
  sweep(): boolean {
    this.latest = undefined;
    if (this.leaving === 0 && (this.#readers.length === 0 ? this.#lanes.length > 0 : isLive(this.#readers[0]!)))
      return true;
    for (const lane of this.#lanes) {
      if (this.leaving > 0) this.#sweepWrites(lane);
      keepOnly(lane.waiting, isLive);
    }
    keepOnly(this.#lanes, ({ writes }) => writes.length > 0);
    let gone = 0;
    for (; gone < this.#readers.length && !isLive(this.#readers[gone]!); gone++) this.#readers[gone]!.known = undefined;
    if (gone > 0) this.#readers = this.#readers.slice(gone);
    return this.#lanes.length + this.#readers.length > 0;
  }

  #sweepWrites(lane: Lane): void {
    let kept: Gap = lane;
    keepOnly(lane.writes, (write) => {
      if (this.leaving === 0) return true;
      if (isLive(write)) {
        kept = write;
        return true;
      }
      this.leaving--;
      this.untouched = undefined;
      if (this.horizon === undefined || write.position > this.horizon) this.horizon = write.position;
      for (const read of write.waiting ?? []) if (isLive(read)) (kept.waiting ??= []).push(read);
      write.waiting = undefined;
      return false;
    });
    for (const [clock, writes] of lane.byClock ?? []) {
      keepOnly(writes, isLive);
      if (writes.length === 0) lane.byClock!.delete(clock);
    }
  }
}

/** Filters in place, because reads know their waiting lists by identity. */
function keepOnly<T>(list: T[] | undefined, keep: (member: T) => boolean): void {
  if (!list) return;
  let length = 0;
  for (const member of list) if (keep(member)) list[length++] = member;
  if (length < list.length) list.length = length;
}
