// A file, pipe or standard input as UTF-8, however it is stored.
import { createReadStream, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { StringDecoder } from 'node:string_decoder';
import { isatty } from 'node:tty';
import { peek, type Bytes, type Peeked } from './byte-stream.js';
import { CutShort, InputError } from './input-error.js';
import { causeOf, printable } from './printable.js';
import { toUtf8 } from './text-encoding.js';
import { gzipDamage, unpack } from './unpack.js';

const HEAD_BYTES = 64 << 10;
const CHUNK_BYTES = 256 << 10;
const TERMINAL = 'it is a terminal; pipe a history in, or name a file';

export interface Input {
  /** The path as it was given, or `standard input`. */
  name: string;
  /** It can be read only once. */
  isPipe?: boolean;
  /** The rotated file before this one is missing. */
  followsHole?: boolean;
  /** The first 64 KiB at most. It consumes nothing. */
  head(): Promise<string>;
  /**
   * Gunzipped, in UTF-8, without a byte-order mark. A pipe can be read once. Faults are `InputError`s, and one that
   * leaves the chunks before it sound is a `CutShort`.
   */
  chunks(): AsyncIterable<Buffer>;
  /** Damaged gzip gives nonsense before its checksum fails, so a reader that meets nonsense asks for this first. */
  damage?(): Promise<InputError | undefined>;
}

/** A parent process may give a socket, which cannot be opened by these names. */
export const isStandardInput = (path: string): boolean => ['-', '/dev/stdin', '/dev/fd/0'].includes(path);

export function isRegularFile(path: string): boolean {
  try {
    return !isStandardInput(path) && statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Never reads ahead: a read that waits for a silent writer would keep the process from ending. */
async function* pipeBytes(path: string): Bytes {
  const handle = await open(path);
  try {
    if (isatty(handle.fd)) throw new Error(TERMINAL);
    for (;;) {
      const { buffer, bytesRead } = await handle.read(Buffer.allocUnsafe(HEAD_BYTES));
      if (bytesRead === 0) return;
      yield Buffer.from(buffer.subarray(0, bytesRead));
    }
  } finally {
    await handle.close();
  }
}

function standardInput(): AsyncIterable<Buffer> {
  if (isatty(0)) throw new Error(TERMINAL);
  return process.stdin;
}

async function* bytesOf(name: string, source: () => AsyncIterable<Buffer>): Bytes {
  try {
    yield* source();
  } catch (error) {
    throw new InputError(causeOf(error), printable(name));
  }
}

const textOf = (name: string, source: () => AsyncIterable<Buffer>): Bytes =>
  toUtf8(unpack(bytesOf(name, source), printable(name)), printable(name));

function headOf({ start, failure }: Peeked): string {
  if (failure && !(failure instanceof CutShort)) throw failure;
  return new StringDecoder().write(start.subarray(0, HEAD_BYTES));
}

function fileInput(path: string): Input {
  const read = (highWaterMark: number): Bytes => textOf(path, () => createReadStream(path, { highWaterMark }));
  return {
    name: path,
    async head() {
      const text = read(HEAD_BYTES);
      const peeked = await peek(text, HEAD_BYTES);
      await text.return();
      return headOf(peeked);
    },
    chunks: () => read(CHUNK_BYTES),
    damage: () =>
      gzipDamage(
        bytesOf(path, () => createReadStream(path)),
        printable(path),
      ),
  };
}

function pipeInput(name: string, source: () => AsyncIterable<Buffer>): Input {
  const text = textOf(name, source);
  let peeked: Promise<Peeked> | undefined;
  const begin = (): Promise<Peeked> => (peeked ??= peek(text, HEAD_BYTES));
  return {
    name,
    isPipe: true,
    head: async () => headOf(await begin()),
    async *chunks() {
      try {
        yield* (await begin()).all;
      } finally {
        await text.return();
      }
    },
  };
}

/** Opens nothing until it is read. `-` is standard input. */
export function openInput(path: string): Input {
  if (isStandardInput(path)) return pipeInput('standard input', standardInput);
  return isRegularFile(path) ? fileInput(path) : pipeInput(path, () => pipeBytes(path));
}
