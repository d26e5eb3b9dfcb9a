import { InterpreterLimit, OPERATORS } from '../language/interpreter.js';
import type { Operator } from '../language/syntax.js';
import type { Budget } from './budget.js';
import { ANY, bounded, type Values } from './values.js';

/** A value in terms of what a call read. */
export type Term =
  | number
  | { readonly kind: 'unknown' }
  | { readonly kind: 'read'; readonly cell: number }
  | {
      readonly kind: 'binary';
      readonly operator: Operator;
      readonly left: Term;
      readonly right: Term;
      readonly size: number;
    };

export const UNKNOWN: Term = { kind: 'unknown' };

/** A larger term becomes unknown, which keeps evaluation short and shallow. */
const LARGEST_TERM = 200;

export function binary(operator: Operator, left: Term, right: Term): Term {
  if (typeof left === 'number' && typeof right === 'number') return apply(operator, left, right) ?? UNKNOWN;
  const size = termSize(left) + termSize(right) + 1;
  return size > LARGEST_TERM ? UNKNOWN : { kind: 'binary', operator, left, right, size };
}

function termSize(term: Term): number {
  return typeof term !== 'number' && term.kind === 'binary' ? term.size : 1;
}

export function cellsIn(term: Term): number[] {
  if (typeof term === 'number' || term.kind === 'unknown') return [];
  return term.kind === 'read' ? [term.cell] : [...cellsIn(term.left), ...cellsIn(term.right)];
}

export function evaluate(term: Term, reads: ReadonlyMap<number, Values>, budget: Budget): Values {
  if (typeof term === 'number') return new Set([term]);
  if (term.kind === 'unknown') return ANY;
  if (term.kind === 'read') return reads.get(term.cell)!;
  const [left, right] = [evaluate(term.left, reads, budget), evaluate(term.right, reads, budget)];
  budget.spend();
  if (left === ANY || right === ANY) return ANY;
  budget.spend(left.size * right.size);
  const results = new Set<number>();
  for (const a of left) {
    for (const b of right) {
      const result = apply(term.operator, a, b);
      if (result === undefined) return ANY;
      results.add(result);
    }
  }
  return bounded(results);
}

/** Nothing for an overflow or a division by zero. Going on with any value only adds behaviour. */
function apply(operator: Operator, a: number, b: number): number | undefined {
  try {
    return OPERATORS[operator](a, b);
  } catch (error) {
    if (error instanceof InterpreterLimit) return undefined;
    throw error;
  }
}
