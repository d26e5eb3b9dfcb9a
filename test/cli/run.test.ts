import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { freshDatabase } from '../support/postgres.js';
import { CLI, freshFolder, isowatch, ROOT, run, start } from '../support/process.js';

const NODE = process.execPath;
const RACE = `const pg = require('pg');
module.exports = async function race() {
  const clients = [new pg.Client(process.env.DATABASE_URL), new pg.Client(process.env.DATABASE_URL)];
  for (const client of clients) {
    await client.connect();
    await client.query('BEGIN');
    await client.query('SELECT id, n FROM stock WHERE id = $1', [1]);
  }
  for (const client of clients) {
    await client.query('UPDATE stock SET n = $1 WHERE id = $2', [9, 1]);
    await client.query('COMMIT');
  }
  for (const client of clients) await client.end();
};`;

async function shop(app: string) {
  const cwd = freshFolder({
    'race.js': RACE,
    'app.js': app,
    'only-race.js': `require('./race.js')()`,
    'tmp/.keep': '',
  });
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
  const url = await freshDatabase('CREATE TABLE stock (id int PRIMARY KEY, n int); INSERT INTO stock VALUES (1, 10)');
  return { cwd, env: { DATABASE_URL: url, TMPDIR: join(cwd, 'tmp') } };
}

function appears(stream: Readable, pattern: RegExp) {
  let text = '';
  return new Promise<RegExpExecArray>((found, missing) => {
    stream.on('end', () => missing(new Error(`${pattern} is not in: ${text}`)));
    stream.on('data', (more) => {
      const match = pattern.exec((text += more));
      if (match) found(match);
    });
  });
}

const lastLine = (text: string) => JSON.parse(text.trim().split('\n').at(-1) ?? '');

test('reports a lost update at its source lines, and check says the same', async () => {
  const options = await shop(`require('./race.js')().then(() => console.log('sold'))`);
  const args = ['run', '--level', 'si', '--trace', 'traces', '--report', 'report.json', '--', NODE, 'app.js'];
  const { code, stdout, stderr } = await isowatch(args, options);
  expect([code, stdout]).toEqual([1, 'sold\n']);
  expect(stderr).toMatch(/SELECT id, n FROM stock WHERE id = \$1 +race\.js:7:/);
  expect(stderr).toMatch(/UPDATE stock SET n = \$1 WHERE id = \$2 +race\.js:10:/);
  expect(stderr.match(/Fingerprint/g)).toHaveLength(1);
  const replay = await isowatch(['check', 'traces', '--level', 'si', '--json'], options);
  expect(JSON.parse(replay.stdout)).toEqual(JSON.parse(readFileSync(join(options.cwd, 'report.json'), 'utf8')));

  const again = await isowatch(['run', '--trace', 'traces', '--json', '--', NODE, '-e', ''], options);
  expect(again.stderr).toContain('already holds traces');
  expect(lastLine(again.stderr).transactions).toBe(0);
});

test('prints a finding and serves metrics while the command still runs, then cleans up', async () => {
  const options = await shop(`process.stdin.once('data', require('./race.js'))`);
  const { child, finished } = start(NODE, [CLI, 'run', '--metrics-port', '0', '--', NODE, 'app.js'], options);
  const [url] = await appears(child.stderr, /http:\/\/127\.0\.0\.1:\d+\/metrics/);
  const scrape = async () => (await fetch(url)).text();
  expect(await scrape()).toContain('isowatch_violations_total{level="ser",kind="lost-update"} 0');
  child.stdin.write('go');
  await appears(child.stderr, /Lost update/);
  expect(await scrape()).toContain('isowatch_violations_total{level="ser",kind="lost-update"} 1');
  child.stdin.end();
  expect((await finished).code).toBe(1);
  expect(readdirSync(options.env.TMPDIR)).toEqual(['.keep']);
});

test.each([
  ['calls process.exit', `require('./race.js')().then(() => process.exit(7))`, 7],
  ['throws', `require('./race.js')().then(() => { throw new Error('crash') })`, 1],
  ['races in a child process', `require('child_process').fork('only-race.js')`, 1],
  ['races in a worker thread', `new (require('worker_threads').Worker)('./only-race.js')`, 1],
])('sees everything when the program %s', async (_name, app, expected) => {
  const { code, stderr } = await isowatch(['run', '--json', '--', NODE, 'app.js'], await shop(app));
  expect(code).toBe(expected);
  expect(lastLine(stderr)).toMatchObject({ transactions: 2, findings: [{ kind: 'lost-update' }], inconclusive: [] });
  expect(lastLine(stderr).coverage.unobserved['unfinished-trace']).toBeUndefined();
});

test("keeps the user's NODE_OPTIONS, works from an awkward path, and records once when preloaded twice", async () => {
  const { cwd, env } = await shop(`require('./race.js')().then(() => console.log(process.title))`);
  const copy = join(cwd, 'my "own" tools');
  for (const name of ['dist', 'package.json']) cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  const NODE_OPTIONS = `--title=shop --require ${JSON.stringify(join(ROOT, 'dist/src/cli/preload.js'))}`;
  const args = [join(copy, 'dist/src/cli/main.js'), 'run', '--json', '--', NODE, 'app.js'];
  const { stdout, stderr } = await run(NODE, args, { cwd, env: { ...env, NODE_OPTIONS } });
  expect([stdout, lastLine(stderr).transactions]).toEqual(['shop\n', 2]);
});

test('a watched process gets no heavy package and no signal listener', async () => {
  const script = `require(${JSON.stringify(ROOT)}).unit('job', () => {});
    const heavy = Object.keys(require.cache).filter((file) => /node_modules.(rxjs|prom-client|commander)/.test(file));
    console.log(heavy, process.listenerCount('SIGINT'), process.listenerCount('SIGTERM'))`;
  expect((await isowatch(['run', '--', NODE, '-e', script])).stdout).toBe('[] 0 0\n');
});

test('stdin and stdout stay with the command, and no traffic is said loudly', async () => {
  const { child, finished } = start(NODE, [CLI, 'run', 'cat', '-u']);
  child.stdin.end('hello');
  expect(await finished).toMatchObject({
    code: 3,
    stdout: 'hello',
    stderr: expect.stringContaining('NO DATABASE TRAFFIC'),
  });
});

test('a checker that fails leaves the command alone and makes the run inconclusive', async () => {
  const cwd = freshFolder({ 'end-thread.js': `process.on('worker', (thread) => thread.terminate())` });
  const command = [NODE, '-e', 'process.stdin.pipe(process.stdout)'];
  const args = ['--require', './end-thread.js', CLI, 'run', '--metrics-port', '0', '--', ...command];
  const { child, finished } = start(NODE, args, { cwd });
  const [url] = await appears(child.stderr, /http:\S+\/metrics/);
  await expect.poll(async () => (await fetch(url)).text(), { timeout: 30_000 }).toContain('isowatch_checker_up 0');
  child.stdin.end('still running');
  const { code, stdout, stderr } = await finished;
  expect([code, stdout]).toEqual([3, 'still running']);
  expect(stderr).toContain('checking stopped early');
});

describe('signals', () => {
  // SIGUSR2 follows the same path as SIGINT, so by the time it arrives any second SIGINT has too.
  const COUNTER = `let count = 0;
    process.on('SIGINT', () => console.log('interrupt', ++count));
    process.on('SIGUSR2', () => { console.log('total', count); process.exit(0) });
    process.stdin.resume();
    console.log('ready')`;

  test.each([
    ['isowatch alone', 1],
    ['the whole process group', -1],
  ])('SIGINT sent to %s reaches the command once', async (_name, sign) => {
    const child = spawn(NODE, [CLI, 'run', '--', NODE, '-e', COUNTER], { detached: true });
    await appears(child.stdout, /ready/);
    process.kill(sign * child.pid!, 'SIGINT');
    await appears(child.stdout, /interrupt/);
    child.kill('SIGUSR2');
    const [[, total]] = await Promise.all([appears(child.stdout, /total (\d+)/), once(child, 'exit')]);
    expect(total).toBe('1');
  });

  test('two signals that the group gets before isowatch handles either reach the command once each', async () => {
    const program = `process.on('SIGHUP', () => console.log('hangup', ++count)); ${COUNTER}`;
    const child = spawn(NODE, [CLI, 'run', '--', NODE, '-e', program], { detached: true });
    await appears(child.stdout, /ready/);
    child.kill('SIGSTOP');
    for (const [signal, seen] of [
      ['SIGHUP', /hangup/],
      ['SIGINT', /interrupt/],
    ] as const) {
      process.kill(-child.pid!, signal);
      await appears(child.stdout, seen);
    }
    child.kill('SIGCONT');
    child.kill('SIGUSR2');
    const [[, total]] = await Promise.all([appears(child.stdout, /total (\d+)/), once(child, 'exit')]);
    expect(total).toBe('2');
  });

  test("a command ended by a signal gives the shell's code, after a summary", async () => {
    const { child, finished } = start(NODE, [CLI, 'run', '--', NODE, '-e', COUNTER]);
    await appears(child.stdout, /ready/);
    child.kill('SIGTERM');
    expect(await finished).toMatchObject({ code: 143, stderr: expect.stringContaining('summary') });
  });
});

test.each([
  ['-- no-such-command-here', /cannot run "no-such-command-here": command not found/],
  ['--level strong -- echo ran', /unknown level/],
  ['--values clear -- echo ran', /choose hashed or plain/],
  ['--trace file/traces -- echo ran', /file\/traces: cannot write traces here/],
  ['--report absent/report.json -- echo ran', /cannot write the report/],
  ['--metrics-port http -- echo ran', /--metrics-port must be a number/],
  ['--strict', /missing required argument/],
])('run %s is refused in one line, before the command starts', async (line, cause) => {
  const { code, stdout, stderr } = await isowatch(['run', ...line.split(' ')], { cwd: freshFolder({ file: '' }) });
  expect([code, stdout]).toEqual([2, '']);
  expect(stderr).toMatch(/^isowatch: .*\n$/);
  expect(stderr).toMatch(cause);
});
