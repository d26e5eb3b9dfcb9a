import type { Access, Source, Table, TraceEvent, Transaction } from './events.js';
import { constraints, lock, precautions, script } from './evidence-decoder.js';
import * as check from './fields.js';
import { Malformed, optional, type Fields } from './fields.js';
import { isGapReason } from './gaps.js';
import { decodeOps, defined } from './op-decoder.js';
import { isDoubt } from './predicates.js';
import { FORMAT_VERSION, type AccessMode, type Effect, type Isolation, type Outcome } from './records.js';

const outcome = check.oneOf<Outcome>('committed', 'aborted', 'unknown');
const mode = check.oneOf<AccessMode>('read', 'search', 'insert', 'update', 'delete', 'refused');
const effect = check.oneOf<Effect>('enters', 'leaves', 'changes');
const isolation = check.oneOf<Isolation>('read-uncommitted', 'read-committed', 'repeatable-read', 'serializable');

export const NO_HEADER = `not an isowatch trace, which starts with the line {"isowatch":${FORMAT_VERSION}}`;
const LOST_HEADER = 'if it is a later piece of one, give every piece before it too';

/** Told of each part as it begins, and again if it is cut off or counts lost records. */
export type PartListener = (source: string, part: number, news?: 'cut-off' | 'counts-loss') => void;

/** Validates the parsed lines of one file, and resolves their references to tables and accesses. */
export class RecordDecoder {
  readonly #file: string;
  readonly #tables = new Map<number, Table>();
  readonly #accesses = new Map<number, Access>();
  readonly #onPart: PartListener | undefined;
  #source: Source | undefined;
  #part: number | undefined;

  constructor(file: string, onPart?: PartListener) {
    this.#file = file;
    this.#onPart = onPart;
  }

  get source(): Source | undefined {
    return this.#source;
  }

  tellOfPart(news?: Parameters<PartListener>[2]): void {
    if (this.#source?.id !== undefined && this.#part !== undefined) this.#onPart?.(this.#source.id, this.#part, news);
  }

  /** Throws `Malformed`. Definitions and unknown types of record give no event. */
  decode(record: unknown, line: number): TraceEvent | undefined {
    if (!check.isFields(record)) {
      throw new Malformed(this.#source ? `a line must be a JSON object, not ${check.show(record)}` : NO_HEADER);
    }
    // A transaction may carry fields of its writer's own, even one named `type`.
    const isTransaction = record.ops !== undefined && record.id !== undefined;
    if (!isTransaction && record.isowatch !== undefined) return this.#header(record);
    const source = this.#source;
    if (!source) throw new Malformed(isTransaction ? `${NO_HEADER}; ${LOST_HEADER}` : NO_HEADER);
    if (isTransaction || record.type == null || record.type === 'transaction') {
      return this.#transaction(record, source, line);
    }
    switch (record.type) {
      case 'table':
        return this.#defineTable(record);
      case 'access':
        return this.#defineAccess(record);
      case 'unit':
        return { type: 'unit', id: check.name(record.id, 'id'), name: check.text(record.name, 'name') };
      case 'conflict':
        return conflict(record);
      case 'lock':
        return lock(record);
      case 'script':
        return script(record);
      case 'hint':
        return record.hint === 'http-server' ? { type: 'hint', hint: record.hint } : undefined;
      case 'gap':
        return gap(record);
      case 'dropped':
        this.tellOfPart('counts-loss');
        return { type: 'dropped', count: check.natural(record.count, 'count') };
      case 'end':
        return { type: 'end', source };
      default:
        return undefined;
    }
  }

  #header(record: Fields): TraceEvent {
    this.#source = undefined;
    this.#tables.clear();
    this.#accesses.clear();
    const format = check.natural(record.isowatch, 'isowatch');
    if (format !== FORMAT_VERSION) {
      const advice = format > FORMAT_VERSION ? 'is newer than this isowatch reads; upgrade it' : 'does not exist';
      throw new Malformed(`trace format version ${format} ${advice}`);
    }
    this.#source = {
      file: this.#file,
      id: optional(check.name, record.source, 'source'),
      clock: optional(check.text, record.clock, 'clock'),
      origin: optional(check.number, record.origin, 'origin'),
      secret: optional(check.text, record.secret, 'secret'),
    };
    this.#part = optional(check.natural, record.part, 'part');
    this.tellOfPart();
    return { type: 'begin', source: this.#source };
  }

  #defineTable(record: Fields): undefined {
    this.#tables.set(check.natural(record.id, 'id'), {
      key: check.text(record.key, 'key'),
      name: check.text(record.name, 'name'),
      columns: check.texts(record.columns, 'columns'),
      identity: check.texts(record.identity, 'identity'),
      store: record.store === 'redis' ? record.store : undefined,
      constraints: optional(constraints, record.constraints, 'constraints'),
    });
  }

  #defineAccess(record: Fields): undefined {
    this.#accesses.set(check.natural(record.id, 'id'), {
      table: defined(this.#tables, record.table, 'table'),
      mode: mode(record.mode, 'mode'),
      sql: check.text(record.sql, 'sql'),
      site: optional(check.site, record.site, 'site'),
      columns: check.texts(record.columns, 'columns'),
      filter: optional(check.texts, record.filter, 'filter'),
      locking: record.locking === true,
      relative: record.relative === true,
      ...precautions(record),
    });
  }

  #transaction(record: Fields, source: Source, line: number): Transaction {
    return {
      type: 'transaction',
      id: check.name(record.id, 'id'),
      status: optional(outcome, record.status, 'status') ?? 'committed',
      ops: decodeOps(check.list(record.ops, 'ops'), this.#accesses),
      source,
      line,
      session: optional(check.name, record.session, 'session'),
      unit: optional(check.name, record.unit, 'unit'),
      name: optional(check.name, record.name, 'name'),
      start: time(record.start, 'start', source),
      end: time(record.end, 'end', source),
      committing: time(record.committing, 'committing', source),
      xid: optional(check.natural, record.xid, 'xid'),
      isolation: optional(isolation, record.isolation, 'isolation'),
      snapshotIsolation: record.snapshotIsolation === true || undefined,
    };
  }
}

/** Without a clock, times are only notes, in whatever form their writer likes. */
function time(value: unknown, field: string, source: Source): number | undefined {
  return source.clock === undefined && typeof value !== 'number' ? undefined : optional(check.number, value, field);
}

function conflict(record: Fields): TraceEvent {
  const [reader, search] = check.list(record.search, 'search');
  const [writer, write, row] = check.list(record.write, 'write');
  if (typeof record.seen !== 'boolean') throw new Malformed('"seen" must be true or false');
  const doubt = optional(check.text, record.doubt, 'doubt');
  return {
    type: 'conflict',
    search: [check.name(reader, 'search[0]'), check.natural(search, 'search[1]')],
    write: [check.name(writer, 'write[0]'), check.natural(write, 'write[1]'), check.natural(row, 'write[2]')],
    seen: record.seen,
    effect: effect(record.effect, 'effect'),
    // A later recorder may know more doubts. It is a doubt all the same.
    doubt: doubt === undefined || isDoubt(doubt) ? doubt : 'unanswered',
  };
}

function gap(record: Fields): TraceEvent {
  const reason = check.text(record.reason, 'reason');
  return {
    type: 'gap',
    // A later recorder may know more reasons. The statement went unobserved all the same.
    reason: isGapReason(reason) ? reason : 'unsupported-statement',
    count: optional(check.natural, record.count, 'count') ?? 1,
    sql: optional(check.text, record.sql, 'sql'),
    site: optional(check.site, record.site, 'site'),
  };
}
