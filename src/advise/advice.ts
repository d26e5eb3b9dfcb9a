// What `advise` has to say, as plain data that is safe to serialise. Nothing in it was observed: it is predicted.
import type { Finding, Kind, Scope, Statement } from '../findings/finding.js';
import type { Coverage } from '../findings/report.js';
import type { Boundary, Level } from '../levels/levels.js';
import type { Template } from '../robustness/mixed/index.js';
import type { Isolation } from '../trace/records.js';

/** `core` is a trace in the core format, which names no store. */
export type Store = 'postgresql' | 'mysql' | 'redis' | 'core';

/** One line of an interleaving. */
export interface InterleavingStep {
  /** A label from the example: T1, T2, … or U1, U2, … */
  by: string;
  /** `begin` and `commit` appear only around several statements. */
  action: 'begin' | 'statement' | 'commit';
  statement?: Statement;
  /** The statement's part in the race. The last three are for a race that starts at a write. */
  role?: 'stale-read' | 'missed-write' | 'dependent' | 'early-write' | 'intruder' | 'late';
}

export interface Change {
  type: 'lock' | 'named-lock' | 'constraint' | 'level' | 'transaction' | 'watch';
  /** What to do, in a sentence or two. */
  description: string;
  /** The statements to edit, where the change has any. */
  statements: Statement[];
  /** The learned kinds that it touches, by name. */
  transactions: string[];
}

export interface Prediction {
  kind: Kind;
  scope: Scope;
  status: 'predicted' | 'ignored';
  /** Why it is ignored. */
  reason?: string;
  /** That of the finding which would prove it, as far as that can be known beforehand. */
  fingerprint: string;
  /** Those of other cycles with the same cause. An ignore line for any of them covers the prediction. */
  relatedFingerprints: string[];
  violates: Level[];
  allowedBy: Level[];
  boundary: Boundary;
  /** How often the trace ran the stale reader's kind. */
  instances: number;
  /** No edge is `proven`, and there are no times. */
  example: Finding['example'];
  interleaving: InterleavingStep[];
  /** A pause after `read` and before `write`, both of the first participant, lets `missed` in and exposes the race. */
  window: { read: Statement; write: Statement; missed: Statement };
  /** The smallest change with which a second analysis no longer finds the race. Absent if none that was tried does it. */
  change?: Change;
  /** The usual fix for this kind of anomaly, unchecked. */
  fix: string;
}

/** A kind of transaction or unit, and one path through it. */
export interface LearnedKind {
  /** Unique, and the name of its template. */
  name: string;
  scope: Scope;
  stores: Store[];
  statements: Statement[];
  instances: number;
  /** The weakest that any of its SQL transactions ran at. */
  isolation?: Isolation;
  /** The same in the store's words, such as `READ COMMITTED`. */
  level?: string;
  /** In the store's words, given the levels listed for the other kinds. Absent where no level makes it safe. */
  weakestSafeLevel?: string;
}

/** What the templates' operations are tagged with. */
export interface Origin {
  statement: Statement;
}

export interface Advice {
  level: Level;
  /** Ranked: those that break `level` and are not ignored come first. */
  predictions: Prediction[];
  transactions: LearnedKind[];
  /** Committed transactions that were learned from. */
  observed: number;
  coverage: Coverage;
  /** What the predictions rest on, as sentences. The first says that only the paths in the trace are known. */
  limits: string[];
  /** Why silence would mean nothing: nothing was recorded, records were lost, or a budget ran out. */
  inconclusive: string[];
  /** One for each entry of `transactions`. Their tables are named as in the trace, and their constants may be hashes. */
  templates: Template<Origin>[];
}

export const threatens = (prediction: Prediction, level: Level): boolean =>
  prediction.status === 'predicted' && prediction.violates.includes(level);
