import type { GapReason } from '../../src/trace/gaps.js';
import type {
  CallSite,
  Cell,
  Condition,
  ConflictRecord,
  HintRecord,
  LockRecord,
  ScriptRecord,
  StoredOp,
  TraceRecord,
  TransactionRecord,
  ValueMode,
} from '../../src/trace/records.js';
import type { TraceSink } from '../../src/trace/sink.js';
import type { CapturedAccess, CapturedOp, CapturedTable, CapturedTransaction, Observer, Value } from './captured.js';
import type { Unit } from './context.js';
import { secretHasher, type Hasher } from './hasher.js';

/** Past this many rows of one statement, only keys are stored. */
const ROWS_WITH_VALUES = 50;
/** A longer list of values in a condition is left out. */
const LONGEST_LIST = 100;

/** Turns what adapters saw into trace records. It is the one place where values are hidden. */
export class Recorder implements Observer {
  readonly #sink: TraceSink;
  readonly #hash: Hasher;
  /** The hash, unless values are stored in clear. */
  readonly #hide: Hasher;
  readonly #plain: boolean;
  #tables = new WeakMap<CapturedTable, number>();
  #accesses = new WeakMap<CapturedAccess, Map<CallSite | undefined, number>>();
  #definitions = 0;
  #stopped = false;

  constructor(sink: TraceSink, privacy: { secret: string; values: ValueMode }) {
    this.#sink = sink;
    this.#plain = privacy.values === 'plain';
    this.#hash = secretHasher(privacy.secret);
    this.#hide = this.#plain ? (_domain, text) => text : this.#hash;
  }

  get stopped(): boolean {
    return this.#stopped;
  }

  stop(): void {
    this.#stopped = true;
  }

  transaction(transaction: CapturedTransaction): void {
    const { id, status, start, end, unit, session, xid, isolation } = transaction;
    this.#write((records) => {
      const record: TransactionRecord = {
        id,
        status: status === 'committed' ? undefined : status,
        session: session === undefined ? undefined : this.#hide('session', session),
        unit: unit?.id,
        start,
        committing: transaction.committing,
        end,
        xid,
        isolation,
        snapshotIsolation: transaction.snapshotIsolation,
        ops: transaction.ops.map((op) => this.#op(op, records)),
      };
      records.push(record);
    });
    if (unit) this.#closeWith(unit);
  }

  conflicts(conflicts: ConflictRecord[]): void {
    this.#write((records) => records.push(...conflicts));
  }

  lock(lock: LockRecord): void {
    this.#write((records) => records.push({ ...lock, name: lock.name && this.#hash('lock', lock.name) }));
  }

  script(script: ScriptRecord): void {
    this.#write((records) => records.push(script));
  }

  gap(reason: GapReason, sql?: string, site?: CallSite): void {
    this.#write((records) => records.push({ type: 'gap', reason, count: 1, sql, site }));
  }

  hint(hint: HintRecord['hint']): void {
    this.#write((records) => records.push({ type: 'hint', hint }));
  }

  #closeWith(unit: Unit): void {
    unit.whenOver.set(this, () =>
      this.#write((records) => records.push({ type: 'unit', id: unit.id, name: unit.name })),
    );
  }

  #write(compose: (records: TraceRecord[]) => void): void {
    if (this.#stopped) return;
    this.#sink.write((fresh) => {
      if (fresh) {
        this.#tables = new WeakMap();
        this.#accesses = new WeakMap();
      }
      const records: TraceRecord[] = [];
      compose(records);
      return records;
    });
  }

  #op(op: CapturedOp, records: TraceRecord[]): StoredOp {
    const { table, columns } = op.access;
    const [access, time] = [this.#access(op.access, op.site, records), op.time];
    if (op.kind === 'read') {
      const { snapshot, before, after, since, until, locked, dirty, from, to } = op.view;
      const keys = op.keys.map((key) => this.#hide(table.key, key));
      const values = op.values?.slice(0, ROWS_WITH_VALUES).map((row) => this.#cells(table, columns, row));
      return { access, time, snapshot, before, after, since, until, locked, dirty, from, to, keys, values };
    }
    if (op.kind === 'refusal') return { access, time };
    if (op.kind === 'search') {
      const where = op.where.flatMap((condition) => this.#condition(table, condition) ?? []);
      if (op.exact && where.length === op.where.length) return { access, time, ...op.view, where, exact: true };
      return { access, time, ...op.view, where, asked: this.#hash(`${table.key}\0${op.access.sql}`, op.asked()) };
    }
    const rows = op.rows.slice(0, ROWS_WITH_VALUES);
    const image = (side: 'old' | 'new', only?: string[]): Cell[][] | undefined =>
      rows.some((row) => row[side])
        ? rows.map((row) => this.#cells(table, table.columns, row[side] ?? [], only))
        : undefined;
    const keys = op.rows.map((row) => this.#hide(table.key, row.key));
    return {
      access,
      time,
      position: op.position,
      earliest: op.earliest,
      done: op.done,
      keys,
      new: image('new'),
      old: image('old', columns),
    };
  }

  #condition(table: CapturedTable, { column, op, values }: Condition): Condition | undefined {
    const needsOrder = /[<>]/.test(op);
    if ((needsOrder && !this.#plain) || (values && values.length > LONGEST_LIST)) return undefined;
    return { column, op, values: values?.map((value) => this.#hide(`${table.key}\0${column}`, value)) };
  }

  #cells(table: CapturedTable, columns: string[], row: Value[], only = columns): Cell[] {
    return columns.map((column, index) => {
      const value = row[index];
      if (value === undefined || (only !== columns && !only.includes(column))) return false;
      if (value !== null && table.varying?.has(column)) return '';
      return value === null ? null : this.#hide(`${table.key}\0${column}`, value);
    });
  }

  #access(access: CapturedAccess, site: CallSite | undefined, records: TraceRecord[]): number {
    let bySite = this.#accesses.get(access);
    if (!bySite) this.#accesses.set(access, (bySite = new Map()));
    let id = bySite.get(site);
    if (id !== undefined) return id;
    const table = this.#table(access.table, records);
    bySite.set(site, (id = ++this.#definitions));
    const { mode, sql, columns, filter } = access;
    const [locking, relative] = [access.locking || undefined, access.relative || undefined];
    records.push({
      type: 'access',
      id,
      table,
      mode,
      sql,
      site,
      columns,
      filter,
      locking,
      relative,
      ...access.precautions,
    });
    return id;
  }

  #table(table: CapturedTable, records: TraceRecord[]): number {
    let id = this.#tables.get(table);
    if (id !== undefined) return id;
    this.#tables.set(table, (id = ++this.#definitions));
    const { key, name, columns, identity, store, constraints } = table;
    records.push({ type: 'table', id, key, name, columns, identity, store, constraints });
    return id;
  }
}
