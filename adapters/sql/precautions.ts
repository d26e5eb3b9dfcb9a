// What a statement does to keep others out, for the prediction of races.
import type { Precautions } from '../../src/trace/records.js';
import { columnsIn, type Expr, type Scan, type Write } from './footprint.js';

export const precautionsOfRead = ({ shared, skipsLocked }: Scan): Precautions => ({
  shared,
  skipLocked: skipsLocked || undefined,
});

const isGiven = (expr: Expr): boolean => columnsIn(expr).length === 0;

/** The sides of equalities whose other side comes from no row. */
function comparedIn(condition: Expr): Expr[] {
  if (condition.kind !== 'call') return [];
  const { op, args } = condition;
  if (op === 'and') return args.flatMap(comparedIn);
  const isEquality = op === '=' || op === '<=>' || (op === 'in' && args.length === 2);
  return isEquality && args.some(isGiven) ? args.filter(({ kind }) => kind === 'column') : [];
}

export function precautionsOfWrite({ table, target, onConflict, upsertIf }: Write): Precautions {
  const conditions = upsertIf ?? [...target.conditions];
  const usedIn = (exprs: Expr[]): string[] | undefined => {
    const used = exprs.flatMap(columnsIn).filter(({ scan }) => scan === target);
    const names = table.columns.filter(
      (name) => !table.identity.includes(name) && used.some((one) => one.name === name),
    );
    return names.length > 0 ? names : undefined;
  };
  return { onConflict, guard: usedIn(conditions), expects: usedIn(conditions.flatMap(comparedIn)) };
}
