import { InputError } from '../../trace/input-error.js';
import { MOST_OPERATIONS } from '../../trace/limits.js';
import type { Input } from '../../trace/open-input.js';
import { printable } from '../../trace/printable.js';
import type { History } from '../history.js';
import { readDbcopJson, readDbcopText } from './dbcop.js';
import { findHistory, type Format, FORMAT_NAMES } from './detect.js';
import { readJepsen } from './jepsen.js';
import { readPlume } from './plume.js';

const READERS: Record<Format, (input: Input, file: string) => Promise<History>> = {
  'jepsen-edn': (input, file) => readJepsen(input, file, 'edn'),
  'jepsen-json': (input, file) => readJepsen(input, file, 'json'),
  plume: readPlume,
  'dbcop-json': readDbcopJson,
  'dbcop-text': readDbcopText,
};

const watched = (input: Input, onRead: (bytes: number) => void): Input => ({
  ...input,
  async *chunks() {
    let bytes = 0;
    for await (const chunk of input.chunks()) {
      onRead((bytes += chunk.length));
      yield chunk;
    }
  },
});

/** Nothing, if the inputs are all traces. */
export async function readHistory(
  inputs: Input[],
  onRead: (bytes: number) => void = () => {},
): Promise<History | undefined> {
  const found = await findHistory(inputs);
  if (!found) return undefined;
  const { input, format } = found;
  const file = printable(input.name);
  const other = inputs.find((each) => each !== input);
  if (other) {
    const cause = `a ${FORMAT_NAMES[format]} history is checked alone, not with ${printable(other.name)}, since separate runs reuse keys and values`;
    throw new InputError(`${cause}; name one file, or cat the parts of one run into isowatch check -`, file);
  }
  const recorded = await READERS[format](watched(input, onRead), file).catch(async (error: unknown) => {
    throw (await input.damage?.()) ?? error;
  });
  const long = recorded.entries.find(({ ops }) => ops.length > MOST_OPERATIONS);
  if (long) throw new InputError(`a transaction has more than ${MOST_OPERATIONS} operations`, file, long.line);
  return recorded;
}
