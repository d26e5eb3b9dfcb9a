// One transaction as a list of acts: what each statement did to one row or one set of rows, apart from the values.
import { sameStatement } from '../dependencies/story.js';
import type { Statement } from '../findings/finding.js';
import { shapeOf } from '../findings/identity.js';
import type { Access, Op, RowSearch, RowWrite, Transaction, VersionOp } from '../trace/events.js';
import type { Isolation, LockRecord } from '../trace/records.js';
import type { Store } from './advice.js';

/** What all runs of an act share. */
export interface Role {
  id: number;
  type: 'read' | 'search' | 'insert' | 'update' | 'delete' | 'refused' | 'lock' | 'unlock';
  statement: Statement;
  /** What stands for it in a fingerprint. */
  shape: string | undefined;
  /** Tells tables apart. */
  table: string;
  /** Absent for locks and in the core format. */
  access?: Access;
  shared?: boolean;
  /** For a lock on a table, its name without the schema. */
  wholeTable?: string;
}

export interface Act {
  role: Role;
  time: number;
  /** The row, where it names one. */
  row?: string;
  /** Columns with a known value: `ROW` and the identity first, or a search's equalities. */
  columns: readonly string[];
  values: (string | undefined)[];
  /** The statement that it is part of also searched, and this is a row that it found. */
  found?: boolean;
  /** A search that returned no row whose key is known. */
  empty?: boolean;
  /** A search that holds what it finds, as a write's own WHERE does. */
  locked?: boolean;
  /** Columns that a search tests by more than one equality. */
  tested?: string[];
  /** A search that also returned rows which nothing else touched. */
  listsMore?: boolean;
  /** A Redis read of what was not there. */
  absent?: boolean;
  /** For a write, what its own statement read of the row under the lock. */
  reads?: string[];
}

/** A transaction, or a lock statement outside any. */
export interface Part {
  store: Store;
  isolation?: Isolation;
  snapshotIsolation?: boolean;
  acts: Act[];
}

const MAX_ROWS = 1000;
const MAX_COLUMNS = 64;
export const KEY = ['key'];
/** Holds a row's key among its columns. A key and a cell are hashed differently, so they compare only in clear. */
export const ROW = '';

export const rowOf = ({ role, row }: Act): string => `${role.table} ${row}`;
export const isWrite = ({ type }: Role): boolean => type === 'insert' || type === 'update' || type === 'delete';

/** A key without what varies between its kin: `cart:17` and `cart:ann` are both `cart:#`. */
export function patternOf(key: string): string {
  const pattern = key.replace(/[\da-f-]{16,}|\d+/gi, '#');
  return pattern === key ? key.replace(/(?<=[:/])[^:/]+$/, '#') : pattern;
}

export function identityOf({ table }: Access): readonly string[] {
  return table.store || table.identity.length === 0 ? KEY : table.identity;
}

/** A row's key, and then its identity's cells where the key shows them. A hashed key does not. */
function identityValues(key: string, identity: readonly string[]): (string | undefined)[] {
  if (identity === KEY) return [key];
  try {
    const parts: unknown = identity.length > 1 && key.startsWith('[') && JSON.parse(key);
    if (Array.isArray(parts) && parts.length === identity.length) return [key, ...parts.map(String)];
  } catch {
    // It only began like a list.
  }
  return [key, ...identity.map(() => undefined)];
}

const rowColumns = (identity: readonly string[]): readonly string[] => (identity === KEY ? KEY : [ROW, ...identity]);

function storeOf({ ops, committing }: Transaction): Store {
  const [op] = ops;
  if (!op || !('access' in op)) return 'core';
  return op.access.table.store ?? (committing === undefined ? 'postgresql' : 'mysql');
}

export class ActReader {
  readonly #roles = new Map<string, Role>();
  readonly #byAccess = new WeakMap<Access, Role>();
  readonly #described = new WeakMap<Access, { columns: string[]; places: number[] }>();

  get size(): number {
    return this.#roles.size;
  }

  partOf(transaction: Transaction): Part {
    const { ops, isolation, snapshotIsolation, name } = transaction;
    const acts: Act[] = [];
    for (let start = 0, end = 1; start < ops.length; start = end++) {
      while (end < ops.length && sameStatement(ops[end - 1], ops[end]!)) end++;
      const op = ops[start]!;
      if ('access' in op) this.#addStatement(acts, ops.slice(start, end));
      else acts.push(this.#coreAct(op, name));
    }
    return { store: storeOf(transaction), ...(isolation && { isolation }), snapshotIsolation, acts };
  }

  lockAct(lock: LockRecord, type: 'lock' | 'unlock'): Act {
    const { sql, site, mode, target, table } = lock;
    const role = this.#intern(JSON.stringify([type, sql, site, mode, table]), () => ({
      type,
      statement: site ? { text: sql, site } : { text: sql },
      shape: undefined,
      table: `${target} lock`,
      shared: mode === 'shared',
      wholeTable: table,
    }));
    return { role, time: lock.time, columns: KEY, values: [lock.name ?? lock.table] };
  }

  #intern(key: string, make: () => Omit<Role, 'id'>): Role {
    let role = this.#roles.get(key);
    if (!role) this.#roles.set(key, (role = { id: this.#roles.size, ...make() }));
    return role;
  }

  #coreAct({ kind, key }: VersionOp, name: string | undefined): Act {
    const table = patternOf(key);
    const role = this.#intern(JSON.stringify([kind, table, name]), () => ({
      type: kind === 'read' ? 'read' : 'update',
      statement: { text: `${kind} ${table}` },
      shape: name,
      table,
    }));
    return { role, time: 0, row: key, columns: KEY, values: [key] };
  }

  #roleOf(access: Access): Role {
    let role = this.#byAccess.get(access);
    if (role) return role;
    const { table, mode, sql, site, columns, locking, onConflict } = access;
    const shape = shapeOf(access);
    role = this.#intern(JSON.stringify([mode, table.key, shape, site, columns, locking, onConflict]), () => ({
      type: mode,
      statement: site ? { text: sql, site } : { text: sql },
      shape,
      table: table.key,
      access,
    }));
    this.#byAccess.set(access, role);
    return role;
  }

  #addStatement(acts: Act[], ops: Op[]): void {
    const first = acts.length;
    for (const op of ops) {
      if (!('access' in op)) continue;
      const [role, { time, access }] = [this.#roleOf(op.access), op];
      const beside = (kind: Op['kind']): Op[] =>
        ops.filter((it) => it.kind === kind && 'access' in it && it.access.table === access.table);
      if (op.kind === 'refusal') acts.push({ role, time, columns: [], values: [] });
      else if (op.kind === 'row-search') {
        const [filter, { identity }, reads] = [access.filter ?? [], access.table, beside('row-read')];
        const writes = [...beside('row-write'), ...beside('refusal')];
        const guard = writes.flatMap((it) => ('access' in it && it.access.guard) || []);

        const rechecks = (it: Op): boolean =>
          'access' in it && it.access.locking && filter.every((column) => it.access.columns.includes(column));
        const locked = writes.length > 0 && (op.view.locked || reads.some(rechecks));
        const byKey = writes.length > 0 && identity.length > 0 && identity.every((it) => filter.includes(it));
        // The WHERE of a write by key is part of that write. A subquery that picks the key is not.
        if (byKey && (locked || filter.every((it) => identity.includes(it) || guard.includes(it)))) continue;
        acts.push({ ...searchAct(role, op, reads.length + beside('row-write').length === 0), locked });
      } else if (op.kind === 'row-write') {
        op.keys.slice(0, MAX_ROWS).forEach((_, index) => acts.push(this.#writeAct(role, op, index)));
      } else {
        const [identity, found] = [identityOf(access), ops.length > 1 && beside('row-search').length > 0];
        const [columns, { absent }] = [rowColumns(identity), access];
        for (const row of op.keys.slice(0, MAX_ROWS))
          acts.push({ role, time, row, columns, values: identityValues(row, identity), found, absent });
      }
    }
    if (ops.length > 1) acts.push(...joinGuards(acts.splice(first)));
  }

  #writeAct(role: Role, op: RowWrite, index: number): Act {
    const { access, time } = op;
    const [row, identity] = [op.keys[index]!, identityOf(access)];
    let described = this.#described.get(access);
    if (!described) {
      const all = access.table.store ? [] : access.table.columns;
      const rest = all.filter((column) => !identity.includes(column)).slice(0, MAX_COLUMNS);
      described = { columns: [...rowColumns(identity), ...rest], places: rest.map((column) => all.indexOf(column)) };
      this.#described.set(access, described);
    }
    const image = (access.mode === 'delete' ? op.old : op.new)?.[index];
    const values = identityValues(row, identity);
    if (identity !== KEY)
      identity.forEach((it, at) => (values[at + 1] ??= image?.[access.table.columns.indexOf(it)] || undefined));
    for (const place of described.places) values.push(image?.[place] || undefined);
    return { role, time, row, columns: described.columns, values };
  }
}

function searchAct(role: Role, { where, time }: RowSearch, empty: boolean): Act {
  const act = { role, time, columns: [] as string[], values: [] as Act['values'], tested: [] as string[], empty };
  for (const { column, op, values } of where) {
    if (op !== 'in' || values?.length !== 1) act.tested.push(column);
    else if (!act.columns.includes(column)) {
      act.columns.push(column);
      act.values.push(values[0]);
    }
  }
  return act;
}

/** A statement's read of a row that it holds and writes is one atomic step with that write. */
function joinGuards(acts: Act[]): Act[] {
  const writes = new Map(acts.filter(({ role }) => isWrite(role)).map((act) => [act.role.table + act.row, act]));
  return acts.filter(({ role: { type, table, access }, row, found }) => {
    const write = type === 'read' && (access!.locking || !found) && writes.get(table + row);
    if (write) write.reads = [...(write.reads ?? []), ...access!.columns];
    return !write;
  });
}
