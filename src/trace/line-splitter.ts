import { isUtf8 } from 'node:buffer';
import { LONGEST_LINE } from './limits.js';

const NEWLINE = 0x0a;

/** A line's text, or why it has none. */
export type Line = string | { fault: string };

const TOO_LONG: Line = { fault: `the line is longer than ${LONGEST_LINE >> 20} MiB` };

// Replacement characters would make different keys equal.
const decode = (bytes: Buffer): Line => (isUtf8(bytes) ? bytes.toString() : { fault: 'the line is not UTF-8 text' });

export function countLines(bytes: Buffer): number {
  let count = 0;
  for (let at = bytes.indexOf(NEWLINE); at >= 0; at = bytes.indexOf(NEWLINE, at + 1)) count++;
  return count;
}

function split(bytes: Buffer): Line[] {
  if (isUtf8(bytes)) return bytes.toString().split('\n');
  return bytes
    .toString('latin1')
    .split('\n')
    .map((line) => decode(Buffer.from(line, 'latin1')));
}

/** Cuts chunks into lines, in bounded memory. It keeps a reference to the end of each chunk. */
export class LineSplitter {
  #pieces: Buffer[] = [];
  #length = 0;

  push(chunk: Buffer): Line[] {
    const first = chunk.indexOf(NEWLINE);
    if (first < 0) return this.#keep(chunk);
    const last = chunk.lastIndexOf(NEWLINE);
    const head = this.#keep(chunk.subarray(0, first)).concat(this.end() ?? []);
    const middle = first < last ? split(chunk.subarray(first + 1, last)) : [];
    return head.concat(middle, this.#keep(chunk.subarray(last + 1)));
  }

  /** What follows the last newline, unless it was already refused as too long. */
  end(): Line | undefined {
    const line = this.#length > LONGEST_LINE ? undefined : decode(Buffer.concat(this.#pieces));
    this.#pieces = [];
    this.#length = 0;
    return line;
  }

  /** A line is refused as soon as it is too long, not when it ends. */
  #keep(piece: Buffer): Line[] {
    if (this.#length > LONGEST_LINE) return [];
    this.#length += piece.length;
    this.#pieces.push(piece);
    if (this.#length <= LONGEST_LINE) return [];
    this.#pieces = [];
    return [TOO_LONG];
  }
}
