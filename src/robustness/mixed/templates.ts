// What the analysis takes and gives. docs/read-committed.md is the manual for this file.

/** `si` and `ssi` are PostgreSQL's REPEATABLE READ and SERIALIZABLE. */
export type TemplateLevel = 'rc' | 'si' | 'ssi' | 'innodb-rr' | 'innodb-ser';

/**
 * A variable has one value throughout an instance, fixed when the instance starts. A fresh value is made by its
 * instance, and others can name it only once the transaction that first used it has committed.
 */
export type Term = { variable: string } | { constant: string } | { fresh: string };

export type LockMode = 'shared' | 'exclusive';

export interface Operation<Tag = unknown> {
  /**
   * `write` is blind, and `update` reads and writes atomically. `insert` and `delete` write every column.
   * `lock` takes a named lock until the `unlock` with the same table and key, or without one until its transaction ends.
   */
  kind: 'read' | 'write' | 'update' | 'insert' | 'delete' | 'lock' | 'unlock';
  /** For a named lock, the space of names. */
  table: string;
  /** Equalities by column, which pick one row or, as a predicate, many. For an insert, the new row's known values. */
  key: Readonly<Record<string, Term>>;
  /** Columns read besides those of `key`. */
  reads?: readonly string[];
  writes?: readonly string[];
  /** Makes a read a locking read. A named lock is exclusive unless this says otherwise. */
  lock?: LockMode;
  /** A read that finds no row has none to lock, except for InnoDB's gap. Other operations are taken to find theirs. */
  empty?: boolean;
  /** For an insert, the sets of columns that no two rows share. */
  unique?: readonly (readonly string[])[];
  /** The columns of `key` that pick the row, where the others only describe it. Locks go by these. */
  identity?: readonly string[];
  /** Two operations with the same label give the same result in either order, so no edge joins them. They still lock. */
  commutes?: string;
  /** A plain read in the same statement as the operation before it. Nothing gets between two plain reads so joined. */
  joined?: boolean;
  /** For a `lock`, the table whose writers it also keeps out and waits for. Taking it opens no snapshot. */
  wholeTable?: string;
  /** The caller's own. */
  tag?: Tag;
}

export interface TemplateTransaction<Tag = unknown> {
  level: TemplateLevel;
  /** At `innodb-rr`, it is refused a row that has changed since its snapshot: MariaDB's `innodb_snapshot_isolation`. */
  checksSnapshot?: boolean;
  operations: readonly Operation<Tag>[];
}

/** One transaction, or a request of several that is meant to act as one. It may be instantiated any number of times. */
export interface Template<Tag = unknown> {
  name: string;
  transactions: readonly TemplateTransaction<Tag>[];
}

export type Granularity = 'row' | 'column';

export interface AnalysisOptions<Tag = unknown> {
  /** What two operations must share to depend on each other. The default is `column`. */
  conflicts?: Granularity;
  /** What two writers must share for one to wait or be refused. The default is `row`, as in real servers. */
  locks?: Granularity;
  /** Limits the search to the cycles that start with certain edges. */
  startsWith?: (from: Operation<Tag>, to: Operation<Tag>, split: Template<Tag>) => boolean;
  /** Limits the search to the schedules in which certain templates pause. */
  pauses?: (template: Template<Tag>) => boolean;
  /** Gives one schedule for each first operation, not for each pair, and prefers two instances of one template. */
  oncePerStart?: boolean;
  /** Called for each state. It may throw to stop the search. */
  onState?: () => void;
}

export interface Instance<Tag = unknown> {
  template: Template<Tag>;
  /** By the name of each variable and fresh term: a constant, or `#1`, `#2`… for values that differ from all others. */
  values: ReadonlyMap<string, string>;
}

export interface Occurrence<Tag = unknown> {
  instance: number;
  transaction: number;
  operation: Operation<Tag>;
}

export interface ScheduleEvent<Tag = unknown> {
  instance: number;
  transaction: number;
  /** An `si` or `ssi` transaction takes its snapshot at `begin`, which is when its first statement is sent. */
  action: 'begin' | Operation<Tag> | 'commit';
}

export type Dependency = 'rw' | 'wr' | 'ww';

export interface CycleEdge<Tag = unknown> {
  kind: Dependency;
  from: Occurrence<Tag>;
  to: Occurrence<Tag>;
}

/** Instance 0 pauses, the others run one after another, and instance 0 ends. */
export interface SplitSchedule<Tag = unknown> {
  instances: Instance<Tag>[];
  events: ScheduleEvent<Tag>[];
  /** Edge i leaves instance i. The first joins the stale read to the write that it missed. */
  cycle: CycleEdge<Tag>[];
}
