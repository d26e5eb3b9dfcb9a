import { createClient, ErrorReply } from '@redis/client';
import { HISTORIES_KEY, streamKey, type Entry } from './protocol.js';

/** The cap that holds even where the server refuses `MEMORY USAGE`. */
const STREAM_ENTRIES = 200_000;
const MEASURES_PER_BUDGET = 64;
const TRIMS_PER_MEASURE = 8;

export interface LinkOptions {
  url: string;
  history: string;
  streamBytes: number;
  timeoutMs: number;
}

export type Outgoing = Omit<Entry, 'data'> & { data: Buffer };

/** One connection to the collector's Redis. After any failure it is closed, and another takes its place. */
export class Link {
  readonly #options: LinkOptions;
  readonly #abort = new AbortController();
  readonly #client: ReturnType<typeof createClient>;
  #unmeasuredBytes = Infinity;

  constructor(options: LinkOptions) {
    this.#options = options;
    // Only the signal reaches a socket that is still connecting.
    const socket = { reconnectStrategy: false as const, signal: this.#abort.signal };
    this.#client = createClient({ url: options.url, socket, disableOfflineQueue: true, disableClientInfo: true });
    // The pending command is rejected with the same error.
    this.#client.on('error', () => {});
  }

  /** Adds all the entries or none: one that overtook a refused one would make that one's resend seem a repeat. */
  send(entries: Outgoing[]): Promise<void> {
    const { history } = this.#options;
    return this.#inTime(async () => {
      if (!this.#client.isOpen) await this.#client.connect();
      // Every time, since the server may have restarted empty.
      const batch = this.#client.multi().addCommand(['SADD', HISTORIES_KEY, history]);
      for (const entry of entries) {
        const fields = Object.entries(entry).flat();
        batch.addCommand(['XADD', streamKey(history), 'MAXLEN', '~', `${STREAM_ENTRIES}`, '*', ...fields]);
        this.#unmeasuredBytes += entry.data.length;
      }
      await batch.exec();
    });
  }

  /** Keeps the stream near its budget, for when no collector is there to trim it. */
  async trim(): Promise<void> {
    const { history, streamBytes } = this.#options;
    if (this.#unmeasuredBytes < streamBytes / MEASURES_PER_BUDGET) return;
    this.#unmeasuredBytes = 0;
    const key = streamKey(history);
    try {
      await this.#inTime(async () => {
        // Entries differ in size, so one cut may not be enough.
        for (let cuts = 0; cuts < TRIMS_PER_MEASURE; cuts++) {
          const bytes = Number(await this.#client.memoryUsage(key, { SAMPLES: 0 }));
          if (bytes <= streamBytes) return;
          await this.#client.xTrim(key, 'MAXLEN', Math.floor(((await this.#client.xLen(key)) * streamBytes) / bytes));
        }
      });
    } catch (error) {
      if (!(error instanceof ErrorReply)) throw error;
    }
  }

  close(): void {
    if (this.#client.isOpen) this.#client.destroy();
    this.#abort.abort();
  }

  async #inTime(work: () => Promise<void>): Promise<void> {
    const { timeoutMs } = this.#options;
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, fail) => {
      timer = setTimeout(() => fail(new Error(`no answer in ${timeoutMs / 1000} s`)), timeoutMs).unref();
    });
    await Promise.race([work(), late]).finally(() => clearTimeout(timer));
  }
}
