// Works out, once for each statement, what it takes to say whether a given row matched a scan.
import type { CapturedAccess } from '../shared/captured.js';
import {
  columnsIn,
  isConstant,
  partsOf,
  type ConstantExpr,
  type Cutoff,
  type Expr,
  type Footprint,
  type Scan,
} from './footprint.js';
import { precautionsOfRead } from './precautions.js';

export interface SearchPlan {
  access: CapturedAccess;
  /** The conditions that a server can evaluate again. */
  conditions: Expr[];
  /** There are others, which only the statement itself could. */
  hasOpaque: boolean;
  /** There are others that do not depend on the row, and so were true if the statement had any rows. */
  hasGuard: boolean;
  /** Those of all its conditions. They tell one execution's question from another's. */
  constants: ConstantExpr[];
}

export const isRepeatable = (expr: Expr): boolean => partsOf(expr).every((part) => part.kind !== 'opaque');

export const scansIn = (exprs: Expr[]): Set<Scan> => new Set(exprs.flatMap(columnsIn).map(({ scan }) => scan));

export function planSearch(scan: Scan, footprint: Footprint, sql: string): SearchPlan {
  const all = [...scan.conditions];
  const conditions = all.filter(isRepeatable);
  const involved = scansIn(conditions).add(scan);
  const isGuard = (condition: Expr): boolean => {
    const summaries = partsOf(condition).filter((part) => part.kind === 'opaque');
    const over = new Set(summaries.flatMap((part) => part.over));
    return (
      footprint.holds.includes(condition) &&
      summaries.every((part) => part.over.length > 0 && !part.over.some((other) => involved.has(other))) &&
      columnsIn(condition).every((column) => over.has(column.scan))
    );
  };
  const others = all.filter((condition) => !isRepeatable(condition));
  const deciding = [...all, ...scan.cutoffs.flatMap(({ order }) => order.map(({ expr }) => expr))].flatMap(columnsIn);
  const { table } = scan;
  const filter = table.columns.filter((name) =>
    deciding.some((column) => column.scan === scan && column.name === name),
  );
  const columns = table.columns.filter((name) => scan.used.has(name));
  return {
    access: {
      table,
      mode: 'search',
      sql,
      columns,
      filter,
      locking: scan.locking,
      precautions: precautionsOfRead(scan),
    },
    conditions,
    hasOpaque: !others.every(isGuard),
    hasGuard: others.some(isGuard),
    constants: all.flatMap(partsOf).filter(isConstant),
  };
}

/** An EXISTS that is known to have been false looked at every row. */
export function foundNothing(
  cutoff: Cutoff,
  footprint: Footprint,
  rowCount: number,
  firstRow: unknown[] = [],
): boolean {
  const isIt = (expr: Expr | undefined): boolean => expr?.kind === 'opaque' && expr.exists === cutoff;
  const { outputs, holds, scans } = footprint;
  if (outputs.some((output, place) => isIt(output) && firstRow[place] === 'f')) return true;
  if (rowCount > 0) return holds.some((held) => held.kind === 'call' && held.op === 'not' && isIt(held.args[0]));
  return holds.length === 1 && isIt(holds[0]) && scans.every((scan) => cutoff.scans.includes(scan));
}
