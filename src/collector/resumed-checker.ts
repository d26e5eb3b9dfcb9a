import { setTimeout as sleep } from 'node:timers/promises';
import type { Report } from '../findings/report.js';
import type { Reading } from '../metrics/metrics.js';
import { LiveChecker } from '../monitor/live-checker.js';
import { LIVE_WINDOW } from '../pipeline/check-history.js';
import type { Checkpoint } from './checkpoint.js';
import { isBefore, type Position, type Segments, type StoredBatch } from './segments.js';
import { totalReport, type Judgement } from './totals.js';

const BACKLOG_BYTES = 4 << 20;
const TRANSACTIONS_PER_MARK = LIVE_WINDOW / 4;
/** They span one and a half windows, so whatever is odd about the first replayed records is settled by the last. */
const MARKS = 7;
/** More empty batches than a checker waits for late records. */
const SETTLING_BATCHES = 120;

/**
 * A checking thread that goes on from a checkpoint. It first replays the end of what the checkpoint covers, so that it
 * sees a race across the restart, and leaves what it finds there out of its totals.
 */
export class ResumedChecker {
  readonly #judgement: Judgement;
  readonly #from: Checkpoint;
  readonly #checker: LiveChecker;
  #replayed: Report | undefined;
  #marks: Position[];
  #sinceMark = 0;
  #position: Position;

  constructor(judgement: Judgement, from: Checkpoint) {
    this.#judgement = judgement;
    this.#from = from;
    this.#marks = from.marks;
    this.#position = from.position;
    this.#checker = new LiveChecker(judgement.level, BACKLOG_BYTES, judgement.ignore);
  }

  get failure(): string | undefined {
    return this.#checker.failure;
  }

  /** Where the next checkpoint would stand. */
  get progress(): Pick<Checkpoint, 'position' | 'marks'> {
    return { position: this.#position, marks: this.#marks };
  }

  async catchUp(segments: Segments): Promise<void> {
    const { marks, position, settled } = this.#from;
    for await (const batch of segments.read(marks[0]!)) {
      if (isBefore(position, batch.end)) break;
      if (isBefore(marks.at(-1)!, batch.end)) this.#sinceMark += batch.transactions;
      await this.#send(batch.bytes);
    }
    for (let left = settled ? SETTLING_BATCHES : 0; left > 0; left--) await this.#send(Buffer.alloc(0));
    this.#replayed = await this.#checker.report();
    for await (const batch of segments.read(position)) await this.feed(batch);
  }

  /** Waits while the thread is far behind. */
  async feed({ bytes, end, transactions }: StoredBatch): Promise<void> {
    await this.#send(bytes);
    this.#position = end;
    this.#sinceMark += transactions;
    if (this.#sinceMark < TRANSACTIONS_PER_MARK) return;
    this.#marks = [...this.#marks, end].slice(-MARKS);
    this.#sinceMark = 0;
  }

  /** Covers exactly what was fed before the call. Nothing, once the thread has failed. */
  async report(): Promise<Report | undefined> {
    return this.#total(await this.#checker.report());
  }

  async read(): Promise<Reading | undefined> {
    const reading = await this.#checker.read();
    const report = this.#total(reading.report);
    return report && { ...reading, report };
  }

  async stop(): Promise<void> {
    await this.#checker.abandon();
  }

  #total(current: Report): Report | undefined {
    if (this.failure !== undefined) return undefined;
    return totalReport(this.#judgement, this.#from.report, this.#replayed, current);
  }

  async #send(bytes: Buffer): Promise<void> {
    while (this.#checker.full) await sleep(2);
    this.#checker.feed('the store', bytes, 0);
  }
}
