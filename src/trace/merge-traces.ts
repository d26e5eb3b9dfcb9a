// Reads the traces of several processes side by side, so that what ran together arrives together.
import type { TraceEvent } from './events.js';
import type { Input } from './open-input.js';
import { PartLedger } from './part-ledger.js';
import { eventsOf } from './read-traces.js';
import { type DecoderOptions, TraceDecoder } from './trace-decoder.js';

const BATCH = 1000;
/** Of one process's rotated files, and of the files that `serve` stores. */
const PART_NUMBER = /(?<=^|[./\\])\d+\.jsonl(\.gz)?$/;

/** Inputs whose order is kept. */
interface Chain {
  inputs: Input[];
  /** The wall time of its first transaction. Without a clock, it comes before all others. */
  start: number;
}

export interface Survey {
  /** Earliest first. */
  chains: Chain[];
  /** Every input has a clock, so its lines are roughly in order of time. */
  timed: boolean;
  /** Some rotated files are missing. */
  holes: boolean;
}

function timeOf(event: TraceEvent): number | undefined {
  if (event.type !== 'transaction' || event.source.clock === undefined || event.end === undefined) return undefined;
  return (event.source.origin ?? 0) + event.end;
}

/** Looks at the start of each input. Faults are left for the reading proper to name. */
export async function survey(inputs: Input[]): Promise<Survey> {
  const chains = new Map<unknown, Chain>();
  const parts = new PartLedger();
  let timed = true;
  for (const input of inputs) {
    const decoder = new TraceDecoder(input.name, { lenient: true, onPart: parts.onPart });
    const events = decoder.push(Buffer.from(await input.head()));
    const source = events.find((event) => event.type === 'begin')?.source;
    const hasClock = source?.clock !== undefined;
    timed &&= hasClock || !source;
    const stem = PART_NUMBER.test(input.name) ? input.name.replace(PART_NUMBER, '') : (source?.id ?? input);
    const key = hasClock ? stem : undefined;
    const start = hasClock ? events.map(timeOf).find((time) => time !== undefined) : undefined;
    if (!chains.has(key)) chains.set(key, { inputs: [], start: start ?? -Infinity });
    chains.get(key)!.inputs.push(input);
  }
  const holes = inputs.some(({ followsHole }) => followsHole) || parts.losses(() => {}).length > 0;
  return { chains: [...chains.values()].sort((a, b) => a.start - b.start || 0), timed, holes };
}

async function* batchesOf({ inputs }: Chain, options: DecoderOptions): AsyncGenerator<TraceEvent[], void> {
  for (const input of inputs) yield* eventsOf(input, options);
}

/** A chain's file is opened only when its time has come. */
class Cursor {
  /** Of the next transaction. */
  time: number;
  readonly batches: AsyncGenerator<TraceEvent[], void>;
  #events: TraceEvent[] = [];
  #next = 0;

  constructor(chain: Chain, options: DecoderOptions) {
    this.time = chain.start;
    this.batches = batchesOf(chain, options);
  }

  get isEmpty(): boolean {
    return this.#next === this.#events.length;
  }

  /** False at the end. */
  async refill(): Promise<boolean> {
    const { done, value } = await this.batches.next();
    [this.#events, this.#next] = [value ?? [], 0];
    return !done;
  }

  /** Moves events until a transaction is later than `limit`. */
  moveTo(batch: TraceEvent[], limit: number): void {
    for (; !this.isEmpty; this.#next++) {
      const event = this.#events[this.#next]!;
      this.time = timeOf(event) ?? this.time;
      if (this.time > limit) return;
      batch.push(event);
    }
  }
}

/** Wall clocks only choose the order of arrival, which proves nothing. */
export async function* mergeTraces({ chains }: Survey, warn: (message: string) => void): AsyncGenerator<TraceEvent[]> {
  const parts = new PartLedger();
  // Latest first, so that the next is at the end.
  const waiting = chains.map((chain) => new Cursor(chain, { warn, onPart: parts.onPart })).reverse();
  let batch: TraceEvent[] = [];
  try {
    for (let cursor; (cursor = waiting.at(-1));) {
      if (cursor.isEmpty && !(await cursor.refill())) {
        waiting.pop();
        continue;
      }
      cursor.moveTo(batch, waiting.at(-2)?.time ?? Infinity);
      let place = waiting.length - 1;
      for (; place > 0 && waiting[place - 1]!.time < cursor.time; place--) waiting[place] = waiting[place - 1]!;
      waiting[place] = cursor;
      if (batch.length < BATCH) continue;
      yield batch;
      batch = [];
    }
  } finally {
    for (const { batches } of waiting) await batches.return();
  }
  yield batch.concat(parts.losses(warn));
}
