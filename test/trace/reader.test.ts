import { readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import type { TraceEvent } from '../../src/trace/events.js';
import { InputError } from '../../src/trace/input-error.js';
import { openInput } from '../../src/trace/open-input.js';
import { readTraces } from '../../src/trace/read-traces.js';
import { TraceDecoder } from '../../src/trace/trace-decoder.js';
import { findTraceFiles } from '../../src/trace/trace-files.js';
import { freshFolder } from '../support/process.js';

const HEADER = '{"isowatch":1}\n';
const T1 = '{"id":"é1","ops":[{"write":"x","version":1}]}';
const SAMPLE = readFileSync(join(__dirname, 'version-1.jsonl'));

function decode(input: string | Buffer, { size = Infinity, lenient = false } = {}) {
  const [bytes, warnings, events] = [Buffer.from(input), [] as string[], [] as TraceEvent[]];
  const decoder = new TraceDecoder('t.jsonl', { lenient, warn: (warning) => warnings.push(warning) });
  for (let at = 0; at < bytes.length; at += size) events.push(...decoder.push(bytes.subarray(at, at + size)));
  events.push(...decoder.end());
  return { events, warnings, ids: events.flatMap((event) => (event.type === 'transaction' ? event.id : [])) };
}

test('a trace of format version 1 keeps its meaning', () => {
  const core = { file: 't.jsonl' };
  const source = {
    file: 't.jsonl',
    id: '4711-0a1b2c3d',
    secret: 'mJ3kQ0v8Zr1x',
    clock: 'c9XqL2w7Hn4p',
    origin: 1790000000000000,
  };
  const table = { key: 'pg:7301/5/16384', name: 'stock', columns: ['id', 'n', 'note'], identity: ['id'] };
  const site = { file: '/shop/buy.js', line: 12, column: 26 };
  const select = { table, mode: 'read', site, columns: ['id', 'n'], locking: true, relative: false };
  const update = { table, mode: 'update', columns: ['n'], locking: false, relative: true };
  const view = { before: '748:751:748,750', after: '750:752:750' };
  const images = { new: [['a', 'c', null]], old: [['a', 'b', false]] };
  expect(decode(SAMPLE).events).toMatchObject([
    { type: 'begin', source: core },
    {
      id: 't1',
      status: 'committed',
      session: 'a',
      line: 2,
      ops: [
        { kind: 'read', key: 'x', version: 0 },
        { kind: 'write', key: 'x', version: 1 },
      ],
    },
    { id: 't2', status: 'aborted', unit: 'u1', name: 'refund', start: 5, end: 9, ops: [{ version: 2n ** 53n + 1n }] },
    { type: 'begin', source },
    {
      id: 'Zk1.1',
      source,
      xid: 751,
      isolation: 'read-committed',
      ops: [
        { kind: 'row-read', access: select, time: 200, view, keys: ['k1'], values: [['a', 'b']] },
        { kind: 'row-write', access: update, time: 500, position: 24117248, keys: ['k1'], ...images },
      ],
    },
    { id: 'Zk1.2', ops: [{ view: { snapshot: '752:752:' }, keys: [] }] },
    {
      id: 'Zk1.3',
      ops: [
        {
          kind: 'row-search',
          access: { mode: 'search', columns: [], filter: ['n'] },
          view: { snapshot: '751:752:751' },
          where: [{ column: 'n', op: 'in', values: ['c'] }],
          exact: true,
        },
      ],
    },
    { id: 'Zk1.4', status: 'aborted', unit: 'Zk1.0', ops: [{ kind: 'refusal', time: 1400 }] },
    {
      id: 'Zk1.5',
      committing: 2600,
      ops: [
        { view: { since: 2000, until: 2100, locked: undefined, dirty: undefined } },
        { view: { until: 2350, locked: true } },
        { view: { until: 2450, dirty: true } },
        { done: 2550, position: 101559956668416001n },
      ],
    },
    {
      id: 'Zk1.6',
      ops: [
        { access: { table: { store: 'redis' } }, view: { from: 41, to: 82 } },
        { earliest: 43, position: 80 },
        { exact: false, asked: 'q1' },
      ],
    },
    {
      type: 'conflict',
      search: ['Zk1.3', 0],
      write: ['Zk1.1', 1, 0],
      seen: false,
      effect: 'enters',
      doubt: 'old-value',
    },
    { type: 'hint', hint: 'http-server' },
    { type: 'unit', id: 'Zk1.0', name: 'buy' },
    { type: 'gap', reason: 'copy', count: 1, sql: 'COPY stock FROM STDIN', site: { line: 3 } },
    { type: 'dropped', count: 4 },
    { type: 'end', source },
  ]);
});

test('the size of chunks changes nothing', () => {
  const input = Buffer.concat([SAMPLE, Buffer.from(`\n\n${T1}`)]);
  const whole = decode(input);
  for (const size of [1, 2, 3, 7, 64, 500]) expect(decode(input, { size })).toEqual(whole);
});

test.each([
  ['a byte-order mark', `\uFEFF${HEADER}${T1}\n`],
  ['CRLF', `{"isowatch":1}\r\n\r\n${T1}\r\n`],
  ['blank lines', `\n${HEADER}  \n\n${T1}\n\n`],
  ['no final newline', HEADER + T1],
  ['unknown fields and records', `${HEADER}{"type":"later"}\n{"id":"é1","type":"sale","start":"noon","ops":[]}\n`],
  ['null for absent fields', `${HEADER}{"id":"é1","session":null,"status":null,"ops":[]}\n`],
])('reads a file with %s', (_name, input) => {
  expect(decode(input)).toMatchObject({ ids: ['é1'], warnings: [] });
});

test('a gap with an unknown reason is still counted', () => {
  const { events } = decode(`${HEADER}{"type":"gap","reason":"toString","count":3}\n`);
  expect(events[1]).toMatchObject({ type: 'gap', reason: 'unsupported-statement', count: 3 });
});

test('a last line cut at any byte is a warning', () => {
  const whole = Buffer.from(`${HEADER}{"id":"t0","ops":[]}\n${T1}`);
  for (let end = whole.length - Buffer.byteLength(T1) + 1; end < whole.length; end++) {
    const { ids, warnings, events } = decode(whole.subarray(0, end));
    expect(ids).toEqual(['t0']);
    expect(warnings).toEqual(['t.jsonl:3: the last line is cut off; everything before it is checked']);
    expect(events.at(-1)).toMatchObject({ reason: 'unfinished-trace' });
  }
});

describe('bad input', () => {
  const withOp = (op: string) => `${HEADER}{"id":"t","ops":[${op}]}\n`;
  test.each([
    ['hello', '1: not an isowatch trace'],
    [`${T1}\n`, '1: not an isowatch trace'],
    ['{"isowatch":2}\n', '1: trace format version 2 is newer'],
    [`${HEADER}\n{"id":\n${T1}\n`, '3: the line is not valid JSON'],
    [`${HEADER}[]\n`, '2: a line must be a JSON object, not a list'],
    [`${HEADER}{"ops":[]}\n`, '2: "id" is missing'],
    [`${HEADER}{"id":"t"}`, '2: "ops" is missing'],
    [
      `${HEADER}{"id":"t","ops":[],"status":"\\u001b[2J\\u009b"}\n`,
      '2: "status" must be one of committed, aborted, unknown, not "\\u001b[2J\\u009b"',
    ],
    [withOp('{"read":"x"}'), '2: operation 1: "version" is missing'],
    [withOp('{"read":"x","version":1.5}'), '2: operation 1: "version" must be a whole number'],
    [withOp('{"read":"x","version":-1}'), '2: operation 1: "version" must be a whole number'],
    [withOp('{"read":"x","version":9007199254740993}'), '2: operation 1: "version" is past 2^53'],
    [withOp('{"write":"x","version":"0"}'), '2: operation 1: a write cannot have version 0'],
    [withOp('{"read":"x","write":"x","version":1}'), '2: operation 1: it cannot have both'],
    [withOp('{"raed":"x","version":1}'), '2: operation 1: it needs "read" or "write"'],
    [SAMPLE + withOp('{"access":2,"time":1,"keys":[]}'), '26: operation 1: access 2 is not defined'],
    [Buffer.from(`${HEADER}\n${T1}\n`, 'latin1'), '3: the line is not UTF-8 text'],
  ])('case %# names the file, line and cause', (input, message) => {
    expect(() => decode(input)).toThrow(`t.jsonl:${message}`);
  });

  test('a line without end is refused before it fills memory', () => {
    const [decoder, chunk] = [new TraceDecoder('t.jsonl'), Buffer.alloc(1 << 20, 'x')];
    for (let mebibytes = 0; mebibytes < 64; mebibytes++) decoder.push(chunk);
    expect(() => decoder.push(chunk)).toThrow('t.jsonl:1: the line is longer than 64 MiB');
  });

  test('live, a bad line is a loss and the rest goes on', () => {
    const { events } = decode(`${HEADER}nonsense\n${T1}\n`, { lenient: true });
    expect(events).toMatchObject([{ type: 'begin' }, { type: 'dropped', count: 1 }, { id: 'é1' }]);
  });

  test('any value in any place gives events or one clean line', () => {
    const places = [...SAMPLE.toString().matchAll(/(?<=[:[,])(?:"[^"]*"(?!:)|\d+|true)(?=[,\]}])/g)];
    const outcome = (input: string) => {
      try {
        return decode(input).events.length > 0;
      } catch (error) {
        return error instanceof InputError && /^t\.jsonl:\d+: \P{Cc}+$/u.test(error.message);
      }
    };
    const property = fc.property(fc.constantFrom(...places), fc.json({ stringUnit: 'binary' }), (place, json) =>
      outcome(place.input.slice(0, place.index) + json + place.input.slice(place.index + place[0].length)),
    );
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });
});

describe('folders', () => {
  test('give each trace once, with parts in numeric order', () => {
    const names = ['a.10.jsonl', 'a.2.jsonl', 'b/c.ndjson', 'notes.txt', '.hidden.jsonl'];
    const folder = freshFolder(Object.fromEntries(names.map((name) => [name, HEADER])));
    const found = findTraceFiles([folder, join(folder, 'a.2.jsonl')]);
    expect(found.map((file) => relative(folder, file))).toEqual(['a.2.jsonl', 'a.10.jsonl', 'b/c.ndjson']);
  });

  test('a missing part is a loss', async () => {
    const part = (number: number) => `{"isowatch":1,"source":"p","part":${number}}\n`;
    const folder = freshFolder({ 'p.0.jsonl': part(0), 'p.2.jsonl': part(2) });
    const [events, warnings] = [[] as TraceEvent[], [] as string[]];
    for await (const batch of readTraces(findTraceFiles([folder]).map(openInput), (line) => warnings.push(line)))
      events.push(...batch);
    expect(events.at(-1)).toEqual({ type: 'dropped', count: 1 });
    expect(warnings).toEqual(['the trace of process p lacks 1 of its rotated files']);
  });
});
