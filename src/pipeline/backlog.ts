// The events of a replay that wait to be checked together. A long core history waits packed.
import { isPackable, PackedHistory } from '../sieve/packed-history.js';
import type { TraceEvent } from '../trace/events.js';

export class Backlog {
  #packAbove: number;
  #events: TraceEvent[] = [];
  #transactions = 0;
  #packed: PackedHistory | undefined;

  constructor(packAbove: number) {
    this.#packAbove = packAbove;
  }

  get isEmpty(): boolean {
    return this.#events.length === 0 && !this.#packed;
  }

  add(batch: TraceEvent[]): void {
    for (const event of batch) {
      if (event.type !== 'transaction') this.#events.push(event);
      else if (this.#packAbove === Infinity || !isPackable(event)) this.#unpack().push(event);
      else if (this.#packed) this.#packed.add(event);
      else {
        this.#events.push(event);
        if (++this.#transactions > this.#packAbove) this.#pack();
      }
    }
  }

  /** With `last`, the transactions may come packed. After a check midway they never do. */
  take(last: boolean): { events: TraceEvent[]; packed: PackedHistory | undefined } {
    const taken = { events: last ? this.#events : this.#unpack(), packed: this.#packed };
    this.#events = [];
    this.#packed = undefined;
    return taken;
  }

  #pack(): void {
    const packed = (this.#packed = new PackedHistory());
    for (const event of this.#events) if (event.type === 'transaction') packed.add(event);
    this.#events = this.#events.filter(({ type }) => type !== 'transaction');
  }

  /** Gives up on packing for good. */
  #unpack(): TraceEvent[] {
    const packed = this.#packed;
    if (packed) for (let index = 0; index < packed.size; index++) this.#events.push(packed.unpack(index));
    this.#packed = undefined;
    this.#packAbove = Infinity;
    return this.#events;
  }
}
