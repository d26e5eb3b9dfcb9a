import { isAscii, isUtf8 } from 'node:buffer';
import { LONGEST_LINE } from './limits.js';

const NEWLINE = 0x0a;
/** Decoded at once. V8 maps fresh pages for each string of twice this size. */
const RUN_BYTES = 64 << 10;

/** A line's text, or why it has none. */
export type Line =
  | string
  | {
      fault: string;
      /** Where the only fault is a character cut in two at the end of a file: the text, with U+0001 for it, which is never JSON. */
      repaired?: string;
    };

const TOO_LONG: Line = { fault: `the line is longer than ${LONGEST_LINE >> 20} MiB` };

/** The start of a character, before the end of the line, zeros, or the next file's mark or header. In Latin-1. */
const CUT_CHARACTER =
  /(?:[\xc2-\xdf]|[\xe0-\xef][\x80-\xbf]?|[\xf0-\xf4][\x80-\xbf]{0,2})(?=$|\0|\xef\xbb\xbf|\{[^{]{0,999}"isowatch")/;

function faultIn(latin1: string): string {
  if (latin1.includes('\x1f\x8b\x08')) return 'gzip data is joined to plain text; give the files apart, or use zcat -f';
  if (/\xff\xfe.\0|\xfe\xff\0/.test(latin1)) return 'UTF-16 text is joined to UTF-8 text; give the files apart';
  if (latin1.includes('\0')) return 'the line is not UTF-8 text, but binary data';
  return 'the line is not UTF-8 text; if the file is in a code page such as Windows-1252, convert it with iconv';
}

// Replacement characters would make different keys equal.
function decode(bytes: Buffer): Line {
  if (isUtf8(bytes)) return bytes.toString();
  const latin1 = bytes.toString('latin1');
  const rest = Buffer.from(latin1.replace(CUT_CHARACTER, '\x01'), 'latin1');
  return { fault: faultIn(latin1), repaired: isUtf8(rest) ? rest.toString() : undefined };
}

export function countLines(bytes: Buffer): number {
  let count = 0;
  for (let at = bytes.indexOf(NEWLINE); at >= 0; at = bytes.indexOf(NEWLINE, at + 1)) count++;
  return count;
}

/** Of a chunk that is all white space: its whole lines, which are cheaper to count than to split, and the rest. */
export function blankLinesIn(chunk: Buffer): { count: number; bytes: number; rest: Buffer } | undefined {
  let count = -1;
  for (let at = 0; at < chunk.length; at++) {
    const byte = chunk[at];
    if (byte === NEWLINE) count++;
    else if (byte !== 0x20 && byte !== 0x0d && byte !== 0x09) return undefined;
  }
  if (count <= 0) return undefined;
  const [first, last] = [chunk.indexOf(NEWLINE), chunk.lastIndexOf(NEWLINE)];
  return { count, bytes: last - first, rest: Buffer.concat([chunk.subarray(0, first), chunk.subarray(last)]) };
}

function split(bytes: Buffer): Line[] {
  // Latin-1 is copied, not decoded.
  if (isAscii(bytes)) return bytes.toString('latin1').split('\n');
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
    const middle: Line[][] = [];
    for (let from = first, to; from < last; from = to) {
      to = chunk.indexOf(NEWLINE, Math.min(from + RUN_BYTES, last));
      middle.push(split(chunk.subarray(from + 1, to)));
    }
    return head.concat(...middle, this.#keep(chunk.subarray(last + 1)));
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
