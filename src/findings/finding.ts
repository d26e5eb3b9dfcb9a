// A finding is plain data, safe to serialise. Prose is rendered from it.
import type { Boundary, Level } from '../levels/levels.js';
import type { CallSite, Isolation, Outcome } from '../trace/records.js';

export const KINDS = [
  'dirty-read',
  'intermediate-read',
  'internal-inconsistency',
  'write-cycle',
  'circular-flow',
  'non-repeatable-read',
  'fractured-read',
  'own-write-missed',
  'causality-violation',
  'store-buffering',
  'long-fork',
  'lost-update',
  'write-skew',
  'read-only-anomaly',
  'phantom',
  'cycle',
] as const;
/** Only in other tools' histories, whose reads name values. No metric has them. */
type HistoryKind = 'unwritten-read' | 'duplicate-element' | 'incompatible-order';
export type Kind = (typeof KINDS)[number] | HistoryKind;

export const STATUSES = ['alert', 'benign', 'possible', 'ignored'] as const;
export type Status = (typeof STATUSES)[number];
export type Scope = 'transaction' | 'unit';
export type Relation = 'po' | 'wr' | 'ww' | 'rw';

/** The reason for which each fingerprint is accepted. */
export type IgnoreList = ReadonlyMap<string, string>;
export const IGNORE_FILE = '.isowatchignore';

export interface Statement {
  /** SQL without its literals, or `read x@0` for an operation of the core format. */
  text: string;
  site?: CallSite;
}

/** Microseconds since the example's first statement. */
export interface Times {
  /** When each of `statements` was sent. */
  sent: number[];
  /** When the outcome arrived, for each transaction that has a statement in the list. */
  ended: { at: number; outcome: Outcome }[];
}

/** A transaction on a cycle, or a unit when the finding's scope is `unit`. */
export interface Participant {
  id: string;
  /** A short handle for prose: T1, T2, … or U1, U2, … */
  label: string;
  name?: string;
  session?: string;
  isolation?: Isolation;
  /** In order. A long list keeps the statements on the cycle and says how many others it leaves out. */
  statements: Statement[];
  omitted?: number;
  /** Only where one clock timed the whole example, so that any two of its times compare. */
  times?: Times;
}

export interface ExampleEdge {
  type: Relation;
  /** Participants' ids. */
  from: string;
  to: string;
  /** The row, or the core format's key. Absent for po. */
  key?: string;
  table?: string;
  columns?: string[];
  fromStatement?: Statement;
  toStatement?: Statement;
  /** Their places in the participants' `statements`, which may hold the same text twice. */
  fromIndex?: number;
  toIndex?: number;
  proven: boolean;
  /** Why `from` comes before `to`, as one sentence that uses the participants' labels. */
  because: string;
}

export interface Finding {
  kind: Kind;
  scope: Scope;
  status: Status;
  /** Why the status is not `alert`. */
  reason?: string;
  violates: Level[];
  allowedBy: Level[];
  boundary: Boundary;
  /** Distinct stale readers on such cycles; transactions where the cycle has no rw edge. */
  count: number;
  /** Stable across runs, and across edits that only move lines. */
  fingerprint: string;
  /** The usual fix. */
  fix: string;
  example: { transactions: Participant[]; edges: ExampleEdge[] };
}
