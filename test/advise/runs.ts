// Serial traces in a few words: statements on rows, grouped into transactions and units.
import { Adviser, type AdviseOptions } from '../../src/advise/advise.js';
import type { Access, Op, Table, TraceEvent, Transaction } from '../../src/trace/events.js';
import type { AccessMode, Isolation, LockRecord } from '../../src/trace/records.js';

let clock = 0;
const source = { file: 'app.jsonl', clock: 'host' };

export function table(name: string, rest: Partial<Table> = {}) {
  const it: Table = { key: name, name, columns: ['id', 'owner', 'n', 'rev'], identity: ['id'], ...rest };
  const step = (mode: AccessMode, sql: string, columns: string[], more: Partial<Access>) => ({
    access: { table: it, mode, sql: `${sql} ${name}`, columns, locking: false, relative: false, ...more },
    time: ++clock,
  });
  const write = (mode: AccessMode, columns: string[], id: unknown, owner: unknown, more: Partial<Access>): Op => ({
    kind: 'row-write',
    ...step(mode, `${mode} ${columns.join()}`, columns, more),
    position: clock,
    keys: [`${id}`],
    new: [[`${id}`, owner !== undefined && `${owner}`, false, false]],
  });
  return {
    read: (id: unknown, columns = ['n'], more: Partial<Access> = {}): Op => ({
      kind: 'row-read',
      ...step(
        'read',
        `select ${columns.join()}${more.locking ? ' for update' : ''}`,
        [...it.identity, ...columns],
        more,
      ),
      view: {},
      keys: [`${id}`],
    }),
    search: (owner: unknown, more: Partial<Access> = {}): Op => ({
      kind: 'row-search',
      ...step('search', 'select by owner', [], { filter: ['owner'], ...more }),
      view: {},
      where: [{ column: 'owner', op: 'in', values: [`${owner}`] }],
      exact: true,
    }),
    update: (id: unknown, columns = ['n'], more: Partial<Access> = {}) => write('update', columns, id, undefined, more),
    insert: (id: unknown, owner: unknown, more: Partial<Access> = {}) => write('insert', it.columns, id, owner, more),
  };
}

export const pg = (ops: Op[], isolation: Isolation = 'read-committed'): Transaction => ({ ...atomic(ops), isolation });

export const mysql = (ops: Op[], isolation: Isolation = 'repeatable-read'): Transaction => ({
  ...pg(ops, isolation),
  committing: clock,
});

export const atomic = (ops: Op[]): Transaction => ({
  type: 'transaction',
  id: `t${++clock}`,
  status: 'committed',
  ops,
  source,
  line: clock,
});

export function unit(name: string, ...events: (Transaction | LockRecord)[]): TraceEvent[] {
  const id = `u${++clock}`;
  return [...events.map((event) => ({ ...event, unit: id })), { type: 'unit', id, name }];
}

export function lock(name: string, rest: Partial<LockRecord> = {}): LockRecord {
  const common = { type: 'lock', action: 'acquire', target: 'name', mode: 'exclusive', until: 'release' } as const;
  return { ...common, name, time: ++clock, sql: 'select lock(?)', connection: 'c', ...rest };
}

/** Plays `run` once for each number from 1. */
export function adviseOn(run: (n: number) => (TraceEvent | TraceEvent[])[], times = 3, options: AdviseOptions = {}) {
  const adviser = new Adviser();
  for (let n = 1; n <= times; n++) adviser.add(run(n).flat());
  return adviser.finish(options);
}
