/** At least the values that something can take. */
export type Values = ReadonlySet<number> | typeof ANY;

export const ANY = 'any';
export const NONE: Values = new Set();

/** A larger set becomes `ANY`, which is what ends the analysis of a counter. */
const MOST_VALUES = 16;

export function bounded(set: ReadonlySet<number>): Values {
  return set.size > MOST_VALUES ? ANY : set;
}

export function union(a: Values, b: Values): Values {
  return a === ANY || b === ANY ? ANY : bounded(new Set([...a, ...b]));
}

export function sizeOf(values: Values): number {
  return values === ANY ? Infinity : values.size;
}

export function includes(values: Values, value: number): boolean {
  return values === ANY || values.has(value);
}

export function overlap(a: Values, b: Values): boolean {
  return a === ANY ? sizeOf(b) > 0 : [...a].some((value) => includes(b, value));
}
