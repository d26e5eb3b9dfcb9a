// What a statement reads and writes, in terms of base tables. Views, CTEs and subqueries are already flattened.
import type { GapReason } from '../../src/trace/gaps.js';
import type { Table } from './schema.js';

export interface ColumnExpr {
  kind: 'column';
  scan: Scan;
  name: string;
}

/** A value that is the same for every row. Parameters and literals vary between executions of one footprint. */
export type ConstantExpr =
  | { kind: 'parameter'; index: number }
  | { kind: 'literal'; index: number; negative: boolean }
  | { kind: 'fixed'; text: string | null; sql: string };

/** Anything that the server could compute again from the same rows. `template` surrounds the arguments. */
export interface CallExpr {
  kind: 'call';
  op: string;
  args: Expr[];
  template: string[];
}

/** What cannot be computed again. An aggregate or a subquery sums up the rows of the scans that it is `over`. */
export interface OpaqueExpr {
  kind: 'opaque';
  args: Expr[];
  over: Scan[];
  /** It is an EXISTS, with this cutoff. */
  exists?: Cutoff;
}

/** A column from the side of an outer join that may be missing. `holds` is true wherever it is present. */
export interface OuterExpr {
  kind: 'outer';
  args: [Expr];
  side: { scans: Scan[]; holds: Expr[] };
}

export type Expr = ColumnExpr | ConstantExpr | CallExpr | OpaqueExpr | OuterExpr | { kind: 'now' };

export interface SortKey {
  expr: Expr;
  descending: boolean;
  nullsFirst: boolean;
}

/** Only the first few matching rows matter: LIMIT, EXISTS, a lone `min` or `max`. */
export interface Cutoff {
  limit: Expr;
  offset: Expr | undefined;
  order: SortKey[];
  /** The scans beneath it, and what their rows satisfy. */
  scans: Scan[];
  holds: Expr[];
  /** The scan whose rows it counts, if there is just one. */
  counts: Scan | undefined;
}

/** One appearance of a table. A row matters if rows of the other scans exist that make all conditions true. */
export interface Scan {
  table: Table;
  conditions: Set<Expr>;
  /** Columns whose values went into the result or into a write. */
  used: Set<string>;
  cutoffs: Cutoff[];
  /** Its rows go into a group or a subquery's value, so one can matter without showing in the result. */
  summarised: boolean;
  locking: boolean;
  /** Others can hold its lock too. */
  shared?: 'row' | 'key';
  skipsLocked: boolean;
}

export interface Write {
  table: Table;
  mode: 'insert' | 'update' | 'delete' | 'upsert';
  /** What an update or upsert sets. */
  columns: string[];
  relative: boolean;
  onConflict?: 'update' | 'ignore';
  /** What a row that is there must satisfy for an upsert to update it. */
  upsertIf?: Expr[];
  /** The rows as they were before. A plain insert does not read them. */
  target: Scan;
  /** Scans that have a row behind each written row. */
  producers: Scan[];
}

export interface Footprint {
  scans: Scan[];
  writes: Write[];
  /** A query's result columns, and the scans that have a row behind each result row. */
  outputs: Expr[];
  producers: Scan[];
  /** The query's own LIMIT, which the number of result rows can be held against. */
  cutoff: Cutoff | undefined;
  /** What each row that it returned or wrote satisfies. */
  holds: Expr[];
  gaps: Set<GapReason>;
}

export const opaque = (args: Expr[] = [], over: Scan[] = []): OpaqueExpr => ({ kind: 'opaque', args, over });

export const ONE: Expr = { kind: 'fixed', text: '1', sql: '1' };

export const infix = (op: string, left: Expr, right: Expr): CallExpr => ({
  kind: 'call',
  op,
  args: [left, right],
  template: ['(', ` ${op} `, ')'],
});

export const isConstant = (expr: Expr): expr is ConstantExpr =>
  expr.kind === 'parameter' || expr.kind === 'literal' || expr.kind === 'fixed';

/** The expression and all its parts. */
export function partsOf(expr: Expr): Expr[] {
  const parts = new Set([expr]);
  for (const part of parts) if ('args' in part) for (const arg of part.args) parts.add(arg);
  return [...parts];
}

export const columnsIn = (expr: Expr): ColumnExpr[] => partsOf(expr).filter((part) => part.kind === 'column');

export function markUsed(exprs: Expr[]): void {
  for (const column of exprs.flatMap(columnsIn)) column.scan.used.add(column.name);
}

/** The column behind an expression that has the column's own value, spelled the same. */
export function plainColumn(expr: Expr | undefined): ColumnExpr | undefined {
  if (expr?.kind === 'column') return expr;
  if (expr?.kind === 'outer') return plainColumn(expr.args[0]);
  if (expr?.kind !== 'call' || !expr.op.startsWith('cast:')) return undefined;
  const column = plainColumn(expr.args[0]);
  return column && expr.op === `cast:${column.scan.table.types.get(column.name)}` ? column : undefined;
}
