import type { Connection, Packet, PrepareClass, PreparedStatement } from './driver.js';

const MOST_SHADOWS = 64;

/** One connection's rewritten statements, prepared beside the application's so that it never sees them. */
export class Shadows {
  readonly #connection: Connection;
  readonly #byKey = new Map<string, PreparedStatement>();

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  get(key: string): PreparedStatement | undefined {
    return this.#byKey.get(key);
  }

  /** The server has forgotten them. */
  clear(): void {
    this.#byKey.clear();
  }

  /** Returns what takes the server's packets, and says which was the last. */
  prepare(Prepare: PrepareClass, key: string, sql: string, accepted: () => void): (packet: Packet) => boolean {
    const command = new Prepare({ sql }, (_error, statement) => {
      if (!statement) return;
      const [oldest = key] = this.#byKey.keys();
      if (this.#byKey.has(key)) this.#close(key);
      else if (this.#byKey.size >= MOST_SHADOWS) this.#close(oldest);
      this.#byKey.set(key, statement);
      accepted();
    });
    command.execute(undefined, this.#connection);
    return (packet) => command.execute(packet, this.#connection);
  }

  #close(key: string): void {
    // After `end()`, the driver answers any new command with an error event.
    if (this.#connection.addCommand !== this.#connection._addCommandClosedState) this.#byKey.get(key)?.close();
    this.#byKey.delete(key);
  }
}
