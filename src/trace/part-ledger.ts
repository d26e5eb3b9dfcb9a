import type { TraceEvent } from './events.js';
import { printable } from './printable.js';

/** Notes which rotated parts of each process were read, to tell at the end which were not. */
export class PartLedger {
  readonly #whole = new Map<string, Map<number, boolean>>();

  /** For `DecoderOptions`. */
  readonly onPart = (source: string, part: number, cutOff = false): void => {
    const parts = this.#whole.get(source) ?? new Map<number, boolean>();
    this.#whole.set(source, parts.set(part, !cutOff && parts.get(part) !== false));
  };

  /** Call it once, after every input has ended. */
  losses(warn: (message: string) => void): TraceEvent[] {
    const events: TraceEvent[] = [];
    for (const [source, parts] of this.#whole) {
      const last = [...parts.keys()].reduce((a, b) => Math.max(a, b));
      const missing = last + 1 - parts.size;
      if (missing > 0) warn(`the trace of process ${printable(source)} lacks ${missing} of its rotated files`);
      // A cut in the last part shows by its missing `end` record. One in an earlier part would not.
      const cut = [...parts].filter(([part, whole]) => !whole && part < last).length;
      // How many records they held is unknown. Each held at least one.
      if (missing + cut > 0) events.push({ type: 'dropped', count: missing + cut });
    }
    return events;
  }
}
