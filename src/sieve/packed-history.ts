// Transactions of the core format as columns of numbers: eight bytes for an operation, and about fifty for the rest.
import { duplicateId } from '../dependencies/bad-input.js';
import type { Source, Transaction, VersionOp } from '../trace/events.js';
import type { Isolation, Outcome } from '../trace/records.js';
import { withRoom } from './column.js';
import { Names } from './names.js';
import { codeOf, LARGEST_CODED, versionOf } from './version-codes.js';

export const COMMITTED = 0;
export const ABORTED = 1;
export const UNKNOWN = 2;
const OUTCOMES: Outcome[] = ['committed', 'aborted', 'unknown'];
const ISOLATIONS: (Isolation | undefined)[] = [
  undefined,
  'read-uncommitted',
  'read-committed',
  'repeatable-read',
  'serializable',
];

/** An operation's code is its key's number, shifted left by two, and one of these. */
export const READ = 0;
export const WRITE = 1;
/** A read that follows its own transaction's write, and so has no edges. */
export const INTERNAL = 2;
/** An uncommitted write of a version that a committed one has too. */
export const VOID = 3;
export const NONE = -1;

export function isPackable({ ops, unit, session, source }: Transaction): boolean {
  if (unit !== undefined || source.id !== undefined || (session !== undefined && source.clock !== undefined))
    return false;
  for (const op of ops) {
    if (op.kind !== 'read' && op.kind !== 'write') return false;
    if (typeof op.version === 'bigint' && op.version > LARGEST_CODED) return false;
  }
  return true;
}

const numberIn = (names: Names, name: string | undefined): number => (name === undefined ? NONE : names.numberOf(name));

/** A transaction is known by its place in the order of lines. */
export class PackedHistory {
  size = 0;
  readonly keys = new Names();
  /** Sessions and the names of transactions. */
  readonly labels = new Names();
  /** By transaction. Its operations end where those of the next begin. */
  firstOp = new Uint32Array(1 << 10);
  outcomes = new Uint8Array(1 << 10);
  sessions = new Int32Array(1 << 10);
  /** By operation. */
  codes = new Uint32Array(1 << 12);
  versions: Uint32Array | Float64Array = new Uint32Array(1 << 12);
  readonly #ids = new Names();
  readonly #sources: Source[] = [];
  /** Source, line, name and isolation of each transaction. */
  #notes = new Int32Array(1 << 12);
  /** Keys and labels are unpacked again and again. */
  readonly #keyTexts = new Map<number, string>();
  readonly #labelTexts = new Map<number, string>();

  /** Takes a transaction that `isPackable`. */
  add(transaction: Transaction): void {
    const { id, status, session, name, isolation, source, line } = transaction;
    const index = this.#ids.numberOf(id);
    if (index < this.size) throw duplicateId(transaction, this.unpack(index));
    this.size++;
    if (this.size >= this.firstOp.length) {
      this.firstOp = withRoom(this.firstOp, this.size + 1);
      this.outcomes = withRoom(this.outcomes, this.firstOp.length);
      this.sessions = withRoom(this.sessions, this.firstOp.length);
      this.#notes = withRoom(this.#notes, this.firstOp.length * 4);
    }
    if (this.#sources.at(-1) !== source) this.#sources.push(source);
    this.outcomes[index] = OUTCOMES.indexOf(status);
    this.sessions[index] = numberIn(this.labels, session);
    this.#notes[index * 4] = this.#sources.length - 1;
    this.#notes[index * 4 + 1] = line;
    this.#notes[index * 4 + 2] = numberIn(this.labels, name);
    this.#notes[index * 4 + 3] = ISOLATIONS.indexOf(isolation);
    this.firstOp[index + 1] = this.#addOps(this.firstOp[index]!, transaction.ops as VersionOp[]);
  }

  unpack(index: number): Transaction {
    const ops: VersionOp[] = [];
    for (let op = this.firstOp[index]!; op < this.firstOp[index + 1]!; op++) {
      const code = this.codes[op]!;
      if ((code & 3) === VOID) continue;
      const key = textOf(this.keys, this.#keyTexts, code >>> 2)!;
      ops.push({ kind: (code & 3) === WRITE ? 'write' : 'read', key, version: versionOf(this.versions[op]!) });
    }
    return {
      type: 'transaction',
      id: this.#ids.nameOf(index),
      status: OUTCOMES[this.outcomes[index]!]!,
      ops,
      source: this.#sources[this.#notes[index * 4]!]!,
      line: this.#notes[index * 4 + 1]!,
      session: textOf(this.labels, this.#labelTexts, this.sessions[index]!),
      name: textOf(this.labels, this.#labelTexts, this.#notes[index * 4 + 2]!),
      isolation: ISOLATIONS[this.#notes[index * 4 + 3]!],
    };
  }

  #addOps(first: number, ops: VersionOp[]): number {
    let at = first;
    if (at + ops.length > this.codes.length) {
      this.codes = withRoom(this.codes, at + ops.length);
      this.versions = withRoom(this.versions, this.codes.length);
    }
    for (const { kind, key, version } of ops) {
      const code = codeOf(version);
      if (code > 0xffff_ffff && this.versions instanceof Uint32Array) this.#widen(at);
      this.codes[at] = this.keys.numberOf(key) * 4 + (kind === 'write' ? WRITE : READ);
      this.versions[at++] = code;
    }
    return at;
  }

  #widen(used: number): void {
    const narrow = this.versions;
    this.versions = new Float64Array(narrow.length);
    this.versions.set(narrow.subarray(0, used));
  }
}

const MOST_TEXTS = 1 << 16;

function textOf(names: Names, texts: Map<number, string>, number: number): string | undefined {
  if (number === NONE) return undefined;
  let text = texts.get(number);
  if (text === undefined) {
    if (texts.size === MOST_TEXTS) texts.clear();
    texts.set(number, (text = names.nameOf(number)));
  }
  return text;
}
