// What a history says for certain: who committed, whose write each read saw, and as much order as lists reveal.
import { append } from '../dependencies/sorted.js';
import { type Anomaly, did } from './anomaly.js';
import { type Act, Faults } from './faults.js';
import type { Entry, History, MicroOp, Value } from './history.js';
import { agreedList, type ListRead } from './lists.js';
import { committedEntries, contentOf, elementsOf, indexWrites, type KeyWrites } from './writes.js';

export const NOBODY = -1;

/** A transaction's last write of a key, or the key's initial state. Transactions are known by their place in `nodes`. */
export interface Version {
  id: number;
  key: Key;
  writer: number;
  op: MicroOp | undefined;
  readers: number[];
  /** Its place in the key's `known`, or past them all. */
  rank: number;
  /** The version that its writer read first. */
  base: Version | undefined;
}

export interface Key {
  id: number;
  /** The initial state, then what reads of the list saw, in order. */
  known: Version[];
  /** These follow in an order that is not given. */
  open: Version[];
}

export interface Node {
  entry: Entry;
  /** Its predecessor in its session. */
  previous: number;
  /** Reads of other transactions' work, once for each version. */
  reads: { version: Version; op: MicroOp }[];
  writes: Version[];
}

export interface Facts {
  nodes: Node[];
  keys: Key[];
  versions: number;
  faults: Anomaly[];
  /** Why some reads were left out, if any were. What is violated without them is violated with them. */
  ambiguity: string | undefined;
}

const UNRANKED = 2 ** 30 - 1;

/** Whether any order that read committed allows has `older` before `newer`. */
export const isGiven = (older: Version, newer: Version): boolean => older.rank < newer.rank || newer.base === older;

class Gatherer {
  readonly facts: Facts = { nodes: [], keys: [], versions: 0, faults: [], ambiguity: undefined };
  readonly faults = new Faults();
  readonly #places = new Map<Entry, number>();
  readonly #keys = new Map<Value, Key>();
  /** By the last write of a transaction to a key. */
  readonly #versions = new Map<MicroOp, Version>();

  addNode(entry: Entry): void {
    const place = this.facts.nodes.length;
    const node: Node = {
      entry,
      previous: (entry.after && this.#places.get(entry.after)) ?? NOBODY,
      reads: [],
      writes: [],
    };
    this.#places.set(entry, place);
    this.facts.nodes.push(node);
    for (const op of entry.ops.toReversed()) {
      const key = this.#key(op.key);
      if (op.kind === 'read' || key.open.at(-1)?.writer === place) continue;
      const version = this.#version(key, place, op);
      this.#versions.set(op, version);
      key.open.push(version);
      node.writes.push(version);
    }
  }

  addRegisterRead(read: Act, own: Act | undefined, writes: KeyWrites | undefined): void {
    const value = contentOf(read.op);
    if (own) return own.op.value === value ? undefined : this.faults.ownWriteUnseen(own, read);
    const write = writes?.byValue.get(value);
    if (write?.twin) this.#leaveOut(write);
    else if (value === null) this.#addRead(read, undefined);
    else if (!write) this.faults.unwritten(read, value);
    else if (write.entry.status === 'aborted') this.faults.dirty(write, read);
    else if (write.entry === read.entry) this.faults.future(read, write);
    else if (write.next) this.faults.intermediate(write, write.next, read);
    else this.#addRead(read, write.op);
  }

  addListReads(name: Value, reads: ListRead[], writes: KeyWrites | undefined): void {
    const byValue: KeyWrites['byValue'] = writes?.byValue ?? new Map();
    const twins = new Set<MicroOp['value']>();
    for (const { twin, op } of byValue.values()) if (twin) twins.add(op.value);
    for (const { op } of twins.size > 0 ? reads : []) {
      const twin = elementsOf(op).find((value) => twins.has(value));
      if (twin !== undefined) return this.#leaveOut(byValue.get(twin)!);
    }
    const list = agreedList(reads, (value) => byValue.get(value), this.faults);
    if (!list) return;
    const key = this.#key(name);
    for (const value of list) {
      let write = byValue.get(value)!;
      if (write.previous) continue;
      while (write.next) write = write.next;
      const version = this.#versions.get(write.op)!;
      version.rank = key.known.push(version) - 1;
    }
    key.open = key.open.filter(({ rank }) => rank === UNRANKED);
    // A reader that has appended to the list also saw the version under its own elements.
    for (const read of reads) this.#addRead(read, byValue.get(elementsOf(read.op).at(-1 - read.own.length)!)?.op);
  }

  findBases(): void {
    for (const { reads, writes } of this.facts.nodes) {
      if (reads.length === 0 || writes.length === 0) continue;
      const bases = new Map(reads.toReversed().map(({ version }) => [version.key, version]));
      for (const version of writes) version.base = bases.get(version.key);
    }
  }

  /** The reads of one transaction and key come together, so a repeated one finds its reader last. */
  #addRead({ entry, op }: Act, write: MicroOp | undefined): void {
    const version = write ? this.#versions.get(write)! : this.#key(op.key).known[0]!;
    const reader = this.#places.get(entry)!;
    if (version.readers.at(-1) === reader) return;
    version.readers.push(reader);
    this.facts.nodes[reader]!.reads.push({ version, op });
  }

  #leaveOut({ entry, op }: Act): void {
    this.facts.ambiguity ??= `transaction ${entry.id} ${did(op)}, which is not the only source of that value, so its readers name no writer`;
  }

  #key(name: Value): Key {
    let key = this.#keys.get(name);
    if (key) return key;
    key = { id: this.facts.keys.length, known: [], open: [] };
    key.known.push(this.#version(key, NOBODY, undefined));
    this.#keys.set(name, key);
    this.facts.keys.push(key);
    return key;
  }

  #version(key: Key, writer: number, op: MicroOp | undefined): Version {
    return { id: this.facts.versions++, key, writer, op, readers: [], rank: op ? UNRANKED : 0, base: undefined };
  }
}

export function factsOf(recorded: History): Facts {
  const index = indexWrites(recorded);
  const entries = committedEntries(recorded, index);
  const gatherer = new Gatherer();
  for (const entry of entries) gatherer.addNode(entry);
  const listReads = new Map<Value, ListRead[]>();
  for (const entry of entries) {
    const own = new Map<Value, Act[]>();
    for (const op of entry.ops) {
      const writes = index.get(op.key);
      if (op.kind !== 'read') append(own, op.key, { entry, op });
      else if (writes ? writes.isList : Array.isArray(op.value))
        append(listReads, op.key, { entry, op, own: own.get(op.key)?.slice() ?? [] });
      else gatherer.addRegisterRead({ entry, op }, own.get(op.key)?.at(-1), writes);
    }
  }
  for (const [name, reads] of listReads) gatherer.addListReads(name, reads, index.get(name));
  gatherer.findBases();
  return { ...gatherer.facts, faults: gatherer.faults.list() };
}
