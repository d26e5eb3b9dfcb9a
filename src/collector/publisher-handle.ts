import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { now } from '../trace/clock.js';
import { clearRealTimeout, realTimeout } from '../trace/pacer.js';
import { causeOf } from '../trace/printable.js';
import { SLOT, tell, type PublisherData, type ToPublisher } from './publisher-messages.js';
import { TAIL_PATIENCE_MS, undeliveredNote, type Target } from './publisher-target.js';

const BACKLOG_BYTES = 8 << 20;

/** The application's end of a `Publisher` that runs in a worker thread. */
export class PublisherHandle {
  readonly #target: Target;
  readonly #shared = new BigInt64Array(new SharedArrayBuffer(8 * Object.keys(SLOT).length));
  readonly #worker: Worker;
  #ticket = 0n;
  #exitDeadline: number | undefined;
  #announced = 0;
  #stopped = false;
  #closing: Promise<void> | undefined;
  #onDrained: (() => void) | undefined;

  constructor(target: Target) {
    this.#target = target;
    const workerData: PublisherData = { target, shared: this.#shared };
    // The application's own flags and preloads have no business in this thread.
    this.#worker = new Worker(join(__dirname, 'publisher-thread.js'), { workerData, execArgv: [], env: {} });
    this.#worker.on('message', () => this.#onDrained?.());
    this.#worker.on('error', (error) => this.#fail(causeOf(error)));
    this.#worker.on('exit', () => this.#fail('its thread was ended'));
    this.#worker.unref();
  }

  get full(): boolean {
    return !this.#stopped && Atomics.load(this.#shared, SLOT.postedBytes) >= BACKLOG_BYTES;
  }

  feed(_file: string, bytes: Buffer, records: number): void {
    Atomics.add(this.#shared, SLOT.postedBytes, BigInt(bytes.length));
    Atomics.add(this.#shared, SLOT.postedRecords, BigInt(records));
    this.#post({ type: 'chunk', bytes, records });
  }

  /** For an exit listener. All calls together block for no longer than `TAIL_PATIENCE_MS`. */
  readonly settle = (): void => {
    const deadline = (this.#exitDeadline ??= now() + TAIL_PATIENCE_MS * 1000);
    const ticket = ++this.#ticket;
    this.#post({ type: 'drain', ticket });
    while (!this.#stopped && now() < deadline) {
      const drained = Atomics.load(this.#shared, SLOT.drained);
      if (drained >= ticket) break;
      Atomics.wait(this.#shared, SLOT.drained, drained, (deadline - now()) / 1000);
    }
    this.#announce();
  };

  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  async #close(): Promise<void> {
    // The application may exit without awaiting this.
    process.on('exit', this.settle);
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((over) => {
      if (this.#stopped) return over();
      this.#onDrained = over;
      timer = realTimeout(over, TAIL_PATIENCE_MS);
      this.#post({ type: 'drain', ticket: ++this.#ticket });
    });
    clearRealTimeout(timer);
    process.off('exit', this.settle);
    this.#stopped = true;
    this.#announce();
    await this.#worker.terminate();
  }

  #post(message: ToPublisher): void {
    if (!this.#stopped) this.#worker.postMessage(message);
  }

  #announce(): void {
    const undelivered = Atomics.load(this.#shared, SLOT.postedRecords) + Atomics.load(this.#shared, SLOT.heldRecords);
    const more = Number(undelivered) - this.#announced;
    if (more <= 0) return;
    this.#announced += more;
    tell(undeliveredNote(this.#target, more));
  }

  #fail(cause: string): void {
    if (this.#stopped) return;
    this.#stopped = true;
    tell(`warning: publishing to ${this.#target.shown} has stopped: ${cause}`);
    this.#onDrained?.();
  }
}
