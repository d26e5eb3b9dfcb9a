import { join } from 'node:path';
import type { Report } from '../findings/report.js';
import type { Reading } from '../metrics/metrics.js';
import { causeOf } from '../trace/printable.js';
import { TraceDecoder } from '../trace/trace-decoder.js';
import type { Batch, CursorChanges } from './batch.js';
import { FIRST_CHECKPOINT, loadCheckpoint, saveCheckpoint } from './checkpoint.js';
import { pause } from './pause.js';
import { Repeats } from './repeats.js';
import { ResumedChecker } from './resumed-checker.js';
import { isBefore, Segments, type Budget } from './segments.js';
import { totalReport, withLoss, type Judgement } from './totals.js';
import { Trouble, type Say } from './trouble.js';

const UPKEEP_MS = 500;
const RETRY_MS = 250;
/** By now a checker with no input has stopped waiting for late records. */
const SETTLED_MS = 15_000;
const REFUSAL_NOTICE_MS = 10_000;
/** After this many crashes with no checkpoint between them, the records themselves are taken to be the cause. */
const MOST_CRASHES = 3;

export interface HistorySettings extends Judgement {
  store: string;
  budget: Budget;
  say: Say;
}

/** The right to write a history's folder. */
export interface Tenure {
  /** Aborted when the history is to be given up. */
  readonly signal: AbortSignal;
  /** False while another collector may have taken over. */
  readonly valid: boolean;
}

/** One history: what comes in is stored, then checked, and either step can be taken up again after a crash. */
export class History {
  readonly repeats = new Repeats();
  /** How old the input was that was stored last, as its source sees it. */
  inputLagSeconds = 0;
  refusedRecords = 0;
  readonly #settings: HistorySettings;
  readonly #tenure: Tenure;
  readonly #folder: string;
  readonly #segments: Segments;
  readonly #say: Say;
  readonly #appendTrouble: Trouble;
  readonly #upkeepTrouble: Trouble;
  #cursors = new Map<string, number>();
  #checkpoint = FIRST_CHECKPOINT;
  #saved = FIRST_CHECKPOINT;
  #latest: Report;
  #checker: ResumedChecker | undefined;
  #crashes = 0;
  #queue: Promise<unknown> = Promise.resolve();
  #upkeep: Promise<void> | undefined;
  #fedAt = performance.now();
  #waitingSince: number | undefined;
  #refusalNoticeAt = -Infinity;

  constructor(name: string, settings: HistorySettings, tenure: Tenure) {
    this.#settings = settings;
    this.#tenure = tenure;
    this.#folder = join(settings.store, name);
    this.#segments = new Segments(this.#folder, settings.budget);
    this.#say = settings.say;
    this.#appendTrouble = new Trouble(this.#say, `${this.#folder} takes traces again`);
    this.#upkeepTrouble = new Trouble(this.#say, `${this.#folder} is up to date again`);
    this.#latest = totalReport(settings);
  }

  /** How far each input has been stored. The one that moved longest ago comes first. */
  get cursors(): ReadonlyMap<string, number> {
    return this.#cursors;
  }

  get storedBytes(): number {
    return this.#segments.bytes;
  }

  get writable(): boolean {
    return !this.#appendTrouble.present && !this.#upkeepTrouble.present;
  }

  async open(): Promise<void> {
    this.#saved = this.#checkpoint = await loadCheckpoint(this.#folder, (message) => this.#say(`warning: ${message}`));
    const { position, marks, cursors, report } = this.#checkpoint;
    this.#latest = totalReport(this.#settings, report);
    this.#cursors = new Map(cursors);
    await this.#segments.recover(position);
    for await (const batch of this.#segments.read(marks[0]!)) {
      if (isBefore(position, batch.end)) this.#move(batch.cursors);
      for (const event of new TraceDecoder(this.#folder, { lenient: true }).push(batch.bytes)) {
        if (event.type === 'transaction') this.repeats.admit(event);
      }
    }
    await this.#startChecker();
    this.#upkeep = this.#keepUp();
  }

  /** Waits for as long as the disk refuses. False if the history was given up before the batch was stored. */
  async store(batch: Batch): Promise<boolean> {
    if (batch.empty) return true;
    this.#waitingSince = performance.now();
    try {
      for (const { signal } = this.#tenure; !signal.aborted; await pause(RETRY_MS, signal)) {
        if (await this.#inTurn(() => this.#append(batch))) return true;
      }
      return false;
    } finally {
      this.#waitingSince = undefined;
    }
  }

  async read(): Promise<Reading> {
    const reading = await this.#checker?.read();
    if (reading) this.#latest = reading.report;
    const waited = (performance.now() - (this.#waitingSince ?? Infinity)) / 1000;
    const lagSeconds = Math.max(reading?.lagSeconds ?? 0, this.inputLagSeconds + Math.max(0, waited));
    return { report: this.#latest, lagSeconds, checking: reading?.checking ?? false };
  }

  /** Call after the tenure's signal. */
  async close(): Promise<void> {
    await this.#upkeep;
    await this.#checker?.stop();
    await this.#inTurn(() => this.#segments.close());
  }

  #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => {});
    return result;
  }

  async #append(batch: Batch): Promise<boolean> {
    if (!this.#tenure.valid) return false;
    const stored = await this.#segments.append(batch).catch((error: unknown) => {
      this.#appendTrouble.begin(`cannot store traces in ${this.#folder}: ${causeOf(error)}; they wait at their source`);
    });
    if (!stored) return false;
    this.#appendTrouble.end();
    await this.#checker?.feed(stored);
    this.#move(batch.cursors);
    this.#fedAt = performance.now();
    this.#noteRefusals(batch);
    return true;
  }

  #move(changes: CursorChanges): void {
    for (const [input, cursor] of changes) {
      this.#cursors.delete(input);
      if (cursor !== null) this.#cursors.set(input, cursor);
    }
  }

  #noteRefusals({ refused, firstRefusal }: Batch): void {
    this.refusedRecords += refused;
    if (refused === 0 || this.#fedAt - this.#refusalNoticeAt < REFUSAL_NOTICE_MS) return;
    this.#refusalNoticeAt = this.#fedAt;
    this.#say(`warning: refused ${refused === 1 ? 'a record' : `${refused} records, the first`} from ${firstRefusal}`);
  }

  async #startChecker(): Promise<void> {
    const checker = new ResumedChecker(this.#settings, this.#checkpoint);
    try {
      await checker.catchUp(this.#segments);
    } catch (error) {
      await checker.stop();
      throw error;
    }
    this.#checker = checker;
  }

  async #keepUp(): Promise<void> {
    const { signal } = this.#tenure;
    do {
      await pause(UPKEEP_MS, signal);
      if (!this.#tenure.valid) continue;
      try {
        await this.#inTurn(() => this.#segments.expire(this.#saved.position));
        if (!signal.aborted) await this.#inTurn(() => this.#reviveChecker());
        await this.#takeCheckpoint();
        this.#upkeepTrouble.end();
      } catch (error) {
        this.#upkeepTrouble.begin(`cannot keep ${this.#folder} up to date: ${causeOf(error)}`);
      }
    } while (!signal.aborted);
  }

  async #reviveChecker(): Promise<void> {
    const failure = this.#checker?.failure;
    if (this.#checker && failure === undefined) return;
    if (failure !== undefined) {
      this.#say(`warning: the checker of ${this.#folder} crashed: ${failure}; restarting it from the store`);
      this.#checker = undefined;
      if (++this.#crashes >= MOST_CRASHES) await this.#skipUnchecked();
    }
    await this.#startChecker();
  }

  async #skipUnchecked(): Promise<void> {
    let { position } = this.#checkpoint;
    let skipped = 0;
    for await (const batch of this.#segments.read(position)) {
      position = batch.end;
      skipped += batch.transactions;
    }
    this.#say(`warning: ${skipped} transactions in ${this.#folder} are left unchecked, and counted as dropped`);
    const report = (this.#latest = withLoss(this.#settings, this.#checkpoint.report, skipped));
    this.#checkpoint = { version: 1, position, marks: [position], cursors: [...this.#cursors], settled: false, report };
    this.#crashes = 0;
  }

  async #takeCheckpoint(): Promise<void> {
    // Only the question waits its turn. Storing goes on while the checker works its way to the answer.
    const asked = await this.#inTurn(async () => {
      const checker = this.#checker;
      if (!checker) return undefined;
      const moved = isBefore(this.#checkpoint.position, checker.progress.position);
      const settled = performance.now() - this.#fedAt > SETTLED_MS;
      if (!moved && (this.#checkpoint.settled || !settled)) return undefined;
      return { answer: checker.report(), state: { ...checker.progress, cursors: [...this.#cursors], settled } };
    });
    const report = await asked?.answer;
    if (asked && report) {
      this.#checkpoint = { version: 1, ...asked.state, report };
      this.#crashes = 0;
    }
    if (this.#saved === this.#checkpoint || !this.#tenure.valid) return;
    await saveCheckpoint(this.#folder, this.#checkpoint);
    this.#saved = this.#checkpoint;
  }
}
