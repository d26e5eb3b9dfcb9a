import type { TraceEvent } from './events.js';
import { printable } from './printable.js';
import type { PartListener } from './record-decoder.js';

interface Parts {
  read: Set<number>;
  cutOff: Set<number>;
  /** The last part with a `dropped` record. A writer whose disk failed in mid-line counts that loss itself. */
  countedTo: number;
}

/** Notes which rotated parts of each process were read, to tell at the end which were not. */
export class PartLedger {
  readonly #sources = new Map<string, Parts>();

  /** For `DecoderOptions`. */
  readonly onPart: PartListener = (source, part, news) => {
    const parts = this.#sources.get(source) ?? { read: new Set(), cutOff: new Set(), countedTo: 0 };
    this.#sources.set(source, parts);
    parts.read.add(part);
    if (news === 'cut-off') parts.cutOff.add(part);
    if (news === 'counts-loss') parts.countedTo = Math.max(parts.countedTo, part);
  };

  /** Call it once, after every input has ended. */
  losses(warn: (message: string) => void): TraceEvent[] {
    const events: TraceEvent[] = [];
    for (const [source, { read, cutOff, countedTo }] of this.#sources) {
      const last = [...read].reduce((a, b) => Math.max(a, b));
      const missing = last + 1 - read.size;
      if (missing > 0) warn(`the trace of process ${printable(source)} lacks ${missing} of its rotated files`);
      // A cut in the last part shows by its missing `end` record. One in an earlier part would not.
      const cut = [...cutOff].filter((part) => part >= countedTo && part < last).length;
      // How many records they held is unknown. Each held at least one.
      if (missing + cut > 0) events.push({ type: 'dropped', count: missing + cut });
    }
    return events;
  }
}
