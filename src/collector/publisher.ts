import { now } from '../trace/clock.js';
import { causeOf } from '../trace/printable.js';
import { FORMAT_VERSION } from '../trace/records.js';
import { newSourceName } from '../trace/trace-files.js';
import { END_LINE } from '../trace/trace-writer.js';
import { LARGEST_ENTRY_BYTES } from './protocol.js';
import { Link, type Outgoing } from './publisher-link.js';
import { Packer, type Packet } from './publisher-packer.js';
import type { Target } from './publisher-target.js';

const LIMITS = { queueBytes: 16 << 20, streamBytes: 256 << 20, timeoutMs: 5000 };
const BATCH_BYTES = 1 << 20;
const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 2000;
const WARN_EVERY_MS = 60_000;
/** A source goes on counting in its next file, so it is forgotten only long after its last. */
const RESTING_SOURCES = 10_000;

export interface PublisherOptions extends Partial<typeof LIMITS> {
  warn(message: string): void;
  /** Called when `undelivered` may have fallen. */
  onProgress?(): void;
}

/** Sends trace text to a stream, in order and in bounded memory. What it cannot hold it counts, and says in the stream. */
export class Publisher {
  readonly #target: Target;
  readonly #options: PublisherOptions & typeof LIMITS;
  readonly #packers = new Map<string, Packer>();
  readonly #nextSeq = new Map<string, number>();
  readonly #resting = new Set<string>();
  /** Reports losses when no record follows them. */
  readonly #ownSource = newSourceName();
  readonly #queue: Outgoing[] = [];
  readonly #awaitingAttempt: (() => void)[] = [];
  #queuedBytes = 0;
  #queuedRecords = 0;
  #lost = 0;
  #link: Link | undefined;
  #retry: NodeJS.Timeout | undefined;
  #retryMs = FIRST_RETRY_MS;
  #sending = false;
  #closed = false;
  #warnedAt = -Infinity;
  #warned = false;

  constructor(target: Target, options: PublisherOptions) {
    this.#target = target;
    this.#options = { ...LIMITS, ...options };
    // An empty batch, so that a wrong address or password is named at once.
    void this.#send();
  }

  /** Records of which Redis has confirmed neither the content nor the loss. */
  get undelivered(): number {
    return this.#queuedRecords + this.#lost;
  }

  feed(file: string, chunk: Buffer): void {
    const packer =
      this.#packers.get(file) ??
      new Packer({ take: (packet) => this.#enqueue(packet), lose: (records) => (this.#lost += records) });
    this.#packers.set(file, packer);
    packer.push(chunk);
    this.#wake();
  }

  finish(file: string): void {
    const source = this.#packers.get(file)?.source;
    this.#packers.delete(file);
    if (source !== undefined) this.#resting.add(source);
    for (const oldest of this.#resting) {
      if (this.#resting.size <= RESTING_SOURCES) break;
      this.#resting.delete(oldest);
      this.#nextSeq.delete(oldest);
    }
  }

  lose(records: number): void {
    this.#lost += records;
    this.#wake();
  }

  /** Resolves when everything is delivered, or when an attempt begun after this call has failed. */
  async drain(): Promise<void> {
    if (this.#sending && this.#hasWork) await new Promise<void>((over) => this.#awaitingAttempt.push(over));
    if (!this.#hasWork || this.#closed) return;
    const attempt = new Promise<void>((over) => this.#awaitingAttempt.push(over));
    if (!this.#sending) void this.#send();
    await attempt;
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#retry);
    this.#link?.close();
  }

  get #hasWork(): boolean {
    return this.#queue.length > 0 || this.#lost > 0;
  }

  #enqueue({ source, header, lines, records }: Packet): void {
    this.#resting.delete(source);
    this.#lost += records;
    if (this.#queuedBytes >= this.#options.queueBytes) return;
    const count = this.#lost - records;
    const text = header + (count > 0 ? `${JSON.stringify({ type: 'dropped', count })}\n` : '') + lines;
    const bytes = Buffer.byteLength(text);
    if (bytes > LARGEST_ENTRY_BYTES) return;
    // Not a slice of Node's shared pool, all of which would be kept alive.
    const data = Buffer.allocUnsafeSlow(bytes);
    data.write(text);
    const seq = this.#nextSeq.get(source) ?? 0;
    this.#nextSeq.set(source, seq + 1);
    this.#queue.push({ source, seq: `${seq}`, records: `${this.#lost}`, data });
    this.#queuedBytes += bytes;
    this.#queuedRecords += this.#lost;
    this.#lost = 0;
  }

  #wake(): void {
    if (this.#hasWork && !this.#sending && !this.#retry && !this.#closed) void this.#send();
  }

  #nextBatch(): Outgoing[] {
    if (this.#queue.length === 0 && this.#lost > 0) {
      const source = this.#ownSource;
      const header = `${JSON.stringify({ isowatch: FORMAT_VERSION, source })}\n`;
      this.#enqueue({ source, header, lines: END_LINE, records: 0 });
    }
    let bytes = 0;
    const last = this.#queue.findIndex(({ data }) => (bytes += data.length) >= BATCH_BYTES);
    return this.#queue.slice(0, last < 0 ? undefined : last + 1);
  }

  async #send(): Promise<void> {
    this.#sending = true;
    clearTimeout(this.#retry);
    this.#retry = undefined;
    try {
      const link = (this.#link ??= new Link({ ...this.#target, ...this.#options }));
      do {
        const batch = this.#nextBatch();
        await link.send(batch);
        this.#delivered(batch.length);
        await link.trim();
      } while (this.#hasWork && !this.#closed);
    } catch (error) {
      if (!this.#closed) this.#failed(error);
    }
    this.#sending = false;
    for (const over of this.#awaitingAttempt.splice(0)) over();
  }

  #delivered(entries: number): void {
    for (const { data, records } of this.#queue.splice(0, entries)) {
      this.#queuedBytes -= data.length;
      this.#queuedRecords -= Number(records);
    }
    this.#retryMs = FIRST_RETRY_MS;
    this.#options.onProgress?.();
    if (this.#warned) this.#options.warn(`publishing to ${this.#target.shown} again`);
    this.#warned = false;
  }

  #failed(error: unknown): void {
    this.#link?.close();
    this.#link = undefined;
    this.#retry = setTimeout(() => void this.#send(), this.#retryMs).unref();
    this.#retryMs = Math.min(this.#retryMs * 2, LONGEST_RETRY_MS);
    if (this.#warned || now() - this.#warnedAt < WARN_EVERY_MS * 1000) return;
    this.#warned = true;
    this.#warnedAt = now();
    // A refused batch, or a host with several addresses, has its cause one level down.
    const { errors, replies, errorIndexes } = Object(error);
    const cause = causeOf(replies?.[errorIndexes?.[0]] ?? errors?.[0] ?? error);
    this.#options.warn(`warning: cannot publish to ${this.#target.shown}, and will keep trying: ${cause}`);
  }
}
