import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { freshFolder, isowatch, ROOT } from '../support/process.js';

const SKEW = readFileSync(join(ROOT, 'examples/programs/litmus/write-skew.txn'), 'utf8');
const SETTLERS = join(ROOT, 'examples/programs/variants/betting-two-settlers.txn');
const cwd = freshFolder({ 'skew.txn': SKEW, 'bad.txn': 'shared x\nprocess a { transaction { x := } }\n' });
const robust = (...args: string[]) => isowatch(['robust', ...args], { cwd });
const pair = (weak: string, strong: string) => ['--weak', weak, '--strong', strong];
const SKEW_VERDICTS = { 'cc-pc': 'yes', 'pc-si': 'yes', 'cc-si': 'yes', 'si-ser': 'no', 'cc-ser': 'no' };

test('--json has the five pairs, and the grounds for each', async () => {
  const { code, stdout } = await robust('skew.txn', '--json');
  const report = JSON.parse(stdout);
  expect([code, report.robust]).toEqual([0, SKEW_VERDICTS]);
  expect(report.details['si-ser'].finding.kind).toBe('write-skew');
  expect(report.details['rc-ser'].verdict).toBe('no');
  expect(report.readCommitted.allocation).toEqual({ 'a.1': 'ser', 'b.1': 'ser' });
});

test('a witness is shown, drawn, and saved as a trace that check replays', async () => {
  const { code, stdout } = await robust(
    'skew.txn',
    ...pair('si', 'ser'),
    '--save-witness',
    'w.jsonl',
    '--html',
    'w.html',
  );
  expect(code).toBe(1);
  expect(stdout).toMatch(/Write skew: a witness for si-ser[^]*─rw→[^]*si-ser {2}no/);
  expect(readFileSync(join(cwd, 'w.html'), 'utf8')).toMatch(/id="finding-si-ser" open[^]*<h4>Cycle/);
  const replay = await isowatch(['check', 'w.jsonl', '--json'], { cwd });
  expect(JSON.parse(replay.stdout).levels).toMatchObject({ si: 'holds', ser: 'violated' });
});

test.each([
  [0, 'Proved by', ['skew.txn', ...pair('cc', 'si')]],
  [1, 'rc-ser  no', ['skew.txn', ...pair('read-committed', 'serializable')]],
  [3, 'No violation in up to 3 calls', [SETTLERS, ...pair('cc', 'pc'), '--bound', '3']],
  [3, 'out of its budget of states', [SETTLERS, '--max-states', '5']],
])('exits %i and says "%s"', async (code, text, args) => {
  expect(await robust(...args)).toMatchObject({ code, stdout: expect.stringContaining(text) });
});

test('reads UTF-16 of either byte order', async () => {
  for (const swap of [false, true]) {
    const bytes = Buffer.from(`\uFEFF${SKEW.replaceAll('\n', '\r\n')}`, 'utf16le');
    writeFileSync(join(cwd, 'wide.txn'), swap ? bytes.swap16() : bytes);
    expect(JSON.parse((await robust('wide.txn', '--json')).stdout).robust).toEqual(SKEW_VERDICTS);
  }
});

test.each([
  [
    `bad.txn:2:32: expected an expression, found "}"\n  process a { transaction { x := } }\n${' '.repeat(33)}^\n`,
    ['bad.txn'],
  ],
  ['no such file', ['absent.txn']],
  ['--weak needs --strong', ['skew.txn', '--weak', 'cc']],
  ['not ser-cc', ['skew.txn', ...pair('ser', 'cc')]],
  ['--bound must be a whole number', ['skew.txn', '--bound', '0']],
  ['it is the program', ['skew.txn', '--save-witness', './skew.txn']],
])('refuses with %j', async (cause, args) => {
  expect(await robust(...args)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(cause) });
});
