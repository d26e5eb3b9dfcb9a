// How long a hold lasts. Processes meet through files in one folder, and nothing here waits for one of them.
import { createHash } from 'node:crypto';
import { appendFileSync, existsSync, unlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import timers from 'node:timers';
import { now } from '../../src/trace/clock.js';
import { TALLY, TALLY_FILE, type ProvokeSettings } from '../../src/trace/provoke-settings.js';
import type { Hold } from './provoke.js';

// Taken early, since a test may fake them.
const { setTimeout, clearTimeout, setInterval, clearInterval } = timers;
const POLL_MS = 3;
/** The holds of one thread add up to this share of its time at most, after a first allowance of whole delays. */
const SHARE = 0.5;
const ALLOWANCE = 10;

/** The folder is gone once `run` has ended, and holds then go by their timers alone. */
function attempt(work: () => void): boolean {
  try {
    work();
    return true;
  } catch {
    return false;
  }
}

export class Holds {
  readonly #settings: ProvokeSettings;
  readonly #draws = new Map<string, number>();
  /** In milliseconds. */
  #credit: number;
  #creditedAt = now();

  constructor(settings: ProvokeSettings) {
    this.#settings = settings;
    this.#credit = ALLOWANCE * settings.delay;
  }

  count(event: keyof typeof TALLY): undefined {
    attempt(() => appendFileSync(join(this.#settings.folder, TALLY_FILE), TALLY[event]));
  }

  /** Holds `statement`, unless a rival that has read the same `rows` is being held: then both go on. */
  start(statement: string, rows: string): Hold | undefined {
    const mark = join(this.#settings.folder, rows);
    if (attempt(() => unlinkSync(mark))) return this.count('met');
    const length = this.#draw(statement);
    if (!this.#spend(length)) return this.count('budget');
    const isMarked = attempt(() => writeFileSync(mark, '', { flag: 'wx' }));
    // The rival came between the two calls.
    if (!isMarked && attempt(() => unlinkSync(mark))) {
      this.#credit += length;
      return this.count('met');
    }
    this.count('held');
    return (resume) => this.#wait(length, isMarked ? mark : undefined, resume);
  }

  #wait(length: number, mark: string | undefined, resume: () => void): () => void {
    const start = now();
    let isOver = false;
    const end = (isMet = false): void => {
      if (isOver) return;
      isOver = true;
      clearTimeout(timer);
      clearInterval(polling);
      if (mark && !isMet) attempt(() => unlinkSync(mark));
      this.#credit += Math.max(0, length - (now() - start) / 1000);
      resume();
    };
    // It keeps the process alive, as the statement would have.
    const timer = setTimeout(end, length);
    const polling = mark ? setInterval(() => existsSync(mark) || end(true), POLL_MS) : undefined;
    return () => end();
  }

  /** From half the delay to all of it. Counted by statement, so that other statements' timing does not shift it. */
  #draw(statement: string): number {
    const { seed, delay } = this.#settings;
    const slot = createHash('sha256').update(statement).digest('hex').slice(0, 3);
    const turn = this.#draws.get(slot) ?? 0;
    this.#draws.set(slot, turn + 1);
    const chance = createHash('sha256').update(`${seed} ${turn} ${statement}`).digest().readUInt32BE() / 2 ** 32;
    return Math.ceil((delay * (1 + chance)) / 2);
  }

  #spend(length: number): boolean {
    const time = now();
    const earned = (SHARE * (time - this.#creditedAt)) / 1000;
    this.#credit = Math.min(this.#credit + earned, ALLOWANCE * this.#settings.delay);
    this.#creditedAt = time;
    if (this.#credit < length) return false;
    this.#credit -= length;
    return true;
  }
}
