// dbcop's histories: JSON, bare or wrapped as its command line does, and its text form.
import { InputError } from '../../trace/input-error.js';
import type { Input } from '../../trace/open-input.js';
import { type Entry, type History, inSessionOrder, integerOf, type MicroOp, type Value } from '../history.js';
import { type Form, FormReader, valueOf } from './forms.js';
import { readForms, readLines } from './text.js';

/** A record is a whole session, or the whole file. */
const LONGEST_RECORD = 512 << 20;
const TEXT_EVENT = /^([^\s:=[\]]+)(?::=(\d{1,100})|==(\d{1,100}|\?))$/;

const fieldOf = (form: Form | undefined, field: string): Form | undefined =>
  form instanceof Map ? form.get(field) : undefined;

class Sessions {
  readonly #entries: Entry[] = [];
  #session = 1;
  #place = 0;

  add(ops: MicroOp[], committed: boolean, line: number): void {
    const [session, status] = [String(this.#session), committed ? 'committed' : 'aborted'] as const;
    this.#entries.push({ id: this.nextId, line, status, ops, session, after: undefined });
    this.#place++;
  }

  get nextId(): string {
    return `${this.#session}.${this.#place + 1}`;
  }

  endSession(): void {
    this.#session++;
    this.#place = 0;
  }

  /** Version 0 is the initial state of a variable to which nobody writes 0. */
  finish(file: string): History {
    const zeros = this.#entries.flatMap(({ ops }) => ops.filter(({ value }) => value === 0));
    const written = new Set<Value>(zeros.flatMap(({ kind, key }) => (kind === 'write' ? [key] : [])));
    for (const op of zeros) if (!written.has(op.key)) op.value = null;
    return inSessionOrder(file, this.#entries);
  }
}

/** As dbcop's compact form has it: `["r", variable, version]`, or the same with "w". */
function compacted(event: Form): (Form | undefined)[] {
  if (Array.isArray(event)) return event.length === 3 ? event : [];
  const write = fieldOf(event, '"Write"');
  const body = write ?? fieldOf(event, '"Read"');
  return [write ? '"w"' : '"r"', fieldOf(body, '"variable"'), fieldOf(body, '"version"')];
}

function eventOf(event: Form): MicroOp | undefined {
  const [tag, variable, version = null] = compacted(event);
  const write = tag === '"w"';
  if ((!write && tag !== '"r"') || variable === undefined || (write && version === null)) return undefined;
  return { kind: write ? 'write' : 'read', key: valueOf(variable), value: version === null ? null : valueOf(version) };
}

export async function readDbcopJson(input: Input, file: string): Promise<History> {
  const sessions = new Sessions();
  let [records, wrapped] = [0, false];
  const reader = new FormReader(file, 'json', (record, line) => {
    const refuse = (cause: string): never => {
      throw new InputError(cause, file, line);
    };
    wrapped ||= record instanceof Map;
    if (++records > 1 && wrapped) refuse('a second history starts here; check one at a time');
    const list = wrapped ? fieldOf(record, '"data"') : [record];
    for (const session of Array.isArray(list) ? list : refuse('expected the sessions in "data"')) {
      for (const transaction of Array.isArray(session) ? session : refuse('a session must be a list of transactions')) {
        const [events, committed] = [fieldOf(transaction, '"events"'), fieldOf(transaction, '"committed"')];
        if (!Array.isArray(events) || (committed !== 'true' && committed !== 'false'))
          return refuse(`transaction ${sessions.nextId} needs "events", and "committed" as true or false`);
        const ops = events.map(
          (event) =>
            eventOf(event) ??
            refuse(`transaction ${sessions.nextId} has an event that is not a Read or Write of a variable and version`),
        );
        sessions.add(ops, committed === 'true', line);
      }
      sessions.endSession();
    }
  });
  reader.longestRecord = LONGEST_RECORD;
  await readForms(input, file, reader);
  return sessions.finish(file);
}

export async function readDbcopText(input: Input, file: string): Promise<History> {
  const sessions = new Sessions();
  await readLines(input, file, (whole, line) => {
    const refuse = (): never => {
      throw new InputError('expected transactions such as [x:=1 y==2 z==?], or a line of dashes', file, line);
    };
    const text = whole.split('//', 1)[0]!.trim();
    if (/^-+$/.test(text)) return sessions.endSession();
    const transaction = /\[([^[\]]*)\](!?)\s*/y;
    while (transaction.lastIndex < text.length) {
      const [, events, uncommitted] = transaction.exec(text) ?? refuse();
      const ops = (events!.match(/\S+/g) ?? []).map((event): MicroOp => {
        const [, key, written, read] = TEXT_EVENT.exec(event) ?? refuse();
        return {
          kind: written ? 'write' : 'read',
          key: key!,
          value: read === '?' ? null : integerOf(written ?? read!),
        };
      });
      sessions.add(ops, !uncommitted, line);
    }
  });
  return sessions.finish(file);
}
