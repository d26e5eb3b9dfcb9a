// Checks a recorded history whole or, once it is too heavy for that, through a window as a live check does.
import type { Finding } from '../findings/finding.js';
import type { Report } from '../findings/report.js';
import type { TraceEvent } from '../trace/events.js';
import { Backlog, weightOf } from './backlog.js';
import { Checker, type CheckOptions } from './checker.js';
import { SIEVE_LIMITS } from './sift.js';

/** Events in one step through the window, as a share of it. A step must end well before the window's halfway mark. */
const STEPS_PER_WINDOW = 20;

export class Replayer {
  readonly #options: CheckOptions;
  readonly #backlog: Backlog;
  #checker: Checker | undefined;
  #spilled: number | undefined;
  readonly #step: TraceEvent[] = [];

  constructor(options: CheckOptions) {
    this.#options = options;
    this.#backlog = new Backlog((options.sieve ?? SIEVE_LIMITS).packAbove);
  }

  get spilled(): number | undefined {
    return this.#spilled;
  }

  step(batch: TraceEvent[], last: boolean): void {
    if (this.#spilled !== undefined) return this.#pass(batch, last);
    this.#backlog.add(batch);
    const { spill } = this.#options;
    if (spill && !this.#checker && this.#backlog.weight > spill.above) {
      this.#checker = new Checker({ ...this.#options, window: spill.window, lenient: false, byWallTime: true });
      this.#spilled = 0;
      return this.#pass(this.#backlog.drain(), last);
    }
    if (!last) return;
    const { events, packed } = this.#backlog.takeAll();
    const checker = (this.#checker ??= new Checker(this.#options));
    checker.step(events, true);
    if (packed) checker.sift(packed);
  }

  takeFresh(): Finding[] {
    return this.#checker?.takeFresh() ?? [];
  }

  report(): Report {
    const checker = (this.#checker ??= new Checker(this.#options));
    if (!this.#backlog.isEmpty) checker.step([...this.#backlog.drain()], false);
    if (this.#step.length > 0) checker.step(this.#step.splice(0), false);
    return checker.report();
  }

  /** Steps are of one size however the input was cut, so that every form of a file gives one result. */
  #pass(events: Iterable<TraceEvent>, last: boolean): void {
    const size = Math.min(this.#options.spill!.window / STEPS_PER_WINDOW, 1000);
    for (const event of events) {
      this.#spilled! += weightOf(event);
      if (this.#step.push(event) >= size) this.#checker!.step(this.#step.splice(0), false);
    }
    if (last) this.#checker!.step(this.#step.splice(0), true);
  }
}
