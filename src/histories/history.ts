// Another tool's history, whatever its format. Reads name values, and the order of versions is not stated.
import type { Outcome } from '../trace/records.js';

/** An integer up to 2⁵³, or anything else as it is printed, so that `1`, `:1` and `"1"` differ. */
export type Value = number | string;

export interface MicroOp {
  kind: 'read' | 'write' | 'append';
  key: Value;
  /** `null` is the initial value. Only a read of a list has an array. */
  value: Value | Value[] | null;
}

/** A transaction, whatever its outcome. */
export interface Entry {
  id: string;
  line: number;
  status: Outcome;
  ops: MicroOp[];
  session?: string;
  /** The latest transaction of its session that had surely committed when it began. */
  after?: Entry;
  /** Places in the file, where they tell real time. They guide the search and prove nothing. */
  began?: number;
  ended?: number;
}

export interface History {
  file: string;
  /** Each comes later than its `after`. */
  entries: Entry[];
  /** Records that are not transactions. */
  skipped: number;
}

/** For formats in which a session's transactions follow one another in the file. */
export function inSessionOrder(file: string, entries: Entry[]): History {
  const latest = new Map<string | undefined, Entry>();
  for (const entry of entries) {
    entry.after = latest.get(entry.session);
    if (entry.status === 'committed') latest.set(entry.session, entry);
  }
  return { file, entries, skipped: 0 };
}

/** The integer that these digits spell, exactly. */
export function integerOf(digits: string): Value {
  const number = Number(digits);
  return Number.isSafeInteger(number) ? number + 0 : BigInt(digits).toString();
}
