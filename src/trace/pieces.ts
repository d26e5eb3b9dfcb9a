// Files that are copies or continuations of one another.
import { createHash } from 'node:crypto';
import { isFields } from './fields.js';
import { CutShort, InputError } from './input-error.js';
import { parseLine } from './joined-lines.js';
import type { Input } from './open-input.js';
import { TraceDecoder } from './trace-decoder.js';

const NEWLINE = Buffer.from('\n');

const firstLine = (head: string): string => head.trimStart().split(/[\r\n]/, 1)[0] ?? '';

export const hasHeader = (head: string): boolean =>
  /^\{(?!.*"ops"\s*:.*"isowatch").*"isowatch"\s*:/.test(firstLine(head).slice(0, 4096));

/** Whether one head of a trace was written before another, by the keys that both write or else by their times. */
export function seemsEarlier(head: string, other: string): boolean | undefined {
  const [a, b] = [head, other].map((text) => {
    const events = new TraceDecoder('', { lenient: true }).push(Buffer.from(text));
    const transactions = events.filter((event) => event.type === 'transaction');
    const writes = transactions.flatMap(({ ops }) => ops.flatMap((op) => (op.kind === 'write' ? op : [])));
    return { time: transactions[0]?.end, versions: new Map(writes.map(({ key, version }) => [key, version])) };
  });
  let votes = 0;
  for (const [key, version] of a!.versions) {
    const rival = b!.versions.get(key) ?? version;
    votes += Number(version < rival) - Number(version > rival);
  }
  votes ||= (b!.time ?? NaN) - (a!.time ?? NaN);
  return votes ? votes > 0 : undefined;
}

/** One input that gives the pieces' bytes in turn. Lines are counted through all of them. */
export function joinPieces(first: Input, others: Input[]): Input {
  if (others.length === 0) return first;
  return {
    ...first,
    name: `${first.name} (with the ${others.length === 1 ? 'piece' : `${others.length} pieces`} after it)`,
    async *chunks() {
      let ended = true;
      for (const piece of [first, ...others]) {
        // `split -b` cuts inside a line, and what is left of a line is never a whole object.
        if (!ended && isFields(parseLine(firstLine(await piece.head())))) yield NEWLINE;
        try {
          for await (const chunk of piece.chunks()) {
            if (chunk.length > 0) ended = chunk.at(-1) === NEWLINE[0];
            yield chunk;
          }
        } catch (error) {
          if (!(error instanceof CutShort) || piece === others.at(-1)) throw error;
          throw new InputError(`${error.message}, and the pieces after it have no header of their own`);
        }
      }
    },
  };
}

async function digest(input: Input, limit: number): Promise<{ length: number; hash: string }> {
  const hash = createHash('sha256');
  let length = 0;
  try {
    for await (const chunk of input.chunks()) {
      hash.update(chunk.subarray(0, Math.min(chunk.length, limit - length)));
      length += chunk.length;
      if (length > limit) break;
    }
  } catch (error) {
    if (!(error instanceof CutShort)) throw error;
  }
  return { length, hash: hash.digest('hex') };
}

/** Of a file and its gzipped namesake, the one that adds nothing: a copy, or the start of one still being made. */
export async function redundantOf(plain: Input, packed: Input): Promise<Input | undefined> {
  const whole = await digest(plain, Infinity);
  const copy = await digest(packed, whole.length);
  if (copy.length > whole.length) return copy.hash === whole.hash ? plain : undefined;
  const start = copy.length === whole.length ? whole : await digest(plain, copy.length);
  return copy.hash === start.hash ? packed : undefined;
}
