import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { Bytes } from '../../src/trace/byte-stream.js';
import { openInput } from '../../src/trace/open-input.js';
import { toUtf8 } from '../../src/trace/text-encoding.js';
import { unpack } from '../../src/trace/unpack.js';
import { cat, folderOf, HEADER, line, read, trace } from './reading.js';

const [A, B] = [trace('é1', '😀2'), trace('t3')];
const IDS = ['é1', '😀2', 't3'];
const le = (text: string) => Buffer.from(text, 'utf16le');
const be = (text: string) => le(text).swap16();
const readFile = (content: string | Buffer) => read([join(folderOf({ t: content }), 't')]);

const FORMS: [string, string | Buffer][] = [
  ['gzip', gzipSync(A + B)],
  ['joined gzip files', cat(gzipSync(A), gzipSync(''), gzipSync(B))],
  ['gzip padded with zeros', cat(gzipSync(A + B), Buffer.alloc(40_000))],
  ['gzipped UTF-16', gzipSync(le(`\uFEFF${A}${B}`))],
  ['byte-order marks', `\uFEFF${A}\uFEFF${B}`],
  ['UTF-16LE', le(A + B)],
  ['UTF-16BE', be(A + B)],
  ['joined UTF-16LE files', le(`\uFEFF${A}\uFEFF${B}`)],
  ['joined UTF-16BE files without final newlines', be(`\uFEFF${A.trim()}\uFEFF${B.trim()}`)],
  ['CRLF', (A + B).replaceAll('\n', '\r\n')],
  ['CR', (A + B).replaceAll('\n', '\r')],
  ['blank lines', `\n \n${A}\t\n\n${B}\n`],
  ['joined files without final newlines', A.trim() + HEADER.trim() + HEADER.trim() + B.trim()],
  ['a joined header with its fields in another order', `${A.trim()}{"a": 1, "isowatch": 1}\n${line('t3')}`],
];

test.each(FORMS)('reads %s', async (_form, content) => {
  expect(await readFile(content)).toEqual({ ids: IDS, warnings: [], losses: [] });
});

test('the size of chunks changes no form', async () => {
  const text = async (bytes: Buffer, size: number) => {
    async function* chunks(): Bytes {
      for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
    }
    const decoded = [];
    for await (const chunk of toUtf8(unpack(chunks(), 't'), 't')) decoded.push(chunk);
    return cat(...decoded).toString();
  };
  for (const [, content] of FORMS) {
    const bytes = Buffer.from(content);
    for (const size of [1, 3]) expect(await text(bytes, size)).toBe(await text(bytes, bytes.length));
  }
});

test('an adapter’s trace keeps its definitions in any form', async () => {
  const sample = readFileSync(join(__dirname, 'version-1.jsonl'), 'utf8');
  expect(await readFile(gzipSync(be(sample.replaceAll('\n', '\r'))))).toEqual(await readFile(sample));
});

test('the head is whole characters, and consumes nothing', async () => {
  const text = `x${'é'.repeat(100_000)}`;
  const input = openInput(join(folderOf({ t: gzipSync(`\uFEFF${text}`) }), 't'));
  expect(await input.head()).toBe(text.slice(0, 32_768));
  const chunks = [];
  for await (const chunk of input.chunks()) chunks.push(chunk);
  expect(cat(...chunks).toString()).toBe(text);
});

describe('a cut', () => {
  test('at any byte of a line, before a joined file, loses only that line', async () => {
    const [whole, cut] = [trace('t0'), Buffer.from(line('é😀').trim())];
    for (let end = 1; end < cut.length; end++) {
      expect(await readFile(cat(whole, cut.subarray(0, end), end % 2 ? '\uFEFF' : '', B))).toEqual({
        ids: ['t0', 't3'],
        warnings: ['t:3: the last line of a joined file is cut off; everything before it is checked'],
        losses: ['unfinished-trace'],
      });
    }
  });

  const ids = Array.from({ length: 5000 }, (_, index) => `t${index * 7919}`);
  const packed = gzipSync(trace(...ids));

  test('anywhere in gzip data keeps what came before, and counts as a loss', async () => {
    const property = fc.asyncProperty(fc.integer({ min: 2, max: packed.length - 1 }), async (end) => {
      const found = await readFile(packed.subarray(0, end));
      expect(found).toEqual({
        ids: ids.slice(0, found.ids.length),
        warnings: ['t: the gzip data is cut off; everything before the cut is checked'],
        losses: ['dropped'],
      });
    });
    await fc.assert(property, { seed: 1, numRuns: 20 });
    expect((await readFile(packed.subarray(0, -1))).ids).toEqual(ids);
  });

  test('differs from damage, which is refused', async () => {
    const large = gzipSync(trace(...Array.from({ length: 40_000 }, (_, index) => `t${index * 7919}`)));
    for (const at of [30, 500, 5000, 50_000, large.length - 6]) {
      const damaged = Buffer.from(large);
      damaged[at]! ^= 0x55;
      await expect(readFile(damaged)).rejects.toThrow('t: the gzip data is corrupt');
    }
  });

  test('inside a character of UTF-16 counts as a loss', async () => {
    expect(await readFile(le(A + B).subarray(0, -5))).toMatchObject({ ids: ['é1', '😀2'], losses: ['dropped'] });
  });
});

test.each([
  ['zstd', Buffer.from('28b52ffd0458', 'hex')],
  ['xz', Buffer.from('fd377a585a000004', 'hex')],
  ['bzip2', 'BZh91AY&SY'],
  ['zip archive', 'PK\x03\x04'],
  ['tar archive', gzipSync(`${'t.jsonl'.padEnd(257, '\0')}ustar\0`)],
  ['gzipped twice', gzipSync(gzipSync(A))],
  ['UTF-32', Buffer.from('fffe00007b000000', 'hex')],
  ['UTF-32', Buffer.from('0000007b00000022', 'hex')],
  ['code page', Buffer.from(trace('é1'), 'latin1')],
  ['code page', Buffer.from(trace('é1').trim(), 'latin1')],
  ['not valid UTF-16', le(`${A}\ud800${B}`)],
  ['gzip data is followed by something else', cat(gzipSync(A), B)],
  ['gzip data is followed by something else', cat(gzipSync(A), '\0\0', gzipSync(B))],
  ['gzip data is joined to plain text', cat(A, gzipSync(B))],
  ['UTF-16 text is joined', cat(A, le(`\uFEFF${B}`))],
  ['UTF-16 text is joined', cat(A, be(B))],
  ['UTF-16 text is joined', cat(le(A.trim()), B)],
  ['UTF-16 text is joined', cat(le(A), be(B))],
  ['CR alone', A + B.replaceAll('\n', '\r')],
  ['spread over several lines', JSON.stringify({ isowatch: 1 }, null, 2)],
  ['in a JSON list', `[\n${HEADER}]`],
  ['a comment', `# exported\n${A}`],
  ['trailing comma', `${HEADER}{"id":"t","ops":[],}\n`],
  ['no NaN', `${HEADER}{"id":"t","ops":[],"start":NaN}\n`],
  ['t:600002: the line is not valid JSON', `${HEADER}${'\r\n'.repeat(600_000)}oops\n`],
  ['a later piece', line('t1')],
])('a refusal says “%s”, case %#', async (cause, content) => {
  await expect(readFile(content)).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringContaining(cause),
  });
});
