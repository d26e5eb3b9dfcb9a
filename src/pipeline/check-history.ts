import { concat, defer, map, of, type OperatorFunction } from 'rxjs';
import type { Finding } from '../findings/finding.js';
import type { Report } from '../findings/report.js';
import type { TraceEvent } from '../trace/events.js';
import { Checker, type CheckOptions } from './checker.js';
import { Replayer } from './replayer.js';

export type { CheckOptions };

/** Transactions that a live check retains. */
export const LIVE_WINDOW = 20_000;

export interface Progress {
  /** Findings first seen in this step. */
  fresh: Finding[];
  /** Built on demand, from all that has arrived by the time of the call. */
  report(): Report;
  done: boolean;
  /** Set once a replay has spilled into a window: the weight of all its transactions. */
  spilled?: number | undefined;
}

/**
 * Emits once for each batch, and once more on completion. With a window, an empty batch says that time has passed.
 * Without one, batches are gathered and checked together, which makes their order irrelevant to the cost.
 */
export function checkHistory(options: CheckOptions): OperatorFunction<TraceEvent[], Progress> {
  return (batches$) =>
    defer(() => {
      const checker = options.window === undefined ? new Replayer(options) : new Checker(options);
      const report = (): Report => checker.report();
      const step = (batch: TraceEvent[], done: boolean): Progress => {
        checker.step(batch, done);
        const spilled = checker instanceof Replayer ? checker.spilled : undefined;
        return { fresh: checker.takeFresh(), report, done, spilled };
      };
      return concat(
        batches$.pipe(map((batch) => step(batch, false))),
        defer(() => of(step([], true))),
      );
    });
}
