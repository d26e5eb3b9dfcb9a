// Measures a long line before `JSON.parse` builds it, which can take thirty times the line's size.
import { getHeapStatistics } from 'node:v8';
import { Malformed } from './fields.js';
import { DEEPEST_NESTING, MOST_CONTAINERS, MOST_OPERATIONS } from './limits.js';

/** Nothing this short can do harm, so ordinary lines pay nothing. */
const LONGEST_UNMEASURED = 64 << 10;

/** About what V8 takes for each, parsed and decoded. An object with many fields becomes a hash table. */
const HEAP_BYTES = { container: 96, text: 24, item: 8, hashedField: 128 };
const MOST_PLAIN_FIELDS = 128;
/** The young generation, and the program itself. */
const RESERVED_HEAP = 64 << 20;

const [QUOTE, COMMA, COLON, BACKSLASH] = [0x22, 0x2c, 0x3a, 0x5c];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];

const count = (limit: number): string => limit.toLocaleString('en-US');

/** Throws past a limit. Otherwise it estimates the bytes of heap that the line's values need. */
function measure(line: string): number {
  const fields = new Uint32Array(DEEPEST_NESTING + 1);
  let [depth, containers, operations, bytes, textStart] = [0, 0, 1, 0, 0];
  let inOps = false;
  for (let at = 0; at < line.length; at++) {
    switch (line.charCodeAt(at)) {
      case QUOTE:
        textStart = at++;
        for (let code; at < line.length && (code = line.charCodeAt(at)) !== QUOTE; at++) if (code === BACKSLASH) at++;
        if (line.charCodeAt(at + 1) !== COLON) bytes += HEAP_BYTES.text + at - textStart;
        break;
      case COLON:
        if (depth === 1) inOps = line.startsWith('"ops"', textStart);
        if (++fields[depth]! > MOST_PLAIN_FIELDS) bytes += HEAP_BYTES.hashedField;
        break;
      case COMMA:
        bytes += HEAP_BYTES.item;
        if (depth === 2 && inOps && ++operations > MOST_OPERATIONS) {
          throw new Malformed(`the transaction has more than ${count(MOST_OPERATIONS)} operations`);
        }
        break;
      case OPEN_LIST:
      case OPEN_OBJECT:
        if (++depth > DEEPEST_NESTING) throw new Malformed(`the line is nested more than ${DEEPEST_NESTING} deep`);
        if (++containers > MOST_CONTAINERS) {
          throw new Malformed(`the line has more than ${count(MOST_CONTAINERS)} lists and objects`);
        }
        fields[depth] = 0;
        break;
      case CLOSE_LIST:
      case CLOSE_OBJECT:
        // The parser stops here too.
        if (--depth <= 0) at = line.length;
    }
  }
  return bytes + containers * HEAP_BYTES.container;
}

/** Throws `Malformed` for a line of JSON that is past a limit, or that would not fit in this process's heap. */
export function guardLine(line: string): void {
  if (line.length <= LONGEST_UNMEASURED) return;
  const needed = measure(line) + line.length;
  if (needed < 1 << 20 || needed + RESERVED_HEAP <= getHeapStatistics().heap_size_limit) return;
  throw new Malformed(
    `the line needs about ${Math.ceil(needed / 2 ** 20)} MiB of memory, more than Node.js has; raise --max-old-space-size in NODE_OPTIONS`,
  );
}
