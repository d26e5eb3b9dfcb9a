import { duplicateVersion } from '../dependencies/bad-input.js';
import { COMMITTED, type PackedHistory, WRITE } from './packed-history.js';
import { versionOf } from './version-codes.js';

/** Steps tried from the last answer before a binary search. Lines tend to come in the order of their versions. */
const NEARBY = 3;

/** The committed writes, by key and then by version. A write is known by its slot in that order. */
export class VersionOrder {
  /** By key. Its slots end where those of the next begin. */
  readonly firstSlot: Uint32Array;
  /** By slot. */
  readonly writers: Int32Array;
  readonly versions: Uint32Array | Float64Array;
  readonly #lastAnswers: Uint32Array;

  /** Throws an `InputError` if a version was written twice. */
  constructor(history: PackedHistory) {
    const { size, firstOp, outcomes, codes, versions, keys } = history;
    const first = (this.firstSlot = new Uint32Array(keys.size + 1));
    const eachWrite = (visit: (key: number, writer: number, op: number) => void): void => {
      for (let writer = 0; writer < size; writer++) {
        if (outcomes[writer] !== COMMITTED) continue;
        for (let op = firstOp[writer]!; op < firstOp[writer + 1]!; op++)
          if ((codes[op]! & 3) === WRITE) visit(codes[op]! >>> 2, writer, op);
      }
    };
    eachWrite((key) => first[key + 1]!++);
    for (let key = 0; key < keys.size; key++) first[key + 1]! += first[key]!;
    this.writers = new Int32Array(first[keys.size]!);
    this.versions = new (versions instanceof Uint32Array ? Uint32Array : Float64Array)(first[keys.size]!);
    const next = first.slice();
    eachWrite((key, writer, op) => {
      const slot = next[key]!++;
      this.writers[slot] = writer;
      this.versions[slot] = versions[op]!;
    });
    for (let key = 0; key < keys.size; key++) {
      if (this.#firstDisorder(key) === undefined) continue;
      this.#sort(key);
      const twin = this.#firstDisorder(key);
      if (twin === undefined) continue;
      const [rival, writer] = [twin - 1, twin].map((slot) => history.unpack(this.writers[slot]!));
      throw duplicateVersion(writer!, keys.nameOf(key), versionOf(this.versions[twin]!), rival);
    }
    this.#lastAnswers = first.slice();
  }

  /** The key's first slot with a later version, or the end of its slots. */
  after(key: number, version: number): number {
    const { versions } = this;
    let low = this.firstSlot[key]!;
    let high = this.firstSlot[key + 1]!;
    let probe = this.#lastAnswers[key]!;
    for (let tries = 0; low < high; tries++) {
      if (tries >= NEARBY || probe < low) probe = (low + high) >>> 1;
      else if (probe >= high) probe = high - 1;
      if (versions[probe]! <= version) low = ++probe;
      else high = probe--;
    }
    return (this.#lastAnswers[key] = low);
  }

  /** Whether the slot before `after` holds this very version. */
  isWritten(key: number, version: number, after = this.after(key, version)): boolean {
    return after > this.firstSlot[key]! && this.versions[after - 1] === version;
  }

  #firstDisorder(key: number): number | undefined {
    for (let slot = this.firstSlot[key]! + 1; slot < this.firstSlot[key + 1]!; slot++)
      if (this.versions[slot]! <= this.versions[slot - 1]!) return slot;
    return undefined;
  }

  #sort(key: number): void {
    const start = this.firstSlot[key]!;
    const versions = this.versions.slice(start, this.firstSlot[key + 1]);
    const writers = this.writers.slice(start, this.firstSlot[key + 1]);
    const order = Uint32Array.from(versions.keys()).sort((a, b) => versions[a]! - versions[b]! || a - b);
    order.forEach((from, offset) => {
      this.versions[start + offset] = versions[from]!;
      this.writers[start + offset] = writers[from]!;
    });
  }
}
