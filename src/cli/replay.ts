// Checks recorded traces, however long they are: whole where memory allows, and otherwise through a window.
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { from, lastValueFrom, tap } from 'rxjs';
import type { Report } from '../findings/report.js';
import { checkHistory, type CheckOptions, LIVE_WINDOW, type Progress } from '../pipeline/check-history.js';
import type { TraceEvent } from '../trace/events.js';
import { InputError } from '../trace/input-error.js';
import { mergeTraces, type Survey, survey } from '../trace/merge-traces.js';
import type { Input } from '../trace/open-input.js';
import { ProgressLine } from './progress-line.js';

/** Heap for each unit of a history's weight, with room to spare for units and for the collector of garbage. */
const BYTES_PER_WEIGHT = 2000;
/** The weight of a typical transaction. */
const WEIGHT = 4;
/** Above this, a window is faster than checking whole. */
const QUICK_WEIGHT = 50_000 * WEIGHT;

export interface ReplayOptions extends Pick<CheckOptions, 'level' | 'ignoreSessions' | 'ignore'> {
  /** Transactions to retain. By default, as few as will do. */
  window?: number | undefined;
  warn: (message: string) => void;
}

export function parseWindow(text: string): number {
  if (text === 'all') return Infinity;
  if (/^[1-9]\d{2,14}$/.test(text)) return Number(text);
  throw new InputError(`--window must be "all" or a number of transactions from 100, not ${JSON.stringify(text)}`);
}

const count = (number: number): string => number.toLocaleString('en-US');

/**
 * A packed history is checked in thousands of short-lived graphs. Left to itself, V8 guesses from the first few that
 * they will last, and then keeps every one until a full collection.
 */
const expectShortLives = (): void => setFlagsFromString('--no-allocation-site-pretenuring');

async function pass(traces: Survey, options: CheckOptions, warn: ReplayOptions['warn']): Promise<Progress> {
  const line = new ProgressLine();
  let read = 0;
  const showReading = {
    next(batch: TraceEvent[]): void {
      for (const { type } of batch) if (type === 'transaction') read++;
      line.show(`read ${count(read)} transactions`);
    },
    complete: (): void => line.show(`checking ${count(read)} transactions`, true),
  };
  const onProgress = (share: number): void =>
    line.show(`checking ${count(read)} transactions: ${Math.floor(share * 100)}%`);
  const batches = from(mergeTraces(traces, warn)).pipe(tap(showReading), tap({ complete: expectShortLives }));
  return lastValueFrom(batches.pipe(checkHistory({ ...options, onProgress }))).finally(() => line.clear());
}

export async function replay(inputs: Input[], { window, warn, ...options }: ReplayOptions): Promise<Report> {
  const traces = await survey(inputs);
  const capacity = getHeapStatistics().heap_size_limit / BYTES_PER_WEIGHT;
  // A small window is tried first only where the traces can be read again, should it prove too small.
  const mayRetry = window === undefined && traces.timed && !inputs.some(({ isPipe }) => isPipe);
  const fitting = window ?? Math.min(LIVE_WINDOW * (traces.timed ? 1 : 10), Math.floor(capacity / WEIGHT / 2));
  const above = window === undefined ? Math.min(capacity, mayRetry ? QUICK_WEIGHT : Infinity) : window * WEIGHT;
  const spill = { above, window: fitting, holes: traces.holes };
  const { report: reportOf, spilled } = await pass(traces, { ...options, spill }, warn);
  const report = reportOf();
  const outside = report.coverage.unobserved['outside-window'];
  if (spilled === undefined || !outside) return report;
  if (mayRetry && spilled <= capacity) return (await pass(traces, options, () => {})).report();
  warn(
    `${count(outside)} transactions reached past the window of ${count(fitting)}, so cycles through them may be missed; ` +
      'raise --window, and the heap with NODE_OPTIONS=--max-old-space-size=MIB',
  );
  return report;
}
