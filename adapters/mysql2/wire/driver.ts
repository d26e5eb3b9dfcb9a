// The parts of mysql2 that the adapter relies on. They are private to it.

export interface Packet {
  buffer: Buffer;
  start: number;
  /** Where the payload begins, until the driver has read from it. */
  offset: number;
  end: number;
  sequenceId: number;
}

export interface PreparedStatement {
  id: number;
  query: string;
  close(): void;
}

export interface Command {
  /** Its next step; unset before it starts. */
  next: unknown;
  sql?: unknown;
  statement?: PreparedStatement;
  parameters?: unknown;
  onResult?(error: unknown, statement?: PreparedStatement): void;
  timeout?: number;
  /** Unset again once it has fired. */
  queryTimeout?: NodeJS.Timeout | null;
  _setTimeout?(): void;
  /** Called with no packet to start, then with each packet. True once it is over. */
  execute(packet: Packet | undefined | null, connection: Connection): boolean;
  _isFormattedForAnotherSqlMode?(connection: Connection): boolean;
}

export type PrepareClass = new (
  options: { sql: string },
  done: (error: unknown, statement?: PreparedStatement) => void,
) => Command;

export interface Connection {
  constructor: { createQuery(sql: string, values: undefined, done: undefined, config: object): Command };
  config: { isServer?: boolean; multipleStatements?: boolean };
  _pool?: object | null;
  _command?: Command | null;
  _commands: { shift(): Command | undefined };
  /** Nothing more can be written. */
  _closing?: boolean;
  addCommand: unknown;
  _addCommandClosedState: unknown;
  _handshakePacket?: { serverVersion: string };
  stream: NodeJS.EventEmitter;
  handlePacket(packet?: Packet): void;
  escape(value: unknown): string;
}

export const IN_TRANSACTION = 1;
export const AUTOCOMMIT = 2;
export const MORE_RESULTS = 8;
export const NO_BACKSLASH_ESCAPES = 512;

export const errorIn = ({ buffer, offset }: Packet): number | undefined =>
  buffer[offset] === 0xff ? buffer.readUInt16LE(offset + 1) : undefined;

/** The parser may reuse a packet, and its bytes, once it has been handled. */
export function copyOf(packet: Packet): Packet {
  const bytes = Buffer.from(packet.buffer.subarray(packet.start, packet.end));
  return Reflect.construct(packet.constructor, [packet.sequenceId, bytes, 0, bytes.length]);
}
