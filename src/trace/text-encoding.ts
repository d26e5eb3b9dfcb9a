// Turns text as editors and shells save it into UTF-8 whose lines end in LF or CRLF.
import { byStart, type Bytes } from './byte-stream.js';
import { CutShort, InputError } from './input-error.js';

const ENCODING_BYTES = 64;
const LINE_END_BYTES = 64 << 10;
const [LF, CR] = [0x0a, 0x0d];
const UTF8_MARK = Buffer.from('\uFEFF');

/** Without a mark, the zeros tell: every format that is read starts with ASCII. */
function encodingOf(start: Buffer): 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32' {
  const hex = start.toString('hex', 0, 4);
  const zeros = [...start.subarray(0, 4)].map((byte) => (byte === 0 ? '0' : 'x')).join('');
  if (hex === 'fffe0000' || hex === '0000feff' || zeros === 'x000' || zeros === '000x') return 'utf-32';
  if (hex.startsWith('fffe') || zeros === 'x0x0') return 'utf-16le';
  return hex.startsWith('feff') || zeros === '0x0x' ? 'utf-16be' : 'utf-8';
}

async function* fromUtf16(source: Bytes, encoding: string, name: string): Bytes {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const decode = (chunk?: Buffer): string | undefined => {
    try {
      return decoder.decode(chunk, { stream: chunk !== undefined });
    } catch {
      return undefined;
    }
  };
  for await (const chunk of source) {
    const text = decode(chunk);
    // A header in UTF-8, or in the other byte order, decodes to nonsense without an error.
    if (chunk.includes('"isowatch"') || text?.includes('\u7b00\u2200')) {
      throw new InputError('UTF-16 text is joined to text in another encoding; give the files apart', name);
    }
    if (text === undefined) throw new InputError('the text starts as UTF-16, but is not valid UTF-16', name);
    yield Buffer.from(text);
  }
  if (decode() === undefined) throw new CutShort('the UTF-16 text is cut off inside a character', name);
}

async function* withoutMark(source: Bytes): Bytes {
  const { value } = await source.next();
  if (value) yield value.subarray(UTF8_MARK.length);
  yield* source;
}

async function* withLineFeeds(source: Bytes): Bytes {
  for await (const chunk of source) yield Buffer.from(chunk.toString('latin1').replace(/\r\n?/g, '\n'), 'latin1');
}

export function toUtf8(source: Bytes, name: string): Bytes {
  const text = byStart(source, ENCODING_BYTES, (start, all) => {
    const encoding = encodingOf(start);
    if (encoding === 'utf-32') throw new InputError('the text is UTF-32; save it as UTF-8 or UTF-16', name);
    if (encoding !== 'utf-8') return fromUtf16(all, encoding, name);
    return start.subarray(0, UTF8_MARK.length).equals(UTF8_MARK) ? withoutMark(all) : all;
  });
  return byStart(text, LINE_END_BYTES, (start, all) =>
    !start.includes(LF) && start.subarray(0, -1).includes(CR) ? withLineFeeds(all) : all,
  );
}
