// What is wrong with a history, before it is put into words.
import type { Kind, Relation } from '../findings/finding.js';
import type { Level } from '../levels/levels.js';
import type { Entry, MicroOp, Value } from './history.js';

const MOST_ELEMENTS = 8;
const LONGEST_VALUE = 80;

export interface Link {
  type: Relation;
  from: Entry;
  to: Entry;
  first?: MicroOp;
  second?: MicroOp;
  /** Takes the labels of the two transactions. */
  because: (from: string, to: string) => string;
}

export interface Anomaly {
  kind: Kind;
  /** Under every order of versions. */
  violates: Level[];
  count: number;
  links: Link[];
}

export function shown(value: Value | Value[] | null): string {
  if (Array.isArray(value))
    return `[${value.length > MOST_ELEMENTS ? '… ' : ''}${value.slice(-MOST_ELEMENTS).map(shown).join(' ')}]`;
  const text = value === null ? 'the initial value' : String(value);
  return text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text;
}

export const stated = ({ kind, key, value }: MicroOp): string =>
  kind === 'append' ? `${shown(value)} to key ${shown(key)}` : `key ${shown(key)} = ${shown(value)}`;

const PAST = { read: 'read', write: 'wrote', append: 'appended' };

export const did = (op: MicroOp): string => `${PAST[op.kind]} ${stated(op)}`;
