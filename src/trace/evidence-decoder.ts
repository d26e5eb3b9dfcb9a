// Decodes what rules interleavings out: constraints, locks, guards and scripts.
import * as check from './fields.js';
import { Malformed, optional, type Fields } from './fields.js';
import type { Constraint, LockRecord, Precautions, ScriptRecord } from './records.js';

const sharing = check.oneOf('row', 'key');
const resolution = check.oneOf('update', 'ignore');
const action = check.oneOf('acquire', 'release');
const target = check.oneOf('name', 'table');
const mode = check.oneOf('exclusive', 'shared');
const duration = check.oneOf('transaction', 'release');

export const constraints = (value: unknown, field: string): Constraint[] =>
  check.list(value, field).map((stored) => {
    if (!check.isFields(stored)) throw new Malformed(`a constraint must be an object, not ${check.show(stored)}`);
    return {
      columns: check.texts(stored.columns, `${field}[].columns`),
      partial: optional(check.texts, stored.partial, `${field}[].partial`),
      expression: stored.expression === true || undefined,
      exclusion: stored.exclusion === true || undefined,
    };
  });

export const precautions = (access: Fields): Precautions => ({
  shared: optional(sharing, access.shared, 'shared'),
  skipLocked: access.skipLocked === true || undefined,
  onConflict: optional(resolution, access.onConflict, 'onConflict'),
  guard: optional(check.texts, access.guard, 'guard'),
  expects: optional(check.texts, access.expects, 'expects'),
  absent: access.absent === true || undefined,
});

export const lock = (record: Fields): LockRecord => ({
  type: 'lock',
  action: action(record.action, 'action'),
  name: record.action === 'acquire' ? check.name(record.name, 'name') : optional(check.name, record.name, 'name'),
  target: target(record.target, 'target'),
  table: optional(check.text, record.table, 'table'),
  mode: mode(record.mode, 'mode'),
  until: duration(record.until, 'until'),
  time: check.number(record.time, 'time'),
  sql: check.text(record.sql, 'sql'),
  site: optional(check.site, record.site, 'site'),
  connection: check.name(record.connection, 'connection'),
  transaction: optional(check.name, record.transaction, 'transaction'),
  unit: optional(check.name, record.unit, 'unit'),
});

export const script = (record: Fields): ScriptRecord => ({
  type: 'script',
  time: check.number(record.time, 'time'),
  sql: check.text(record.sql, 'sql'),
  site: optional(check.site, record.site, 'site'),
  unit: check.name(record.unit, 'unit'),
});
