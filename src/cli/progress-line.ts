// One line on a terminal's stderr that says what long work is doing. Short work shows nothing.
const QUIET_MS = 1000;
const EVERY_MS = 100;
const ERASE = '\r\u001b[K';

type Terminal = Pick<NodeJS.WriteStream, 'isTTY' | 'columns' | 'write'>;

export class ProgressLine {
  readonly #terminal: Terminal | undefined;
  readonly #now: () => number;
  #due: number;
  #shown = false;

  constructor(stream: Terminal = process.stderr, now: () => number = Date.now) {
    this.#terminal = stream.isTTY && process.env.TERM !== 'dumb' ? stream : undefined;
    this.#now = now;
    this.#due = now() + QUIET_MS;
  }

  /** May be called often. `urgent` is for text that will stand for a long time. */
  show(text: string, urgent = false): void {
    if (!this.#terminal || (this.#now() < this.#due && !(urgent && this.#shown))) return;
    this.#due = this.#now() + EVERY_MS;
    this.#shown = true;
    // A line that wraps could not be erased.
    this.#terminal.write(ERASE + `isowatch: ${text}`.slice(0, (this.#terminal.columns || 80) - 1));
  }

  clear(): void {
    if (this.#shown) this.#terminal?.write(ERASE);
    this.#shown = false;
  }
}
