// Templates in the form that the search walks: numbered operations, each with those that it conflicts with.
import type { Dependency, Granularity, LockMode, Operation, Template, TemplateLevel, Term } from './templates.js';

type Columns = readonly string[] | 'all';

/** A slot of the instance, from 0, or a constant, from -1 down. */
export type TermCode = number;

export interface Slot {
  name: string;
  /** For a fresh term, the transaction that makes it. */
  madeIn: number | undefined;
}

export interface Shape<Tag> {
  template: Template<Tag>;
  slots: Slot[];
  steps: Step<Tag>[];
}

export interface Step<Tag> {
  id: number;
  shape: Shape<Tag>;
  position: number;
  transaction: number;
  level: TemplateLevel;
  operation: Operation<Tag>;
  /** Without the columns that the operation sets: the row may enter or leave any predicate on those. */
  key: ReadonlyMap<string, TermCode>;
  /** Equal for two steps of a template that certainly name the same rows. */
  rows: string;
  reads: Columns | undefined;
  writes: Columns | undefined;
  lock: LockMode | undefined;
  /** The `unlock` of a named lock. */
  release: Step<Tag> | undefined;
  conflicts: Step<Tag>[];
}

export interface Workload<Tag> {
  shapes: Shape<Tag>[];
  steps: Step<Tag>[];
  constants: string[];
}

export function compile<Tag>(templates: readonly Template<Tag>[], conflicts: Granularity): Workload<Tag> {
  const workload: Workload<Tag> = { shapes: [], steps: [], constants: [] };
  const tables = new Map<string, Step<Tag>[]>();
  for (const template of templates) addShape(workload, template, conflicts);
  for (const step of workload.steps) {
    const others = tables.get(step.operation.table) ?? [];
    tables.set(step.operation.table, others);
    others.push(step);
    for (const other of others) {
      if (!(depends('rw', step, other) || depends('wr', step, other) || depends('ww', step, other))) continue;
      step.conflicts.push(other);
      if (other !== step) other.conflicts.push(step);
    }
  }
  return workload;
}

function addShape<Tag>(workload: Workload<Tag>, template: Template<Tag>, conflicts: Granularity): void {
  const shape: Shape<Tag> = { template, slots: [], steps: [] };
  const code = (term: Term, transaction: number): TermCode => {
    if ('constant' in term) {
      const known = workload.constants.indexOf(term.constant);
      return known < 0 ? -workload.constants.push(term.constant) : -known - 1;
    }
    const name = 'fresh' in term ? term.fresh : term.variable;
    const known = shape.slots.findIndex((slot) => slot.name === name);
    return known < 0 ? shape.slots.push({ name, madeIn: 'fresh' in term ? transaction : undefined }) - 1 : known;
  };
  template.transactions.forEach(({ level, operations }, transaction) => {
    for (const operation of operations) {
      const terms = Object.entries(operation.key)
        .map(([column, term]): [string, TermCode] => [column, code(term, transaction)])
        .sort(([a], [b]) => (a < b ? -1 : 1));
      const moved = operation.kind === 'update' ? (operation.writes ?? []) : [];
      const key = new Map(terms.filter(([column]) => !moved.includes(column)));
      const { reads, writes } = footprint(operation);
      const step: Step<Tag> = {
        id: workload.steps.length,
        shape,
        position: shape.steps.length,
        transaction,
        level,
        operation,
        key,
        rows: JSON.stringify([operation.table, ...key]),
        reads: reads && conflicts === 'row' ? 'all' : reads,
        writes: writes && conflicts === 'row' ? 'all' : writes,
        lock: lockOf(operation, level),
        release: undefined,
        conflicts: [],
      };
      if (operation.kind === 'unlock') {
        const taken = shape.steps.findLast(
          (it) => it.operation.kind === 'lock' && it.rows === step.rows && !it.release,
        );
        if (taken) taken.release = step;
      }
      shape.steps.push(step);
      workload.steps.push(step);
    }
  });
  workload.shapes.push(shape);
}

function footprint({ kind, key, reads = [], writes = [] }: Operation): { reads?: Columns; writes?: Columns } {
  const read = [...reads, ...Object.keys(key)];
  switch (kind) {
    case 'read':
      return { reads: read };
    case 'write':
      return { writes };
    case 'update':
      return { reads: read, writes };
    case 'insert':
      return { writes: 'all' };
    case 'delete':
      return { reads: read, writes: 'all' };
    default:
      return {};
  }
}

function lockOf({ kind, lock }: Operation, level: TemplateLevel): LockMode | undefined {
  if (kind === 'unlock') return undefined;
  if (kind === 'read') return lock ?? (level === 'innodb-ser' ? 'shared' : undefined);
  return kind === 'lock' ? (lock ?? 'exclusive') : 'exclusive';
}

export function meet(a: Columns | undefined, b: Columns | undefined): boolean {
  if (!a || !b) return false;
  return a === 'all' || b === 'all' || a.some((column) => b.includes(column));
}

/** Whether two steps on one table can give this edge, should their keys coincide. */
export function depends<Tag>(kind: Dependency, from: Step<Tag>, to: Step<Tag>): boolean {
  if (from.operation.commutes !== undefined && from.operation.commutes === to.operation.commutes) return false;
  // A write that names its row has found it, so that row is not still to be inserted.
  if (kind === 'rw' && from.writes && from.operation.identity && to.operation.kind === 'insert') return false;
  if (kind === 'rw') return meet(from.reads, to.writes);
  if (kind === 'wr') return meet(from.writes, to.reads);
  return meet(from.writes, to.writes) && !isNewTo(from, to) && !isNewTo(to, from);
}

/** An inserted row is written by an update or delete only if that reads it, and never by another insert. */
export function isNewTo<Tag>(step: Step<Tag>, other: Step<Tag>): boolean {
  return step.operation.kind === 'insert' && other.operation.kind !== 'write';
}

/** The first and last transaction that must run together for both steps to run, leaving no named lock held. */
export function stretchOf<Tag>(a: Step<Tag>, b: Step<Tag>): [first: number, last: number] {
  const heldInto = (transaction: number): boolean =>
    a.shape.steps.some((it) => it.release && it.transaction < transaction && it.release.transaction >= transaction);
  let first = Math.min(a.transaction, b.transaction);
  let last = Math.max(a.transaction, b.transaction);
  while (heldInto(first)) first--;
  while (heldInto(last + 1)) last++;
  return [first, last];
}
