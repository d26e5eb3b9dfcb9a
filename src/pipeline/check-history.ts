import { concat, defer, map, of, type OperatorFunction } from 'rxjs';
import type { Finding } from '../findings/finding.js';
import type { Report } from '../findings/report.js';
import type { TraceEvent } from '../trace/events.js';
import { Backlog } from './backlog.js';
import { Checker, type CheckOptions } from './checker.js';
import { SIEVE_LIMITS } from './sift.js';

export type { CheckOptions };

/** Transactions that a live check retains. */
export const LIVE_WINDOW = 20_000;

export interface Progress {
  /** Findings first seen in this step. */
  fresh: Finding[];
  /** Built on demand, from all that has arrived by the time of the call. */
  report(): Report;
  done: boolean;
}

/**
 * Emits once for each batch, and once more on completion. An empty batch says that time has passed.
 * Without a window, batches are gathered and checked together, which makes their order irrelevant to the cost.
 */
export function checkHistory(options: CheckOptions): OperatorFunction<TraceEvent[], Progress> {
  return (batches$) =>
    defer(() => {
      const checker = new Checker(options);
      const backlog = new Backlog(options.window === undefined ? (options.sieve ?? SIEVE_LIMITS).packAbove : Infinity);
      const check = (last: boolean): void => {
        const { events, packed } = backlog.take(last);
        checker.step(events, last);
        if (packed) checker.sift(packed);
      };
      const report = (): Report => {
        if (!backlog.isEmpty) check(false);
        return checker.report();
      };
      const step = (batch: TraceEvent[], done: boolean): Progress => {
        backlog.add(batch);
        if (done || options.window !== undefined) check(done);
        return { fresh: checker.takeFresh(), report, done };
      };
      return concat(
        batches$.pipe(map((batch) => step(batch, false))),
        defer(() => of(step([], true))),
      );
    });
}
