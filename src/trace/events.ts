// A trace as the checking stages see it: validated, with defaults filled in and dictionaries resolved.
import type { GapReason } from './gaps.js';
import type {
  AccessMode,
  CallSite,
  Cell,
  Condition,
  ConflictRecord,
  Constraint,
  HintRecord,
  Isolation,
  LockRecord,
  Outcome,
  Precautions,
  ScriptRecord,
  StoredView,
} from './records.js';

/** A bigint only past 2⁵³, so `===` works as well as `<`. */
export type Version = number | bigint;

/** One header's worth of context, shared by the events below it. */
export interface Source {
  /** For messages: the file, or a name for a live stream. */
  file: string;
  /** The recording process. Rotated parts share it. Absent in a trace that no adapter wrote. */
  id?: string;
  /** Absent where `start` and `end` prove nothing; a session's order is then the order of its lines. */
  clock?: string;
  origin?: number;
  secret?: string;
}

export interface Table {
  key: string;
  name: string;
  columns: string[];
  identity: string[];
  store?: 'redis';
  constraints?: Constraint[];
}

export interface Access extends Precautions {
  table: Table;
  mode: AccessMode;
  sql: string;
  site?: CallSite;
  columns: string[];
  /** For a search, the columns that decide whether a row matches. */
  filter?: string[];
  locking: boolean;
  relative: boolean;
}

/** An operation of the core format: it names the version itself. */
export interface VersionOp {
  kind: 'read' | 'write';
  key: string;
  version: Version;
}

export interface RowRead {
  kind: 'row-read';
  access: Access;
  time: number;
  view: StoredView;
  keys: string[];
  values?: Cell[][];
}

export interface RowWrite {
  kind: 'row-write';
  access: Access;
  time: number;
  position: Version;
  earliest?: Version;
  done?: number;
  keys: string[];
  new?: Cell[][];
  old?: Cell[][];
}

export interface RowSearch {
  kind: 'row-search';
  access: Access;
  time: number;
  view: StoredView;
  where: Condition[];
  exact: boolean;
  asked?: string;
}

export interface Refusal {
  kind: 'refusal';
  access: Access;
  time: number;
}

export type Op = VersionOp | RowRead | RowSearch | RowWrite | Refusal;

export interface Transaction {
  type: 'transaction';
  id: string;
  status: Outcome;
  ops: Op[];
  source: Source;
  line: number;
  session?: string;
  unit?: string;
  name?: string;
  start?: number;
  end?: number;
  committing?: number;
  xid?: number;
  isolation?: Isolation;
  snapshotIsolation?: true;
}

export type TraceEvent =
  | Transaction
  | ConflictRecord
  | HintRecord
  | LockRecord
  | ScriptRecord
  | { type: 'begin'; source: Source }
  | { type: 'end'; source: Source }
  | { type: 'unit'; id: string; name: string }
  | { type: 'gap'; reason: GapReason; count: number; sql?: string; site?: CallSite }
  | { type: 'dropped'; count: number };
