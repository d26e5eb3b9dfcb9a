// Jepsen's list-append and rw-register histories, in EDN or JSON.
import { append } from '../../dependencies/sorted.js';
import { InputError } from '../../trace/input-error.js';
import type { Input } from '../../trace/open-input.js';
import { printable } from '../../trace/printable.js';
import type { Outcome } from '../../trace/records.js';
import { shown } from '../anomaly.js';
import type { Entry, History, MicroOp, Value } from '../history.js';
import { type Dialect, type Form, FormReader, valueOf } from './forms.js';
import { readForms } from './text.js';

/** By each way to spell a keyword. */
const spellings = <Meaning>(meanings: Record<string, Meaning>): Map<Form | undefined, Meaning> =>
  new Map(
    Object.entries(meanings).flatMap(([word, meaning]) =>
      [`:${word}`, `"${word}"`, `":${word}"`].map((each) => [each, meaning]),
    ),
  );

const TYPES = spellings<Outcome | 'invoke'>({ invoke: 'invoke', ok: 'committed', fail: 'aborted', info: 'unknown' });
const KINDS = spellings<MicroOp['kind']>({ r: 'read', w: 'write', append: 'append' });
const NEMESIS = spellings({ nemesis: true });
const TRANSACTION = spellings({ txn: true });
const OTHER_WORKLOAD =
  'the value is not a list of r, w and append operations; only list-append and rw-register histories can be checked';
/** Open invocations of one process that are compared with a completion. Jepsen itself has one. */
const MOST_COMPARED = 16;

function microOpOf(form: Form): MicroOp | undefined {
  const kind = Array.isArray(form) && form.length >= 2 && form.length <= 3 ? KINDS.get(form[0]) : undefined;
  if (!kind) return undefined;
  const [, key = null, value = null] = form as Form[];
  if (kind === 'read' && Array.isArray(value)) return { kind, key: valueOf(key), value: value.map(valueOf) };
  return { kind, key: valueOf(key), value: value === null && kind !== 'append' ? null : valueOf(value) };
}

const writesOf = (ops: MicroOp[]): string => JSON.stringify(ops.filter(({ kind }) => kind !== 'read'));

class Pairing {
  readonly history: History;
  /** By process. */
  readonly #open = new Map<Value, Entry[]>();
  readonly #latest = new Map<Value, Entry>();
  /** The line of the first skipped operation that is not the nemesis's. */
  firstForeign: number | undefined;
  /** Invocations whose reads already have a value, which a completion other than ok only repeats. */
  readonly #prefilled = new Set<Entry>();
  #records = 0;
  #lastIndex = -Infinity;

  constructor(file: string) {
    this.history = { file, entries: [], skipped: 0 };
  }

  add(record: Form, line: number): void {
    const refuse = (cause: string): never => {
      throw new InputError(cause, this.history.file, line);
    };
    if (!(record instanceof Map))
      return refuse(`expected a Jepsen operation, not ${printable(shown(valueOf(record)))}`);
    const field = (keyword: string, text: string): Form => record.get(keyword) ?? record.get(text) ?? null;
    const [worker, value] = [field(':process', '"process"'), field(':value', '"value"')];
    const place = this.#records++;
    const id = this.#idOf(field(':index', '"index"'), place);
    const type = TYPES.get(field(':type', '"type"')) ?? refuse('an operation needs a type of invoke, ok, fail or info');
    const ops = Array.isArray(value) ? value.map(microOpOf) : undefined;
    // Under another function's name, an empty list is what a set or a queue held.
    const name = ops?.length === 0 ? field(':f', '"f"') : null;
    const isTransaction = (ops?.every((op) => op !== undefined) ?? false) && (name === null || TRANSACTION.has(name));
    const unreported = value === null && type !== 'invoke' && (this.#open.get(valueOf(worker))?.length ?? 0) > 0;
    if (NEMESIS.has(worker) || (!isTransaction && !unreported && (value === null || typeof worker === 'string'))) {
      if (!NEMESIS.has(worker)) this.firstForeign ??= line;
      return void this.history.skipped++;
    }
    if (!isTransaction && (!unreported || type === 'committed')) refuse(OTHER_WORKLOAD);
    this.#pair(valueOf(worker), type, ops as MicroOp[] | undefined, { id, line, place });
  }

  #pair(
    worker: Value,
    type: Outcome | 'invoke',
    ops: MicroOp[] | undefined,
    at: { id: string; line: number; place: number },
  ): void {
    const invoked = type === 'invoke' ? undefined : this.#takeOpen(worker, ops);
    const entry = invoked ?? this.#begin(worker);
    entry.id = at.id;
    entry.line = at.line;
    if (type === 'invoke') {
      entry.ops = ops!.filter(({ kind }) => kind !== 'read');
      if (ops!.some(({ kind, value }) => kind === 'read' && value !== null)) this.#prefilled.add(entry);
      entry.began = at.place;
      return append(this.#open, worker, entry);
    }
    entry.status = type;
    const repeats = this.#prefilled.delete(entry);
    const isKnown = ({ kind, value }: MicroOp): boolean => kind !== 'read' || (value !== null && !repeats);
    if (ops) entry.ops = type === 'committed' ? ops : ops.filter(isKnown);
    if (type !== 'committed') return;
    if (invoked) entry.ended = at.place;
    if (entry.session !== undefined) this.#latest.set(worker, entry);
  }

  /** Its outcome is unknown until it completes. */
  #begin(worker: Value): Entry {
    const [session, after] = [worker === 'nil' ? undefined : String(worker), this.#latest.get(worker)];
    const entry: Entry = {
      id: '',
      line: 0,
      status: 'unknown',
      ops: [],
      session,
      after,
      began: undefined,
      ended: undefined,
    };
    this.history.entries.push(entry);
    return entry;
  }

  /** The process's last invocation, unless an earlier one that is still open has these very writes. */
  #takeOpen(worker: Value, ops: MicroOp[] | undefined): Entry | undefined {
    const waiting = this.#open.get(worker) ?? [];
    if (waiting.length < 2 || !ops) return waiting.pop();
    const [recent, writes] = [waiting.slice(-MOST_COMPARED), writesOf(ops)];
    const match = recent.findLastIndex((entry) => writesOf(entry.ops) === writes);
    return match < 0 ? waiting.pop() : waiting.splice(match - recent.length, 1)[0];
  }

  /** The operation's index where that is unique, and else its place in the file. */
  #idOf(index: Form, place: number): string {
    if (typeof index !== 'number' || index <= this.#lastIndex) return `#${place}`;
    this.#lastIndex = index;
    return String(index);
  }
}

export async function readJepsen(input: Input, file: string, dialect: Dialect): Promise<History> {
  const pairing = new Pairing(file);
  await readForms(input, file, new FormReader(file, dialect, (record, line) => pairing.add(record, line)));
  const { history: recorded, firstForeign } = pairing;
  if (recorded.entries.length === 0 && firstForeign !== undefined)
    throw new InputError(OTHER_WORKLOAD, file, firstForeign);
  return recorded;
}
