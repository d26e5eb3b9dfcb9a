// The parts of pg that the adapter relies on. They are private to it, so `isConnection` checks before any use.

export type Parameter = string | Buffer | null | undefined;

export interface ParseConfig {
  text: string;
  name?: string;
}

export interface BindConfig {
  statement?: string;
  portal?: string;
  values?: unknown[];
  binary?: boolean;
  valueMapper?: (value: unknown, index: number) => unknown;
}

/** A call of one of the connection's methods, each of which sends one protocol message. */
export type Outgoing =
  | { method: 'query'; argument: string }
  | { method: 'parse'; argument: ParseConfig }
  | { method: 'bind'; argument: BindConfig }
  | { method: 'execute'; argument?: { portal?: string; rows?: number } }
  | { method: 'describe' | 'close'; argument: { type: string; name?: string } }
  | { method: 'flush' | 'sync'; argument?: undefined };

export const METHODS = ['query', 'parse', 'bind', 'describe', 'execute', 'close', 'flush', 'sync'] as const;

export interface Field {
  name: string;
  format: string;
}

/** A message from the server, as the connection's event of that name carries it. */
export type Incoming =
  | { name: 'rowDescription'; fieldCount: number; fields: Field[] }
  | { name: 'dataRow'; fieldCount: number; fields: (string | null)[] }
  | { name: 'commandComplete'; text: string }
  | { name: 'readyForQuery'; status: string }
  | { name: 'error' | 'notice'; message: string; length: number; code?: string; position?: string }
  | { name: 'parameterStatus'; parameterName: string; parameterValue: string }
  | { name: 'parseComplete' | 'bindComplete' | 'closeComplete' | 'noData' | 'portalSuspended' | 'emptyQuery' };

export interface Connection extends Record<(typeof METHODS)[number], (argument?: unknown) => void> {
  stream: { cork?(): void; uncork?(): void; destroy(): unknown };
  /** The text of each named statement that pg has prepared. */
  parsedStatements: Record<string, string | undefined>;
  emit(event: string | symbol, ...args: unknown[]): boolean;
  listenerCount(event: string): number;
  _send(bytes: Buffer): unknown;
}

export interface Submittable {
  text?: unknown;
  submit(connection: Connection): unknown;
}

export interface Client {
  connection?: Partial<Connection>;
  connectionParameters?: { query_timeout?: unknown; idle_in_transaction_session_timeout?: unknown };
  /** Renamed in pg 8.17. */
  _queryQueue?: Submittable[];
  queryQueue?: Submittable[];
  pipeline?: boolean;
  readyForQuery?: boolean;
  _sentQueryQueue?: Submittable[];
}

export const isConnection = (connection: Partial<Connection> | undefined): connection is Connection =>
  connection?.parsedStatements !== undefined &&
  // Before 8.2 the connection encoded and parsed messages itself.
  !('parseMessage' in connection) &&
  [...METHODS, '_send' as const].every((method) => typeof connection[method] === 'function');
