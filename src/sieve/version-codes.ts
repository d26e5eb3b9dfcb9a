// Versions past 2⁵³ as doubles in the same order: the nth such version becomes the nth double from 2⁵³ on.
import type { Version } from '../trace/events.js';

const double = new Float64Array(1);
const bits = new BigUint64Array(double.buffer);

function bitsOf(number: number): bigint {
  double[0] = number;
  return bits[0]!;
}

const OFFSET = bitsOf(2 ** 53) - 2n ** 53n;

/** About 4.38 × 10¹⁸, which leaves room for a time in nanoseconds. */
export const LARGEST_CODED = bitsOf(Number.MAX_VALUE) - OFFSET;

export function codeOf(version: Version): number {
  if (typeof version === 'number') return version;
  bits[0] = version + OFFSET;
  return double[0]!;
}

export const versionOf = (code: number): Version => (code < 2 ** 53 ? code : bitsOf(code) - OFFSET);
