import type { createClient } from '@redis/client';

/** Slow to load, and of no use to a collector that only follows folders. */
const library = (): typeof import('@redis/client') => require('@redis/client');

type Client = ReturnType<typeof createClient>;

/** Connects when asked for something. A command that fails or is slow ends the connection, and is never sent again. */
export class RedisConnection {
  readonly #url: string;
  readonly #patienceMs: number;
  #link: { client: Client; ready: Promise<unknown> } | undefined;

  constructor(url: string, patienceMs: number) {
    this.#url = url;
    this.#patienceMs = patienceMs;
  }

  /** Strings in the reply are buffers. */
  async send<Reply>(...command: (string | number)[]): Promise<Reply> {
    const link = (this.#link ??= this.#connect());
    const asBytes = { typeMapping: { [library().RESP_TYPES.BLOB_STRING]: Buffer } };
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, fail) => {
      timer = setTimeout(() => fail(new Error('it does not answer')), this.#patienceMs);
    });
    try {
      const reply = link.ready.then(() => link.client.sendCommand<Reply>(command.map(String), asBytes));
      return await Promise.race([reply, late]);
    } catch (error) {
      if (this.#link === link) this.close();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  /** A full Redis still runs the script, or no collector could ever empty it. */
  script<Reply>(source: string, keys: string[], args: (string | number)[]): Promise<Reply> {
    return this.send('EVAL', `#!lua flags=allow-oom\n${source}`, keys.length, ...keys, ...args);
  }

  close(): void {
    if (this.#link?.client.isOpen) this.#link.client.destroy();
    this.#link = undefined;
  }

  #connect(): { client: Client; ready: Promise<unknown> } {
    const client: Client = library().createClient({ url: this.#url, socket: { reconnectStrategy: false } });
    // The command in flight gets the same error.
    client.on('error', () => {});
    return { client, ready: client.connect() };
  }
}
