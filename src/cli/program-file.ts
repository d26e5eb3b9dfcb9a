import { readFileSync, statSync } from 'node:fs';
import { parseProgram } from '../robustness/language/parser.js';
import type { Program } from '../robustness/language/syntax.js';
import { InputError } from '../trace/input-error.js';
import { causeOf } from '../trace/printable.js';

const MAX_BYTES = 2 ** 20;

export function readProgram(file: string): Program {
  return parseProgram(decode(readBytes(file)), file);
}

function readBytes(file: string): Buffer {
  try {
    if (statSync(file).size > MAX_BYTES) throw new Error('it is larger than 1 MiB');
    return readFileSync(file);
  } catch (error) {
    throw new InputError(`cannot read the program: ${causeOf(error)}`, file);
  }
}

/** UTF-16 shows in its byte-order mark or, since a program starts in ASCII, in a zero byte. */
function decode(bytes: Buffer): string {
  const even = bytes.subarray(0, bytes.length - (bytes.length % 2));
  if (bytes[0] === 0xff || bytes[1] === 0) return even.toString('utf16le');
  if (bytes[0] === 0xfe || bytes[0] === 0) return even.swap16().toString('utf16le');
  return bytes.toString('utf8');
}
