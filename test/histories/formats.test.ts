import { spawnSync } from 'node:child_process';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { checkOtherHistory } from '../../src/cli/other-history.js';
import { ProgressLine } from '../../src/cli/progress-line.js';
import { formatOf, isHistory } from '../../src/histories/formats/detect.js';
import { type Dialect, type Form, FormReader } from '../../src/histories/formats/forms.js';
import { readHistory } from '../../src/histories/formats/read-history.js';
import { InputError } from '../../src/trace/input-error.js';
import { check, edn, inputOf, randomFrom } from './checking.js';
import { LIST_FORMATS, REGISTER_FORMATS, sampleOf } from './samples.js';

function formsOf(text: string, dialect: Dialect, size: number) {
  const forms: Form[] = [];
  const reader = new FormReader('h', dialect, (form) => forms.push(form));
  for (let at = 0; at < text.length; at += size) reader.push(text.slice(at, at + size));
  reader.end();
  return forms;
}

test.each([1, 2, 3, 1000])('EDN is read alike in pieces of %i', (size) => {
  const text = `; ]\n({:a #_ #_ [1] 2 #{+3, -4N} "k\\"\\u0041]" #inst "2020"} #_{} #a.b/C{:can't \\) :d (nil ##Inf #'v 1.5)})`;
  expect(formsOf(text, 'edn', size)).toEqual([
    new Map<Form, Form>([
      [':a', [3, -4]],
      ['"k"A]"', '"2020"'],
    ]),
    new Map<Form, Form>([
      [":can't", '\\)'],
      [':d', [null, '##Inf', "#'v", '1.5']],
    ]),
  ]);
});

test('JSON is read as JSON.parse reads it', () => {
  const formOf = (value: unknown): Form => {
    if (typeof value === 'string') return `"${value}"`;
    if (typeof value !== 'object') return Number.isSafeInteger(value) ? (value as number) : String(value);
    if (value === null) return null;
    return Array.isArray(value)
      ? value.map(formOf)
      : new Map(Object.entries(value).map(([key, each]) => [formOf(key), formOf(each)]));
  };
  fc.assert(
    fc.property(fc.json({ stringUnit: 'binary' }), fc.integer({ min: 1, max: 20 }), (text, size) => {
      expect(formsOf(`[${text}]`, 'json', size)).toEqual([formOf(JSON.parse(text))]);
    }),
    { seed: 9, numRuns: 300 },
  );
});

test('a damaged history gets a report or a one-line refusal', async () => {
  const random = randomFrom(4);
  const formats = [...LIST_FORMATS, ...REGISTER_FORMATS];
  const pieces = [...'[]{}()"\\#;:,\n-019', '#_', 'nil', 'null', '[]', '{}', ''];
  const outcomes = new Set<string>();
  for (let run = 0; run < 800; run++) {
    const text = formats[run % formats.length]!(sampleOf(random, 4, true));
    const at = random(text.length);
    const damaged = text.slice(0, at) + pieces[random(pieces.length)] + text.slice(at + random(4));
    if (!formatOf(damaged)) continue;
    const outcome = await check(damaged).then(
      ({ levels }) => levels.ser,
      (error) =>
        error instanceof InputError && /^h:\d+: .+$/.test(error.message) ? 'refused' : `${error.stack}\n${damaged}`,
    );
    outcomes.add(outcome);
  }
  expect([...outcomes].filter((each) => each !== 'inconclusive').sort()).toEqual(['holds', 'refused', 'violated']);
}, 60_000);

test.each([
  ['{"isowatch":1}\n{"type":"ok","process":1}', undefined],
  ['{"id":"t","process":1,"ops":[]}', undefined],
  ['[{"type":"info","process":"nemesis","value":{"ops":1}}]', 'jepsen-json'],
  ['{"type":"info","process":"nemesis","value":{"ops":1}}', 'jepsen-json'],
  ['{"value":[["w",1,1],', 'jepsen-json'],
  ['{"params":{},"info":"', 'dbcop-json'],
  ['{"id":"t","type":"ok","value":1,"ops":[]}', undefined],
  ['', undefined],
  ['[1, 2]', undefined],
  ['\n{"type":"ok","process":0,"value":[]}\n', 'jepsen-json'],
  ['#jepsen.history.Op{:index 0}', 'jepsen-edn'],
  ['[\n ; note\n {:index 0}]', 'jepsen-edn'],
  ['[[], []]', 'dbcop-json'],
  ['// note\n[x:=1]', 'dbcop-text'],
  ['// note\r\n\r\n// more\r\n[x = 1]', 'dbcop-text'],
  ['// note', 'dbcop-text'],
  ['// note\n{"isowatch":1}', undefined],
  ['// note\n{:index 0}', 'jepsen-edn'],
  ['// note\nw(1,1,1,1)', 'plume'],
])('%j is %s', (text, format) => expect(formatOf(text)).toBe(format));

test.each([
  ['// note\n[x:=1]', true],
  ['[[{"events":[["w",1,1]],"committed":true}]]', true],
  ['{:valid? false, :anomalies {:G1a [{:op {:type :ok, :process 0}}]}}', false],
  ['{:deps {}}', false],
  ['// note', false],
  ['[]', false],
])('in a folder, %j is a history: %s', (text, expected) => expect(isHistory(text)).toBe(expected));

test.each([
  ['{:type :invoke :f :acquire :process 0}', 'h:1: the value is not a list'],
  ['{:type :ok :f :read :process 0 :value #{}}', 'h:1: the value is not a list'],
  ['[[{"events":[["x",1,1]],"committed":true}]]', 'not a Read or Write'],
  ['{:type :ok\n:value [[:w 1 1]', 'h:3: the file ends before the ] for what opens on line 2'],
  ['{:type :ok :value [}', 'h:1: found } before the ]'],
  ['{:type :ok :error "a', 'the file ends inside a string'],
  [`{:error ${'['.repeat(100_000)}`, 'nested more than 256 deep'],
  ['{:valid? true}', 'needs a type'],
  ['{:type :invoke :f :cas :process 0 :value [1 2]}', 'only list-append and rw-register'],
  [edn('[:w :x 1]', '[:append :x 2]'), 'h:2: key :x is both written and appended to'],
  ['w(1,1,0,1)\nw(2,1,1,1)', 'h:2: transaction 1 is in session 1 here, and in 0 on line 1'],
  ['w(1,1,0,1)\n\nw(x,1,0,1)', 'h:3: expected r(key,value,session,txn)'],
  ['[[{"events":[]}]]', 'transaction 1.1 needs "events", and "committed"'],
  ['[x:=1] y', 'expected transactions such as'],
])('refusal %#', (text, message) => expect(check(text)).rejects.toThrow(message));

test.each([
  ['[]', 'holds'],
  ['{:type :info :process :nemesis :f :kill :value [[:w 1 1]]}', 'inconclusive'],
  ['w(1,0,0,0)\r\nr(1,0,1,1)\r\nr(1,5,1,-1)', 'holds'],
  ['w(1,5,0,-1)\nr(1,5,1,1)', 'violated'],
  ['[x==0]', 'holds'],
  ['[[{"events":[["r",0,null],["w",0,1],["r",0,1]],"committed":true}]]', 'holds'],
  ['[[{"events":[["w",0,1],["r",0,null]],"committed":true}]]', 'violated'],
  ['[x:=0]! // failed\n---\n[x==0]', 'violated'],
  [`${edn('invoke 0 [:w :x 1]')}{:type :fail :process 0 :value nil}${edn('[:r :x 1]')}`, 'violated'],
  [edn('invoke 0 [:w :x 1]', 'invoke 0 [:w :x 2]', 'ok 0 [:w :x 1]', '[:r :x 1]'), 'holds'],
])('%j: %s', async (text, verdict) => expect((await check(text)).levels.ser).toBe(verdict));

test('a history is not joined to anything else', async () => {
  const inputs = [inputOf('{"isowatch":1}\n'), inputOf('w(1,1,0,1)')];
  await expect(readHistory(inputs)).rejects.toThrow('a Plume history is checked alone');
});

test('a terminal is told of each stage, and left clean', async () => {
  vi.stubEnv('TERM', 'xterm');
  const written: string[] = [];
  let time = 0;
  const line = new ProgressLine(
    { isTTY: true, columns: 80, write: (text) => written.push(text) > 0 },
    () => (time += 2000),
  );
  await checkOtherHistory([inputOf(edn('[:r :a nil] [:w :b 1]', '[:r :b nil] [:w :a 1]'))], { level: 'ser' }, line);
  expect(written.join('')).toMatch(/read 0 MiB.*matching.*ser: searching.*listing.*si: searching.*si: confirming/s);
  expect(written.at(-1)).toBe('\r\u001b[K');
});

test('check reads gzipped UTF-16 from standard input, and advise says why it cannot', () => {
  const input = gzipSync(Buffer.from(`\ufeff${edn('ok 0 [:w :x 1]', 'ok 0 [:r :x nil]')}`, 'utf16le'));
  const run = (...args: string[]) =>
    spawnSync(process.execPath, ['dist/src/cli/main.js', ...args], { input, encoding: 'utf8' });
  expect(run('check', '-')).toMatchObject({ status: 1, stdout: expect.stringContaining('Own write missed') });
  expect(run('check', '-', '--ignore-sessions', '--search-budget', '1M').status).toBe(0);
  expect(run('advise', '-')).toMatchObject({ status: 2, stderr: expect.stringContaining('this is a Jepsen history') });
}, 60_000);
