import { utimesSync } from 'node:fs';
import { basename, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { isHistory } from '../../src/histories/formats/detect.js';
import { findInputs } from '../../src/trace/find-inputs.js';
import { findTraceFiles } from '../../src/trace/trace-files.js';
import { folderOf, line, read, trace } from './reading.js';

const CLEAN = { ids: ['a', 'b', 'c'], warnings: [], losses: [] };
const stored = (names: string[], contents: string[]) =>
  folderOf(
    Object.fromEntries(names.map((name, at) => [name, name.endsWith('.gz') ? gzipSync(contents[at]!) : contents[at]!])),
  );
const whole = CLEAN.ids.map((id) => trace(id));

describe.each([
  'p.9.jsonl.gz p.10.jsonl.gz p.11.jsonl',
  't.jsonl.2.gz t.jsonl.1 t.jsonl',
  't.jsonl.11.gz t.jsonl.10.gz t.jsonl.9',
  't.2.jsonl.gz t.1.jsonl t.jsonl',
  't.jsonl-20261231.gz t.jsonl-20270101 t.jsonl',
  't.ndjson.2026-12-31 t.ndjson.2027-01-01 t.ndjson',
  't_2026-12-30.jsonl t_2026-12-31.jsonl t.jsonl',
  't.jsonl.00 t.jsonl.01 t.jsonl.02',
  't.jsonl.ay t.jsonl.az t.jsonl.ba',
  'part-aa.jsonl part-ab.jsonl part-ac.jsonl',
  'part-1.jsonl part-2.jsonl part-3.jsonl',
  'xaa xab xac',
  'app.log.2.gz app.log.1 app.log',
])('%s', (listing) => {
  const names = listing.split(' ');

  test('are read oldest first', async () => {
    expect(await read([stored(names, whole)])).toEqual(CLEAN);
  });

  test('need a header only in the oldest', async () => {
    expect(await read([stored(names, [trace('a').trim(), line('b'), line('c')])])).toEqual(CLEAN);
  });

  test('may be cut inside a line', async () => {
    const text = trace(...CLEAN.ids);
    expect(await read([stored(names, [text.slice(0, 20), text.slice(20, 50), text.slice(50)])])).toEqual(CLEAN);
  });
});

test('a shell’s order is put right, and the user’s own is kept', async () => {
  const folder = stored(['t.jsonl.2', 't.jsonl.1', 't.jsonl'], whole);
  const ids = async (...tags: string[]) => (await read(tags.map((tag) => join(folder, `t.jsonl${tag}`)))).ids.join('');
  expect([await ids('', '.1', '.2'), await ids('.2', '.1', ''), await ids('.1', '.2', '')]).toEqual([
    'abc',
    'abc',
    'bac',
  ]);
});

test('numbers count upwards where the lowest has the only header', async () => {
  const folder = stored(['t.jsonl.1', 't.jsonl.2', 't.jsonl.3'], [trace('a'), line('b'), line('c')]);
  expect(await read([folder])).toEqual(CLEAN);
});

test.each([
  ['versions', (n: number) => ({ ops: [{ write: 'x', version: n + 1 }] })],
  ['times', (n: number) => ({ end: n, ops: [] })],
])('or where their %s say so', async (_, evidence) => {
  const texts = CLEAN.ids.map((id, n) => `{"isowatch":1}\n${JSON.stringify({ id, ...evidence(n) })}\n`);
  expect(await read([stored(['t.1.jsonl', 't.2.jsonl', 't.jsonl'], texts)])).toEqual(CLEAN);
  expect(await read([stored(['t.2.jsonl', 't.1.jsonl', 't.jsonl'], texts)])).toEqual(CLEAN);
});

test('times that contradict the numbers are a warning', async () => {
  const folder = stored(['t.jsonl.2', 't.jsonl.1'], whole);
  utimesSync(join(folder, 't.jsonl.1'), 1000, 1000);
  expect((await read([folder])).warnings).toEqual([expect.stringContaining('t.jsonl.2 is read before t.jsonl.1')]);
});

test('a hole in the numbers is a loss', async () => {
  expect(await read([stored(['t.jsonl.3', 't.jsonl.1', 't.jsonl'], whole)])).toEqual({
    ids: CLEAN.ids,
    warnings: ['a rotated file is missing between t.jsonl.3 and t.jsonl.1'],
    losses: ['dropped'],
  });
});

test.each(['t.jsonl.3 t.jsonl.1', 'api.jsonl jobs.jsonl', 'p.0.jsonl p.2.jsonl'])(
  'of %s, the second cannot borrow the header of the first',
  async (listing) => {
    await expect(read([stored(listing.split(' '), [trace('a'), line('b')])])).rejects.toThrow('a later piece');
  },
);

test.each([
  ['the same', trace('a', 'b', 'c'), gzipSync(trace('a', 'b', 'c'))],
  ['half packed', trace('a', 'b', 'c'), gzipSync(trace('a', 'b', 'c')).subarray(0, 40)],
  ['half unpacked', trace('a', 'b').slice(0, -4), gzipSync(trace('a', 'b', 'c'))],
  ['different', trace('c'), gzipSync(trace('a', 'b'))],
])('a file and its gzipped namesake give each transaction once when they are %s', async (_how, plain, packed) => {
  expect(await read([folderOf({ 't.jsonl': plain, 't.jsonl.gz': packed })])).toEqual(CLEAN);
});

test('a cut in a part that is not the last is a loss', async () => {
  const part = (number: number) => `{"isowatch":1,"source":"p","part":${number}}\n`;
  const folder = folderOf({ 'p.0.jsonl': `${part(0)}{"id"`, 'p.1.jsonl': `${part(1)}{"type":"end"}\n` });
  expect((await read([folder])).losses).toEqual(['dropped']);
});

describe('other files in a folder', () => {
  const others = {
    'history.edn': '{:type :invoke, :f :txn, :value [], :process 0}\n',
    'plume.txt': 'w(1,1,0,0)\n',
    'notes.txt': 'hello',
    'report.json': '{"level":"ser"}',
  };

  test('are named if they look like histories', async () => {
    const folder = folderOf({ ...others, 't.jsonl': trace('a'), 't.jsonl.bak': trace('a') });
    expect(await read([folder])).toMatchObject({
      ids: ['a'],
      warnings: ['skipped history.edn, plume.txt, t.jsonl.bak; to check such a file, name it'],
    });
  });

  test('are the inputs where there is no trace', async () => {
    const { inputs } = await findInputs([folderOf(others)], () => {}, isHistory);
    expect(inputs.map(({ name }) => basename(name))).toEqual(['history.edn', 'plume.txt']);
  });

  test('are refused if they are traces in another compression', async () => {
    await expect(read([folderOf({ 't.jsonl.1.bz2': 'BZh91AY&SY' })])).rejects.toThrow('compressed with bzip2');
  });

  test('are never followed live', () => {
    const folder = stored(['t.jsonl.2.gz', 't.jsonl.1', 't.jsonl'], whole);
    expect(findTraceFiles([folder])).toEqual([join(folder, 't.jsonl')]);
  });
});
