import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, freshFolder, isowatch, start } from '../support/process.js';

const lostUpdate = (id: number) => `{"id":"t${id}","ops":[{"read":"x","version":0},{"write":"x","version":${id}}]}\n`;
const TRACE = `{"isowatch":1}\n${lostUpdate(1)}${lostUpdate(2)}`;
const RECORD = `fs.copyFileSync('t.jsonl', JSON.parse(process.env.ISOWATCH_RUN).stem + '-p.0.jsonl'); process.stdin.resume()`;
const FILES = ['--html', 'page.html', '--sarif', 'out.sarif'];

function expectSaved(cwd: string) {
  expect(readFileSync(join(cwd, 'page.html'), 'utf8')).toMatch(/^<!doctype html>.*Lost update/is);
  expect(JSON.parse(readFileSync(join(cwd, 'out.sarif'), 'utf8')).runs[0].results).toHaveLength(1);
}

test('check saves the page and SARIF, and never over a trace', async () => {
  const cwd = freshFolder({ 't.jsonl': TRACE });
  const refused = await isowatch(['check', '.', '--html', 't.jsonl'], { cwd });
  expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('it is a trace to check') });
  expect((await isowatch(['check', 't.jsonl', ...FILES], { cwd })).code).toBe(1);
  expectSaved(cwd);
});

test('run serves the page behind its token and metrics without one, and saves the same files', async () => {
  const cwd = freshFolder({ 't.jsonl': TRACE });
  const flags = ['--port', '0', '--token', 'open-up', '--metrics-port', '0', ...FILES];
  const { child, finished } = start(process.execPath, [CLI, 'run', ...flags, process.execPath, '-e', RECORD], { cwd });
  let stderr = '';
  child.stderr.on('data', (text) => (stderr += text));
  await expect.poll(() => stderr, { timeout: 30_000 }).toContain('Lost update');
  const [, page = '', metrics = ''] = /findings at (\S+)\n.*metrics at (\S+)/.exec(stderr) ?? [];
  const headers = { authorization: 'Bearer open-up' };
  expect(await (await fetch(page, { headers })).text()).toContain('Lost update');
  const urls = [page, `${page}metrics`, metrics, new URL('/', metrics)];
  expect(await Promise.all(urls.map(async (url) => (await fetch(url)).status))).toEqual([401, 200, 200, 401]);
  expect(await (await fetch(metrics)).text()).toContain(`url="${page}#finding-`);
  child.stdin.end();
  expect((await finished).code).toBe(1);
  expectSaved(cwd);
});
