// What an adapter saw, with values in clear. It stays in memory; a recorder decides what is stored.
import type { GapReason } from '../../src/trace/gaps.js';
import type {
  AccessMode,
  CallSite,
  Condition,
  ConflictRecord,
  Constraint,
  Isolation,
  LockRecord,
  Outcome,
  Precautions,
  ScriptRecord,
  StoredVersion,
  StoredView,
} from '../../src/trace/records.js';
import type { Context, Unit } from './context.js';

/** A value as the server spells it. `undefined` is not known. */
export type Value = string | null | undefined;

export interface CapturedTable {
  key: string;
  name: string;
  columns: string[];
  identity: string[];
  store?: 'redis';
  constraints?: Constraint[];
  /** Columns that each session spells in its own way, such as times. Only whether they are NULL is stored. */
  varying?: ReadonlySet<string>;
}

/** Reused between executions of a statement: recorders know it by identity. */
export interface CapturedAccess {
  table: CapturedTable;
  mode: AccessMode;
  sql: string;
  columns: string[];
  filter?: string[];
  locking?: boolean;
  relative?: boolean;
  precautions?: Precautions;
}

interface Step {
  access: CapturedAccess;
  site: CallSite | undefined;
  time: number;
}

export interface CapturedRead extends Step {
  kind: 'read';
  view: StoredView;
  keys: string[];
  values?: Value[][];
}

export interface WrittenRow {
  key: string;
  /** `null` where there was no row, before an insert or after a delete. */
  old: Value[] | null | undefined;
  new: Value[] | null;
}

export interface CapturedWrite extends Step {
  kind: 'write';
  position: StoredVersion;
  earliest?: StoredVersion;
  done?: number;
  rows: WrittenRow[];
}

export interface CapturedSearch extends Step {
  kind: 'search';
  view: StoredView;
  where: Condition[];
  exact: boolean;
  /** All the constants of its conditions, as one text. */
  asked(): string;
}

export interface CapturedRefusal extends Step {
  kind: 'refusal';
}

export type CapturedOp = CapturedRead | CapturedSearch | CapturedWrite | CapturedRefusal;

export interface CapturedTransaction {
  id: string;
  status: Outcome;
  ops: CapturedOp[];
  start: number;
  committing: number | undefined;
  end: number;
  unit: Unit | undefined;
  session: string | undefined;
  xid: number | undefined;
  isolation: Isolation | undefined;
  snapshotIsolation?: true;
}

export interface Observer {
  readonly stopped: boolean;
  transaction(transaction: CapturedTransaction): void;
  conflicts(conflicts: ConflictRecord[]): void;
  /** The lock's name is still in clear. */
  lock(lock: LockRecord): void;
  script(script: ScriptRecord): void;
  gap(reason: GapReason, sql?: string, site?: CallSite): void;
}

/** What the application asked for in one call. */
export interface Call {
  origin: Origin;
  observers: readonly Observer[];
  /** When the driver made it. */
  time: number;
}

/** Who issued a statement, taken at the moment of the call. */
export interface Origin {
  context: Context | undefined;
  site: CallSite | undefined;
}

export function report({ observers, origin }: Omit<Call, 'time'>, reason: GapReason, sql?: string): void {
  for (const observer of observers) observer.gap(reason, sql, origin.site);
}
