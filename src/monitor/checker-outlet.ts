import type { Outlet } from '../trace/outlet.js';
import { Pacer } from '../trace/pacer.js';

const SEND_INTERVAL_MS = 20;
const CHUNK_LENGTH = 128 << 10;
/** A new header empties the dictionaries on both sides, which would otherwise grow for as long as the process runs. */
const HEADER_EVERY = 64 << 20;

interface Thread {
  readonly full: boolean;
  feed(file: string, chunk: Buffer, records: number): void;
  settle?(): void;
}

/** Hands a writer's lines to a thread that checks them, or that publishes them for a collector to check. */
export class CheckerOutlet implements Outlet {
  readonly #thread: Thread;
  readonly #pacer = new Pacer(SEND_INTERVAL_MS, () => this.flush());
  #lines = '';
  #records = 0;
  #sinceHeader = Infinity;

  constructor(thread: Thread) {
    this.#thread = thread;
  }

  get full(): boolean {
    return this.#thread.full;
  }

  get needsHeader(): boolean {
    return this.#sinceHeader >= HEADER_EVERY;
  }

  begin(): number {
    this.#sinceHeader = 0;
    return 0;
  }

  append(lines: string, records: number): void {
    this.#lines += lines;
    this.#records += records;
    this.#sinceHeader += lines.length;
    if (this.#lines.length >= CHUNK_LENGTH) this.flush();
    else this.#pacer.request();
  }

  flush(): void {
    if (this.#lines === '') return;
    // Not a slice of Node's shared pool, all of which would be copied to the thread.
    const chunk = Buffer.allocUnsafeSlow(Buffer.byteLength(this.#lines));
    chunk.write(this.#lines);
    this.#thread.feed('monitor', chunk, this.#records);
    this.#lines = '';
    this.#records = 0;
  }

  settle(): void {
    this.#thread.settle?.();
  }
}
