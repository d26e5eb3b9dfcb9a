import type { Access, Op } from './events.js';
import * as check from './fields.js';
import { Malformed, optional, type Fields } from './fields.js';
import type { Condition, StoredView } from './records.js';

const comparison = check.oneOf<Condition['op']>('in', 'not-in', 'null', 'not-null', '<', '<=', '>', '>=');

export function defined<Entry>(dictionary: Map<number, Entry>, id: unknown, field: string): Entry {
  const entry = dictionary.get(check.natural(id, field));
  if (entry) return entry;
  throw new Malformed(`${field} ${id} is not defined between the last header and this line`);
}

function versionOp(op: Fields): Op {
  const version = check.version(op.version, 'version');
  if (op.write == null) return { kind: 'read', key: check.name(op.read, 'read'), version };
  if (op.read != null) throw new Malformed('it cannot have both "read" and "write"');
  if (version === 0) throw new Malformed('a write cannot have version 0, which is the initial state');
  return { kind: 'write', key: check.name(op.write, 'write'), version };
}

const viewOf = (op: Fields): StoredView => ({
  snapshot: optional(check.snapshot, op.snapshot, 'snapshot'),
  before: optional(check.snapshot, op.before, 'before'),
  // Often the same text, which is then kept once.
  after: optional(check.snapshot, op.after === op.before ? op.before : op.after, 'after'),
  until: optional(check.number, op.until, 'until'),
  since: optional(check.number, op.since, 'since'),
  locked: op.locked === true || undefined,
  dirty: op.dirty === true || undefined,
  from: optional(check.number, op.from, 'from'),
  to: optional(check.number, op.to, 'to'),
});

function condition(stored: unknown): Condition {
  if (!check.isFields(stored)) throw new Malformed(`a condition must be an object, not ${check.show(stored)}`);
  const values = optional(check.texts, stored.values, 'values');
  return { column: check.text(stored.column, 'column'), op: comparison(stored.op, 'op'), values };
}

function rowOp(op: Fields, accesses: Map<number, Access>): Op {
  if (op.access === undefined) throw new Malformed('it needs "read" or "write"');
  const access = defined(accesses, op.access, 'access');
  const time = check.number(op.time, 'time');
  if (access.mode === 'refused') return { kind: 'refusal', access, time };
  if (access.mode === 'search') {
    const where = check.list(op.where, 'where').map(condition);
    const asked = optional(check.text, op.asked, 'asked');
    return { kind: 'row-search', access, time, view: viewOf(op), where, exact: op.exact === true, asked };
  }
  const keys = check.texts(op.keys, 'keys');
  if (access.mode === 'read') {
    return {
      kind: 'row-read',
      access,
      time,
      view: viewOf(op),
      keys,
      values: optional(check.rows, op.values, 'values'),
    };
  }
  return {
    kind: 'row-write',
    access,
    time,
    position: check.version(op.position, 'position'),
    earliest: optional(check.version, op.earliest, 'earliest'),
    done: optional(check.number, op.done, 'done'),
    keys,
    new: optional(check.rows, op.new, 'new'),
    old: optional(check.rows, op.old, 'old'),
  };
}

export function decodeOps(stored: unknown[], accesses: Map<number, Access>): Op[] {
  return stored.map((op, index) => {
    try {
      if (!check.isFields(op)) throw new Malformed(`it must be an object, not ${check.show(op)}`);
      return op.read == null && op.write == null ? rowOp(op, accesses) : versionOp(op);
    } catch (error) {
      throw error instanceof Malformed ? new Malformed(`operation ${index + 1}: ${error.message}`) : error;
    }
  });
}
