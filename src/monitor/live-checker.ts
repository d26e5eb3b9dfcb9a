import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { Subject, type Observable } from 'rxjs';
import type { Finding, IgnoreList } from '../findings/finding.js';
import type { Report } from '../findings/report.js';
import { LEVELS, type Level } from '../levels/levels.js';
import type { Reading } from '../metrics/metrics.js';
import { now } from '../trace/clock.js';
import type { ChunkConsumer } from '../trace/folder-follower.js';
import { countLines } from '../trace/line-splitter.js';
import { clearRealTimeout, realTimeout } from '../trace/pacer.js';
import { causeOf } from '../trace/printable.js';
import type { FromChecker, ToChecker } from './checker-messages.js';

/** A scrape of a checker that is far behind gets the latest report instead of waiting. */
const SCRAPE_PATIENCE_MS = 1000;

/** What still stands of the `last` report, if any, when the checker gives no newer one. */
function incomplete(level: Level, last: Report | undefined, why: string, lost: number): Report {
  const coverage = last?.coverage ?? { statements: 0, unobserved: {}, gaps: [], droppedRecords: 0 };
  const verdicts = LEVELS.map((each) => [each, last?.levels[each] === 'violated' ? 'violated' : 'inconclusive']);
  return {
    level,
    levels: Object.fromEntries(verdicts),
    transactions: last?.transactions ?? 0,
    aborted: last?.aborted ?? 0,
    findings: last?.findings ?? [],
    coverage: { ...coverage, droppedRecords: coverage.droppedRecords + lost },
    inconclusive: [why],
  };
}

/** Checks trace text in a worker thread, whose failure harms nothing but the report. */
export class LiveChecker implements ChunkConsumer {
  readonly #level: Level;
  readonly #backlogLimit: number;
  readonly #worker: Worker;
  readonly #findings = new Subject<Finding>();
  readonly #unacknowledged: { bytes: number; records: number; sent: number }[] = [];
  readonly #waiting: (() => void)[] = [];
  #backlog = 0;
  #lag = { seconds: 0, measured: 0 };
  #latest: Report | undefined;
  /** Records that `#latest` does not cover. */
  #unreported = 0;
  #failure: string | undefined;
  #closing: Promise<Report> | undefined;
  #closed = false;

  constructor(level: Level, backlogLimit: number, ignore?: IgnoreList) {
    this.#level = level;
    this.#backlogLimit = backlogLimit;
    const workerData = { level, ignore };
    // The application's own flags and preloads have no business in this thread.
    this.#worker = new Worker(join(__dirname, 'checker-thread.js'), { workerData, execArgv: [], env: {} });
    this.#worker.on('message', (message: FromChecker) => this.#receive(message));
    this.#worker.on('error', (error) => this.#fail(causeOf(error)));
    this.#worker.on('exit', () => this.#fail('its thread was ended'));
    this.#worker.unref();
  }

  get findings$(): Observable<Finding> {
    return this.#findings;
  }

  /** Why checking stopped early, if it did. */
  get failure(): string | undefined {
    return this.#failure;
  }

  get full(): boolean {
    return this.#backlog >= this.#backlogLimit;
  }

  feed(file: string, chunk: Buffer, records = countLines(chunk)): void {
    if (this.#failure !== undefined) return this.lose(records);
    this.#backlog += chunk.length;
    this.#unacknowledged.push({ bytes: chunk.length, records, sent: now() });
    this.#post({ type: 'chunk', file, bytes: chunk });
  }

  finish(file: string): void {
    this.#post({ type: 'finish', file });
  }

  lose(records: number): void {
    this.#unreported += records;
    this.#post({ type: 'dropped', count: records });
  }

  /** Covers everything fed so far. */
  report(): Promise<Report> {
    return this.#closing ?? this.#ask('report');
  }

  async read(): Promise<Reading> {
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([this.report(), new Promise((done) => (timer = realTimeout(done, SCRAPE_PATIENCE_MS)))]);
    clearRealTimeout(timer);
    const time = now();
    const waited = (time - (this.#unacknowledged[0]?.sent ?? time)) / 1e6;
    const recent = time - this.#lag.measured < SCRAPE_PATIENCE_MS * 1000 ? this.#lag.seconds : 0;
    const checking = this.#failure === undefined && !this.#closed;
    return { report: this.#current(), lagSeconds: Math.max(waited, recent), checking };
  }

  close(): Promise<Report> {
    return (this.#closing ??= this.#ask('close').then(async (report) => {
      this.#closed = true;
      this.#findings.complete();
      await this.#worker.terminate();
      return report;
    }));
  }

  /** Ends the thread without the conclusions that only the end of a history allows. */
  async abandon(): Promise<void> {
    this.#fail('it was stopped');
    await this.#worker.terminate();
  }

  #post(message: ToChecker): void {
    if (this.#failure === undefined && !this.#closed) this.#worker.postMessage(message);
  }

  async #ask(type: 'report' | 'close'): Promise<Report> {
    if (this.#failure === undefined) {
      // Only someone who waits for an answer keeps the process alive.
      this.#worker.ref();
      this.#post({ type });
      await new Promise<void>((answered) => this.#waiting.push(answered));
    }
    return this.#current();
  }

  #current(): Report {
    if (this.#failure === undefined) return this.#latest ?? incomplete(this.#level, undefined, 'not yet checked', 0);
    return incomplete(this.#level, this.#latest, `checking stopped early: ${this.#failure}`, this.#unreported);
  }

  #receive(message: FromChecker): void {
    if (this.#failure !== undefined) return;
    if (message.type === 'checked') {
      const { bytes = 0, records = 0 } = this.#unacknowledged.shift() ?? {};
      this.#backlog -= bytes;
      this.#unreported += records;
      this.#lag = { seconds: message.lagSeconds, measured: now() };
      return;
    }
    this.#latest = message.report;
    this.#unreported = 0;
    if (message.asked) this.#waiting.shift()?.();
    if (this.#waiting.length === 0) this.#worker.unref();
    for (const finding of message.fresh) this.#findings.next(finding);
  }

  #fail(cause: string): void {
    if (this.#closed || this.#failure !== undefined) return;
    this.#failure = cause;
    for (const { records } of this.#unacknowledged.splice(0)) this.lose(records);
    this.#backlog = 0;
    for (const answered of this.#waiting.splice(0)) answered();
  }
}
