// Undoes gzip, and names every other container.
import { createGunzip } from 'node:zlib';
import { byStart, peek, type Bytes } from './byte-stream.js';
import { CutShort, InputError } from './input-error.js';
import { causeOf } from './printable.js';

/** Deflate expands at most 1,032 times, so one slice gives at most 17 MB. */
const SLICE_BYTES = 16 << 10;
const OUTPUT_BYTES = 256 << 10;
const SIGNATURE_BYTES = 512;
/** Twice a rotated part, and little enough that a refusal stays quick. */
const MOST_VERIFIED_BYTES = 128 << 20;

const piped = (format: string, command: string): string =>
  `it is compressed with ${format}, and only gzip is read; use ${command} FILE | isowatch check -`;
const archive = (format: string): string => `it is a ${format} archive; unpack it and give the folder`;

const GZIP = '\x1f\x8b';
const SIGNATURES: [offset: number, bytes: string, cause: string][] = [
  [0, GZIP, 'it is gzipped twice; gunzip it once'],
  [0, '\x28\xb5\x2f\xfd', piped('zstd', 'zstd -dc')],
  [0, '\x50\x2a\x4d\x18', piped('zstd', 'zstd -dc')],
  [0, '\xfd7zXZ\0', piped('xz', 'xz -dc')],
  [0, '\x5d\0\0\x80\0', piped('lzma', 'xz -dc')],
  [4, '1AY&SY', piped('bzip2', 'bzip2 -dc')],
  [0, '\x04\x22\x4d\x18', piped('lz4', 'lz4 -dc')],
  [0, 'LZIP\x01', piped('lzip', 'lzip -dc')],
  [0, '\x1f\x9d', piped('compress', 'gzip -dc')],
  [0, '\x78\x9c', piped('zlib', 'pigz -dc')],
  [0, 'PK\x03\x04', archive('zip')],
  [0, 'PK\x05\x06', archive('zip')],
  [0, '7z\xbc\xaf\x27\x1c', archive('7z')],
  [0, 'Rar!\x1a\x07', archive('RAR')],
  [257, 'ustar\0', archive('tar')],
  [257, 'ustar  \0', archive('tar')],
];

const holds = (bytes: Buffer, offset: number, signature: string): boolean =>
  bytes.toString('latin1', offset, offset + signature.length) === signature;

function gzipFault(error: NodeJS.ErrnoException, name: string): InputError {
  if (error.code === 'Z_BUF_ERROR') return new CutShort('the gzip data is cut off', name);
  if (error.message !== 'incorrect header check') {
    return new InputError(`the gzip data is corrupt (${causeOf(error)})`, name);
  }
  return new InputError('the gzip data is followed by something else; give the files apart, or use zcat -f', name);
}

/** Driven by hand: a piped stream would discard what it holds when it fails. */
async function* gunzip(source: Bytes, name: string): Bytes {
  const zlib = createGunzip({ chunkSize: OUTPUT_BYTES });
  const output: Buffer[] = [];
  let failure: Error | undefined;
  let wake = (): void => {};
  zlib.on('data', (chunk: Buffer) => output.push(chunk));
  zlib.on('error', (error) => (failure = error)).on('close', () => wake());

  async function* step(slice?: Buffer): Bytes {
    await new Promise<void>((resolve) => {
      wake = resolve;
      if (zlib.closed) resolve();
      else if (slice) zlib.write(slice, (error) => error || resolve());
      else zlib.end();
    });
    const fault = failure && gzipFault(failure, name);
    if (!fault || fault instanceof CutShort) yield* output.splice(0);
    if (fault) throw fault;
  }

  try {
    let given = 0;
    for await (const chunk of source) {
      for (let at = 0; at < chunk.length; at += SLICE_BYTES) {
        const slice = chunk.subarray(at, at + SLICE_BYTES);
        if (zlib.bytesWritten === given) yield* step(slice);
        // zlib stops at a zero after a member, and would ignore whatever follows the padding.
        const unread = slice.subarray(Math.max(0, zlib.bytesWritten - given));
        if (unread.some((byte) => byte !== 0)) throw gzipFault(new Error('incorrect header check'), name);
        given += slice.length;
      }
    }
    yield* step();
  } finally {
    zlib.destroy();
  }
}

/** The content of a file that may be gzipped, whatever its name. */
export function unpack(source: Bytes, name: string): Bytes {
  const inflated = byStart(source, GZIP.length, (start, all) => (holds(start, 0, GZIP) ? gunzip(all, name) : all));
  return byStart(inflated, SIGNATURE_BYTES, (start, all) => {
    const [, , cause] = SIGNATURES.find(([offset, bytes]) => holds(start, offset, bytes)) ?? [];
    if (cause) throw new InputError(cause, name);
    return all;
  });
}

/** What is wrong with gzip data, if its start shows it. */
export async function gzipDamage(source: Bytes, name: string): Promise<InputError | undefined> {
  let length = 0;
  try {
    const { start, all } = await peek(source, GZIP.length);
    for await (const chunk of holds(start, 0, GZIP) ? gunzip(all, name) : []) {
      length += chunk.length;
      if (length > MOST_VERIFIED_BYTES) break;
    }
  } catch (error) {
    if (error instanceof InputError && !(error instanceof CutShort)) return error;
  } finally {
    await source.return();
  }
  return undefined;
}
