// Checks for the fields of a parsed line. Other languages write `null` for what is absent, so it counts as absent.
import type { Version } from './events.js';
import { LONGEST_NAME, LONGEST_VERSION } from './limits.js';
import { printable } from './printable.js';
import type { CallSite, Cell } from './records.js';

export type Fields = Record<string, unknown>;
type Check<Value> = (value: unknown, field: string) => Value;

/** A fault in one line. The decoder adds where the line is. */
export class Malformed extends Error {}

export function show(value: unknown): string {
  if (typeof value === 'object' && value !== null) return Array.isArray(value) ? 'a list' : 'an object';
  if (typeof value !== 'string') return String(value);
  return printable(JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value));
}

function refuse(value: unknown, field: string, expected: string): never {
  throw new Malformed(
    value === undefined ? `"${field}" is missing` : `"${field}" must be ${expected}, not ${show(value)}`,
  );
}

export const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export const optional = <Value>(check: Check<Value>, value: unknown, field: string): Value | undefined =>
  value == null ? undefined : check(value, field);

export const text: Check<string> = (value, field) =>
  typeof value === 'string' ? value : refuse(value, field, 'a string');

/** An id or key. `7` and `"7"` are the same name. */
export const name: Check<string> = (value, field) => {
  if (typeof value === 'string') {
    if (value.length <= LONGEST_NAME) return value;
    throw new Malformed(`"${field}" is longer than ${LONGEST_NAME.toLocaleString('en-US')} characters`);
  }
  return Number.isSafeInteger(value) ? String(value) : refuse(value, field, 'a string');
};

export const number: Check<number> = (value, field) =>
  typeof value === 'number' && Number.isFinite(value) ? value : refuse(value, field, 'a number');

export const natural: Check<number> = (value, field) =>
  typeof value === 'number' && Number.isSafeInteger(value) && value >= 0
    ? value
    : refuse(value, field, 'a whole number from 0');

export const list: Check<unknown[]> = (value, field) => (Array.isArray(value) ? value : refuse(value, field, 'a list'));

export const texts: Check<string[]> = (value, field) => {
  for (const item of list(value, field)) if (typeof item !== 'string') refuse(item, `${field}[]`, 'a string');
  return value as string[];
};

export const rows: Check<Cell[][]> = (value, field) => {
  for (const row of list(value, field)) {
    if (!Array.isArray(row)) refuse(row, `${field}[]`, 'a list');
    for (const cell of row) {
      if (typeof cell !== 'string' && cell !== null && cell !== false) {
        refuse(cell, `${field}[][]`, 'a string, null or false');
      }
    }
  }
  return value as Cell[][];
};

export const version: Check<Version> = (value, field) => {
  if (typeof value === 'number' && value > Number.MAX_SAFE_INTEGER) {
    throw new Malformed(`"${field}" is past 2^53, where numbers lose digits; write it as a decimal string`);
  }
  if (typeof value !== 'string' || !/^\d+$/.test(value)) return natural(value, field);
  if (value.length > LONGEST_VERSION) throw new Malformed(`"${field}" has more than ${LONGEST_VERSION} digits`);
  return Number.isSafeInteger(Number(value)) ? Number(value) : BigInt(value);
};

export const snapshot: Check<string> = (value, field) =>
  typeof value === 'string' && /^\d+:\d+:[\d,]*$/.test(value) ? value : refuse(value, field, 'xmin:xmax:xip,…');

export const site: Check<CallSite> = (value, field) => {
  if (!isFields(value)) return refuse(value, field, 'an object');
  return {
    file: text(value.file, 'site.file'),
    line: natural(value.line, 'site.line'),
    column: natural(value.column, 'site.column'),
  };
};

export const oneOf =
  <Choice extends string>(...choices: Choice[]): Check<Choice> =>
  (value, field) =>
    choices.find((choice) => choice === value) ?? refuse(value, field, `one of ${choices.join(', ')}`);
