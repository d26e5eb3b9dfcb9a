import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { expect, test } from 'vitest';
import { HOSTILE } from '../report/samples.js';
import { freshFolder, isowatch, ROOT } from '../support/process.js';
import { serialTrace } from './serial-trace.mjs';

const [RACY, LOCKED] = [0, 1];
const FILES = ['--html', 'page.html', '--sarif', 'out.sarif', '--emit', 'out.txn'];
const SCHEMA = join(ROOT, 'node_modules/@microsoft/sarif-multitool-ts/assets/sarif-2.1.0.schema.json');

function project(kinds: number[], more = {}) {
  const cwd = freshFolder({ 'package.json': '{}' });
  const trace = serialTrace({ transactions: 5 * kinds.length, kinds, folder: cwd, ...more });
  writeFileSync(join(cwd, 't.jsonl'), trace);
  return {
    cwd,
    trace,
    advise: (...flags: string[]) => isowatch(['advise', 't.jsonl', ...flags], { cwd }),
    read: (file: string) => readFileSync(join(cwd, file), 'utf8'),
    robust: async () => (await isowatch(['robust', 'out.txn', '--weak', 'rc', '--strong', 'ser'], { cwd })).code,
  };
}

test('a lost update is predicted in every output, and none says that it happened', async () => {
  const { advise, read, robust } = project([RACY]);
  const { code, stdout } = await advise(...FILES);
  expect(code).toBe(1);
  expect(stdout).toContain('1. Predicted lost update: would break serializability');
  expect(stdout).toMatch(/T1 ▸ SELECT .*kind-0\.js:10:5.*T2 ▸ UPDATE .*T1 ▸ UPDATE .*kind-0\.js:11:5/s);
  expect(stdout).toMatch(/Analysed\s+again/);
  expect(stdout).toMatch(/READ COMMITTED +REPEATABLE READ .*kind-0\.js:10:5/);
  expect(stdout).toMatch(/only\s+the\s+paths/i);
  const sarif = JSON.parse(read('out.sarif'));
  const validate = addFormats(new Ajv({ strict: false, unicodeRegExp: false })).compile(
    JSON.parse(readFileSync(SCHEMA, 'utf8')),
  );
  expect(validate(sarif)).toBe(true);
  const physicalLocation = { artifactLocation: { uri: 'kind-0.js' }, region: { startLine: 10 } };
  expect(sarif.runs[0].results).toMatchObject([
    { ruleId: 'predicted-lost-update', level: 'warning', locations: [{ physicalLocation }] },
  ]);
  const page = read('page.html').replace(/<(style|script)>.*?<\/\1>/gs, '');
  for (const output of [stdout, page, read('out.sarif')]) {
    expect(output).toContain('Predicted lost update');
    expect(output).not.toMatch(/happened|affecting|\bbreaks\b|did not see|overwrote/);
  }
  expect(await robust()).toBe(1);
});

test('a locked update is quiet, says what that rests on, and is emitted as robust', async () => {
  const { advise, robust } = project([LOCKED]);
  const { code, stdout } = await advise('--emit', 'out.txn');
  expect(code).toBe(0);
  expect(stdout).toContain('No prediction would break serializability on the paths that the trace took');
  expect(await robust()).toBe(0);
});

test('the level and the ignore file decide the exit code', async () => {
  const { cwd, advise } = project([RACY]);
  const allowed = await advise('--level', 'rc', '--json');
  const { predictions } = JSON.parse(allowed.stdout);
  expect([allowed.code, predictions.length]).toEqual([0, 1]);
  writeFileSync(join(cwd, '.isowatchignore'), `${predictions[0].fingerprint} one writer\n`);
  const ignored = await advise('--json');
  expect(ignored.code).toBe(0);
  expect(JSON.parse(ignored.stdout)).toMatchObject({ predictions: [], ignored: [{ reason: 'one writer' }] });
});

test('an empty trace and lost records are inconclusive, and gaps are listed', async () => {
  expect(await project([]).advise()).toMatchObject({ code: 3, stdout: expect.stringContaining('Inconclusive') });
  const { cwd, trace, advise } = project([LOCKED]);
  const more = '{"type":"gap","reason":"copy","count":1,"sql":"COPY stock FROM STDIN"}\n{"type":"dropped","count":4}\n';
  writeFileSync(join(cwd, 't.jsonl'), trace.replace('{"type":"end"}', `${more}$&`));
  expect(await advise()).toMatchObject({ code: 3, stdout: expect.stringMatching(/4 records lost.*COPY stock/s) });
});

test('no output goes over a trace', async () => {
  const { advise, read, trace } = project([RACY]);
  expect(await advise('--emit', 't.jsonl')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('it is a trace'),
  });
  expect(read('t.jsonl')).toBe(trace);
});

test('hostile text stays text', async () => {
  const { advise, read, robust } = project([RACY], { name: (text) => `${text}${HOSTILE}\u001b[2J\n} evil {` });
  const { stdout } = await advise(...FILES);
  for (const output of [stdout, read('page.html'), read('out.sarif'), read('out.txn')]) {
    expect(output).toContain('evil');
    expect(output).not.toMatch(/[^\P{Cc}\n]|^\} evil/mu);
  }
  expect(read('page.html')).not.toContain('<img');
  expect(await robust()).toBe(1);
});

test('with 200 kinds the text explains ten predictions and stays short', async () => {
  const { stdout } = await project([...Array(200).keys()]).advise();
  expect(stdout.match(/Predicted order/g)).toHaveLength(10);
  expect(stdout).toMatch(/and \d+ more predictions.*and 180 more kinds/s);
  expect(stdout.split('\n').length).toBeLessThan(600);
});
