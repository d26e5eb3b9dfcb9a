import type { TraceEvent } from './events.js';
import { CutShort } from './input-error.js';
import type { Input } from './open-input.js';
import { PartLedger } from './part-ledger.js';
import { TraceDecoder, type DecoderOptions } from './trace-decoder.js';

/** The events of one input, in batches, some of them empty. A bad line is an `InputError`. */
export async function* eventsOf(input: Input, options: DecoderOptions = {}): AsyncGenerator<TraceEvent[]> {
  const decoder = new TraceDecoder(input.name, options);
  if (input.followsHole) yield [{ type: 'dropped', count: 1 }];
  try {
    for await (const chunk of input.chunks()) yield decoder.push(chunk);
  } catch (error) {
    if (!(error instanceof CutShort)) throw (await input.damage?.()) ?? error;
    options.warn?.(`${error.message}; everything before the cut is checked`);
    yield decoder.abandon();
    return;
  }
  yield decoder.end();
}

/** The events of `inputs`, one after another. */
export async function* readTraces(inputs: Input[], warn: (message: string) => void): AsyncGenerator<TraceEvent[]> {
  const parts = new PartLedger();
  for (const input of inputs) yield* eventsOf(input, { warn, onPart: parts.onPart });
  yield parts.losses(warn);
}
