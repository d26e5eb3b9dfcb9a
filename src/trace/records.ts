// The lines of a trace as they are stored. docs/trace-format.md is the manual for this file.
import type { GapReason } from './gaps.js';
import type { Doubt } from './predicates.js';

export const FORMAT_VERSION = 1;

export type ValueMode = 'hashed' | 'plain';
export type Outcome = 'committed' | 'aborted' | 'unknown';
export type Isolation = 'read-uncommitted' | 'read-committed' | 'repeatable-read' | 'serializable';

/** An integer, or a decimal string past 2⁵³. */
export type StoredVersion = number | string;

/** A column's value, hashed unless the header says `plain`. `null` is SQL's NULL; `false` was not recorded. */
export type Cell = string | null | false;

export interface CallSite {
  file: string;
  line: number;
  column: number;
}

/** Opens every file. It resets the `table` and `access` dictionaries, so files can be joined with `cat`. */
export interface Header {
  isowatch: number;
  /** The recording process or thread. */
  source?: string;
  /** Counts a source's rotated files from 0. */
  part?: number;
  /** Names the secret that hashed the text, without revealing it. */
  secret?: string;
  values?: ValueMode;
  /** Names the monotonic clock behind every time in the file. Times compare only under one clock. */
  clock?: string;
  /** Unix time at that clock's zero, in microseconds. For display and housekeeping, never for a proof. */
  origin?: number;
}

/** No two rows agree on all of `columns`, except as the marks say. */
export interface Constraint {
  columns: string[];
  /** It holds only among the rows that pass a condition, which uses these columns. */
  partial?: string[];
  /** It is on expressions such as `lower(mail)`, or on prefixes. `columns` are those that they use. */
  expression?: true;
  /** PostgreSQL's EXCLUDE: rows clash by operators such as overlap, not only by equality. */
  exclusion?: true;
}

export interface TableRecord {
  type: 'table';
  id: number;
  /** The same in every process: the store and the table's identity in it. */
  key: string;
  name: string;
  columns: string[];
  /** The columns that identify a row. Every read of a row includes them; an update sets them only to move the row. */
  identity: string[];
  /** Absent for SQL. */
  store?: 'redis';
  /** Its unique and exclusion constraints, the primary key included. Absent where they were not recorded. */
  constraints?: Constraint[];
}

/** What a statement does to keep others out, beyond `locking`. Checking needs none of it; prediction does. */
export interface Precautions {
  /** Others can hold the read's lock too. `row`: FOR SHARE, LOCK IN SHARE MODE. `key`: FOR KEY SHARE, which is not `locking`. */
  shared?: 'row' | 'key';
  /** A locking read that passes over rows which others hold. */
  skipLocked?: true;
  /**
   * Where the row exists, the write updates it (an upsert, REPLACE) or does nothing (DO NOTHING, INSERT IGNORE, SET NX).
   * It marks each of the statement's writes and its refusal, whichever way it went.
   */
  onConflict?: 'update' | 'ignore';
  /** On an update, a delete or their refusal: the columns beyond the identity that its WHERE tests under the row's lock. */
  guard?: string[];
  /** Those of `guard` that must equal a value that it was given, as in `version = $2`. */
  expects?: string[];
  /** A Redis read of one key or field that was not there. */
  absent?: true;
}

/** A `search` reads whichever rows match. `refused` is a write that its guard or a constraint turned down. */
export type AccessMode = 'read' | 'search' | 'insert' | 'update' | 'delete' | 'refused';

/** What one statement, at one call site, does to one table. Operations point at it. */
export interface AccessRecord extends Precautions {
  type: 'access';
  id: number;
  table: number;
  mode: AccessMode;
  /** Literals are replaced and comments removed, in either mode. */
  sql: string;
  site?: CallSite;
  /** The columns read or set. */
  columns: string[];
  /** For a search, the columns that decide whether a row matches. `columns` are those that it then uses. */
  filter?: string[];
  /** A read that holds a lock on its rows. */
  locking?: true;
  /** An update whose effect commutes with others of its kind, as in `n = n + 1`. */
  relative?: true;
}

/**
 * Which writers a read saw. Snapshots are PostgreSQL's `xmin:xmax:xip,…` text.
 * With `snapshot` the view is exact. Otherwise a writer was surely seen if it is visible in `before` or ended before
 * the operation's `time` on the same clock, and surely unseen if it is invisible in `after`.
 */
export interface StoredView {
  snapshot?: string;
  before?: string;
  after?: string;
  /** Where no snapshot was taken: by when the view had opened. A writer that had not begun to commit then was unseen. */
  until?: number;
  /** When the view can first have opened, if that was before this statement was sent. */
  since?: number;
  /** It holds locks that keep writers out until it ends, so it saw exactly those that began to commit before `until`. */
  locked?: true;
  /** It sees uncommitted writes: those that were `done` before `time`, and none that were sent after `until`. */
  dirty?: true;
  /** It ran between these positions: it saw the writes below `from`, and none whose `earliest` is above `to`. */
  from?: number;
  to?: number;
}

interface StoredStep {
  access: number;
  /** When the statement was sent, in microseconds. One statement's operations share it; its reads come first. */
  time: number;
}

export interface StoredRead extends StoredStep, StoredView {
  keys: string[];
  /** Per key, what came back, aligned with the access's columns. May be shorter than `keys`. */
  values?: Cell[][];
}

export interface StoredWrite extends StoredStep {
  keys: string[];
  /** Rises along each row's write order. */
  position: StoredVersion;
  /** Where the position is only an upper bound, the lower one. Writes whose ranges meet have no proven order. */
  earliest?: StoredVersion;
  /** When the statement's answer arrived. Only where others can read it before it commits. */
  done?: number;
  /**
   * Per key, the row after and before the write, aligned with the table's columns. May be shorter than `keys`.
   * An update's `old` has only the columns that it set: the others are as in `new`.
   */
  new?: Cell[][];
  old?: Cell[][];
}

/** A test on one column. Its values are hashed as the column's cells are; only `plain` traces have the ordered ones. */
export interface Condition {
  column: string;
  op: 'in' | 'not-in' | 'null' | 'not-null' | '<' | '<=' | '>' | '>=';
  values?: string[];
}

/** The rows that it returned are a read of their own, with the same `time`, wherever their keys are known. */
export interface StoredSearch extends StoredStep, StoredView {
  /** Every matching row passes these. */
  where: Condition[];
  /** And every row that passes them mattered to the result. */
  exact?: true;
  /** Without `exact`: a hash of all its constants, equal where one statement puts the same question again. */
  asked?: string;
}

export type StoredRefusal = StoredStep;

export type CoreOp = { read: string; version: StoredVersion } | { write: string; version: StoredVersion };
export type StoredOp = CoreOp | StoredRead | StoredSearch | StoredWrite | StoredRefusal;

/** In Redis it is atomic: one command, or MULTI … EXEC preceded by the reads that WATCH guarded for it. */
export interface TransactionRecord {
  id: string;
  ops: StoredOp[];
  session?: string;
  unit?: string;
  name?: string;
  /** Under a header with a `clock`: before the first statement was sent, and after the outcome arrived. */
  start?: number;
  end?: number;
  /** When the statement that ended it was sent. Only for stores whose views go by the clock. */
  committing?: number;
  status?: Outcome;
  /** The id by which snapshots know this transaction. Absent when it wrote nothing. */
  xid?: number;
  isolation?: Isolation;
  /** MariaDB's `innodb_snapshot_isolation` was on: REPEATABLE READ refuses to lock a row that changed since its view opened. */
  snapshotIsolation?: true;
}

/** The row came to match, ceased to match, or had a used column changed while it matched. */
export type Effect = 'enters' | 'leaves' | 'changes';

/** A write that bears on a search, as the process that ran both has settled it. It follows both transactions. */
export interface ConflictRecord {
  type: 'conflict';
  /** The transaction and the place of the operation in it; for the write, the place of the row too. */
  search: [string, number];
  write: [string, number, number];
  /** The search saw the write (wr), or did not (rw). */
  seen: boolean;
  effect: Effect;
  /** Why it is only possible. */
  doubt?: Doubt;
}

/**
 * A lock on a name or a whole table was granted or released. It is written when the statement is answered, and so
 * precedes its transaction. Asking in vain leaves no record.
 */
export interface LockRecord {
  type: 'lock';
  action: 'acquire' | 'release';
  /** Always hashed, and equal for the same lock. A release without it frees all the connection's locks of its `target`. */
  name?: string;
  /** A lock on a name keeps out only those who ask for it. One on a table keeps out every writer too. */
  target: 'name' | 'table';
  /** The table's name, without its schema. */
  table?: string;
  /** Two holders exclude each other unless both are `shared`. */
  mode: 'exclusive' | 'shared';
  /** Held to the end of `transaction`, or until a release on the same `connection`. */
  until: 'transaction' | 'release';
  /** When the statement was sent, as in an operation. */
  time: number;
  sql: string;
  site?: CallSite;
  connection: string;
  /** The transaction that the statement ran in. One that touches no row has no record of its own. */
  transaction?: string;
  unit?: string;
}

/** A Redis script or function was sent in a unit. It is atomic, and its rows are unknown, so it is a gap too. */
export interface ScriptRecord {
  type: 'script';
  time: number;
  sql: string;
  site?: CallSite;
  unit: string;
}

/** Closes a unit. It follows the last of the unit's transactions. */
export interface UnitRecord {
  type: 'unit';
  id: string;
  name: string;
}

/** Statements that ran without being observed, or were observed in part. */
export interface GapRecord {
  type: 'gap';
  reason: GapReason;
  count: number;
  sql?: string;
  site?: CallSite;
}

/** Records lost before this point because a buffer was full or a write failed. */
export interface DroppedRecord {
  type: 'dropped';
  count: number;
}

/** The source serves HTTP requests and does not make units of them. */
export interface HintRecord {
  type: 'hint';
  hint: 'http-server';
}

/** The source stopped in good order. */
export interface EndRecord {
  type: 'end';
}

export type TraceRecord =
  | Header
  | TableRecord
  | AccessRecord
  | TransactionRecord
  | ConflictRecord
  | LockRecord
  | ScriptRecord
  | UnitRecord
  | GapRecord
  | DroppedRecord
  | HintRecord
  | EndRecord;
