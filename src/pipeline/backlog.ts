// The events of a replay that wait to be checked together. A long core history waits packed.
import { sizeOf } from '../dependencies/transactions.js';
import { isPackable, PackedHistory } from '../sieve/packed-history.js';
import type { TraceEvent } from '../trace/events.js';

/** One for each transaction and for each item that it touched. The engine's memory grows with it. */
export const weightOf = (event: TraceEvent): number => (event.type === 'transaction' ? 1 + sizeOf(event) : 0);

export class Backlog {
  readonly #packAbove: number;
  #events: TraceEvent[] = [];
  #transactions = 0;
  #weight = 0;
  #packed: PackedHistory | undefined;
  /** What arrived once packing had been given up. */
  #later: TraceEvent[] | undefined;

  constructor(packAbove: number) {
    this.#packAbove = packAbove;
  }

  get isEmpty(): boolean {
    return this.#events.length === 0 && !this.#packed && !this.#later?.length;
  }

  /** Of the transactions that cannot stay packed. */
  get weight(): number {
    const packed = this.#later && this.#packed;
    return this.#weight + (packed ? packed.size + packed.firstOp[packed.size]! : 0);
  }

  add(batch: TraceEvent[]): void {
    for (const event of batch) {
      if (this.#later || (event.type === 'transaction' && !isPackable(event))) {
        (this.#later ??= []).push(event);
        this.#weight += weightOf(event);
      } else if (event.type !== 'transaction') this.#events.push(event);
      else if (this.#packed) this.#packed.add(event);
      else {
        this.#events.push(event);
        this.#weight += weightOf(event);
        if (++this.#transactions > this.#packAbove) this.#pack();
      }
    }
  }

  /** For the end of the history. */
  takeAll(): { events: TraceEvent[]; packed?: PackedHistory | undefined } {
    const all = this.#later ? { events: [...this.drain()] } : { events: this.#events, packed: this.#packed };
    this.#clear();
    return all;
  }

  /** Unpacks one transaction at a time, and gives up on packing for good. */
  *drain(): Generator<TraceEvent> {
    const [events, packed, later = []] = [this.#events, this.#packed, this.#later];
    this.#clear();
    yield* events;
    if (packed) for (let index = 0; index < packed.size; index++) yield packed.unpack(index);
    // So that what has been handed over can be freed.
    later.reverse();
    while (later.length > 0) yield later.pop()!;
  }

  #clear(): void {
    this.#events = [];
    this.#packed = undefined;
    this.#later = [];
    this.#weight = 0;
  }

  #pack(): void {
    const packed = (this.#packed = new PackedHistory());
    for (const event of this.#events) if (event.type === 'transaction') packed.add(event);
    this.#events = this.#events.filter(({ type }) => type !== 'transaction');
    this.#weight = 0;
  }
}
