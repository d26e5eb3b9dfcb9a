/** One statement of a case. */
export interface Statement {
  text: string;
  values?: unknown[];
  /** The error code that it gets without a monitor, or `thrown` for an error of the driver's. */
  fails?: string;
  /** Sent as plain text in every mode, because it cannot be prepared. */
  unprepared?: true;
  /** `text` names a method of the connection, and `values` are its arguments. */
  method?: true;
}

/** SQL that an administrator runs on another, unwatched connection. */
export interface Elsewhere {
  elsewhere: string;
  /** Its rows or its error code must be the same in both runs. This is how a case sees locks. */
  compared?: true;
}

export type Step = string | Statement | Elsewhere;

export interface Case {
  name: string;
  /** Runs after the dialect's own schema. The application's role owns none of it. */
  schema?: string;
  /** A function where the values keep state, so that each run gets its own. */
  steps: Step[] | (() => Step[]);
  /** Tables whose reads or writes must be in the trace. */
  records?: string[];
  /** The last step kills the connection. */
  fatal?: true;
}

/** Everything that the application could see of one statement. */
export interface Answer {
  error?: { code?: string };
  [seen: string]: unknown;
}

export interface Connection {
  /** Runs statements in order. The mode decides whether each waits for the one before. */
  send(statements: Statement[]): Promise<Answer[]>;
  /** Returns what arrived outside any answer, such as notices. */
  close(): Promise<unknown[]>;
}

export interface Watcher {
  wrap<Client extends object>(client: Client): Client;
}

export interface Database {
  /** Empties the database, then creates the dialect's schema and this one. */
  reset(schema: string): Promise<void>;
  administer(sql: string, options?: { peeking?: boolean }): Promise<unknown>;
  /** Every table's rows and every sequence's value. */
  contents(): Promise<unknown>;
  /** Connects as the application. Without a monitor, it uses a copy of the driver that no monitor has touched. */
  connect(monitor?: Watcher): Promise<Connection>;
  close(): Promise<void>;
}

/** What a driver supplies to join the suite. Its schema has a table `canary` with one row `(id, n)`. */
export interface Dialect {
  /** The ways to call the driver. The first is the plainest, and the one that `fails` describes. */
  modes: string[];
  /** The modes whose writes pass through, and must show in the coverage instead. */
  unobservedModes: string[];
  open(mode: string): Promise<Database>;
}

export const fails = (code: string, text: string, values?: unknown[]): Statement => ({ text, values, fails: code });
export const bound = (text: string, ...values: unknown[]): Statement => ({ text, values });
export const script = (text: string, code?: string): Statement => ({ text, fails: code, unprepared: true });
export const method = (name: string, ...values: unknown[]): Statement => ({ text: name, values, method: true });
export const peek = (sql: string): Elsewhere => ({ elsewhere: sql, compared: true });
export const elsewhere = (sql: string): Elsewhere => ({ elsewhere: sql });
