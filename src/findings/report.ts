import type { Level, Verdict } from '../levels/levels.js';
import type { GapReason } from '../trace/gaps.js';
import type { CallSite } from '../trace/records.js';
import type { Finding } from './finding.js';

export interface Gap {
  reason: GapReason;
  explanation: string;
  count: number;
  statement?: string;
  site?: CallSite;
}

/** What qualifies a silence. */
export interface Coverage {
  /** Statements observed in committed transactions. */
  statements: number;
  /** Totals by reason. They stay exact when `gaps` is cut short. */
  unobserved: Partial<Record<GapReason, number>>;
  /** One per reason and statement, most frequent first. */
  gaps: Gap[];
  droppedRecords: number;
}

/** What `run --provoke` did. */
export interface Provoked {
  seed: number;
  /** The longest hold, in milliseconds. */
  delay: number;
  /** How many predictions guided it, if a file of them did. */
  predictions?: number;
  holds: number;
  /** Holds that ended early, because a rival had read the same rows. */
  overlaps: number;
  /** Holds that were not made, by cause. */
  skipped: { lock: number; timeout: number; budget: number };
}

export interface Report {
  level: Level;
  levels: Record<Level, Verdict>;
  /** Committed transactions. */
  transactions: number;
  aborted: number;
  /** Alerts that break the chosen level come first. */
  findings: Finding[];
  coverage: Coverage;
  /** Why silence would mean nothing: nothing was recorded, records were lost, or a search ran out of budget. */
  inconclusive: string[];
  /** The fingerprints in the ignore file that no finding has, if there are any. */
  unusedIgnores?: string[];
  /** Present when a process served HTTP requests and made no units of them. */
  hint?: 'http-server';
  provoked?: Provoked;
}

export const breaks = (finding: Finding, level: Level): boolean =>
  finding.status === 'alert' && finding.violates.includes(level);
