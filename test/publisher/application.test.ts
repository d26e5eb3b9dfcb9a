import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { describe, expect, test } from 'vitest';
import { freshDatabase } from '../support/postgres.js';
import { CLI, freshFolder, isowatch, QUICK_WASM, start } from '../support/process.js';
import { ownRedis, PASSWORD, PATIENT } from './stream.js';

const NODE = process.execPath;
const SHOP = join(__dirname, 'shop.cjs');
const WAYS = { createMonitor: [NODE, QUICK_WASM, SHOP], run: [NODE, CLI, 'run', '--', NODE, QUICK_WASM, SHOP] };
const database = () => freshDatabase('CREATE TABLE stock (id int PRIMARY KEY, n int); INSERT INTO stock VALUES (1, 0)');

async function shop([program = '', ...args]: string[], collector: string, more: NodeJS.ProcessEnv = {}) {
  const DATABASE_URL = more.DATABASE_URL ?? (await database());
  const env = { DATABASE_URL, ISOWATCH_COLLECTOR: collector, ISOWATCH_SECRET: 'shared', ...more };
  const { child, finished } = start(program, args, { env });
  const answers = createInterface(child.stdout)[Symbol.asyncIterator]();
  let stderr = '';
  child.stderr.on('data', (text) => (stderr += text));
  return {
    child,
    finished,
    step: async (line: string) => (child.stdin.write(`${line}\n`), (await answers.next()).value),
    end: (lines = '') => (child.stdin.end(lines), finished),
    says: (text: string) => expect.poll(() => stderr, PATIENT).toContain(text),
  };
}

async function replay(text: string) {
  const file = join(freshFolder(), 'stream.jsonl');
  writeFileSync(file, text);
  return JSON.parse((await isowatch(['check', file, '--json'])).stdout);
}

test('a race between two processes started apart is proved from the stream', async () => {
  const redis = await (await ownRedis()).start();
  const env = { DATABASE_URL: await database(), ISOWATCH_HISTORY: 'shop' };
  const both = await Promise.all(Object.values(WAYS).map((way) => shop(way, redis.url, env)));
  for (const step of ['read', 'write']) for (const app of both) await app.step(step);
  for (const app of both) expect(await app.step('sockets')).toBe('1');
  for (const app of both) expect(await app.end()).toMatchObject({ code: 0, stdout: '1\nCOMMIT\n1\n' });
  const { text, ended } = await redis.read('shop');
  expect(ended).toBe(2);
  expect(await replay(text)).toMatchObject({
    transactions: 2,
    findings: [{ kind: 'lost-update', status: 'alert', count: 1 }],
    coverage: { gaps: [], droppedRecords: 0 },
  });
});

describe.each(Object.entries(WAYS))('under %s', (_name, way) => {
  test('Redis down, back, paused and back again changes no result and loses nothing, even at process.exit', async () => {
    const redis = await ownRedis();
    const app = await shop(way, redis.url);
    expect(await app.step('sell 20')).toBe('20');
    await app.says('cannot publish');
    await redis.start();
    await app.says('again');
    redis.pause();
    expect(await app.step('sell 20')).toBe('40');
    redis.resume();
    const { code, stderr } = await app.end('sell 20\nexit 7\n');
    expect([code, stderr.includes(PASSWORD), stderr.includes('did not confirm')]).toEqual([7, false, false]);
    expect(await redis.read()).toMatchObject({ ids: { length: 60 }, dropped: 0, ended: 1 });
  });

  test('a Redis that never answers does not keep the process, which says what is missing', async () => {
    const redis = await (await ownRedis()).start();
    redis.pause();
    const result = await (await shop(way, redis.url)).end('sell 5\n');
    expect(result).toMatchObject({
      code: 0,
      stdout: '5\n',
      stderr: expect.stringContaining('did not confirm 5 records'),
    });
  });

  test('with the disk full, every record is delivered or counted', async () => {
    const redis = await (await ownRedis()).start();
    const limited = ['sh', '-c', 'ulimit -f 8; exec "$@"', 'sh', ...way];
    const app = await shop(limited, redis.url, { ISOWATCH_TRACE: freshFolder() });
    expect((await app.end('sell 100\n')).stdout).toBe('100\n');
    const { ids, dropped } = await redis.read();
    // `run` publishes from the files. A monitor does not need them.
    if (way === WAYS.run) expect([dropped > 0, ids.length + dropped >= 100]).toEqual([true, true]);
    else expect([ids.length, dropped]).toEqual([100, 0]);
  });
});

test.each([
  ['closes its monitor', 'close\n', 0],
  ['exits without waiting for close', 'abandon 7\n', 7],
  ['loses its checking thread', 'crash 0\n', 0],
])('everything is delivered when the application %s', async (_name, step, code) => {
  const redis = await (await ownRedis()).start();
  const steps = step.startsWith('crash') ? `${step}sell 10\n` : `sell 10\n${step}`;
  expect(await (await shop(WAYS.createMonitor, redis.url)).end(steps)).toMatchObject({ code, stderr: '' });
  expect(await redis.read()).toMatchObject({ ids: { length: 10 }, dropped: 0, ended: 1 });
});

test('when the publishing thread dies, queries go on and the loss is announced', async () => {
  const redis = await (await ownRedis()).start();
  const { code, stdout, stderr } = await (await shop(WAYS.createMonitor, redis.url)).end('crash 1\nsell 10\nclose\n');
  expect([code, stdout]).toEqual([0, 'crashed\n10\n10\n']);
  expect(stderr).toMatch(/has stopped.*\n.*did not confirm 10 records\n$/);
});

test('kill -9 loses only the tail, shows as an unfinished trace, and makes no finding', async () => {
  const redis = await (await ownRedis()).start();
  const app = await shop(WAYS.createMonitor, redis.url);
  await app.step('sell 50');
  // Nothing but time makes the last of these go out.
  await expect.poll(async () => (await redis.read()).ids.length, PATIENT).toBe(50);
  app.child.stdin.write('sell 1000000\n');
  await expect.poll(async () => (await redis.read()).ids.length, PATIENT).toBeGreaterThan(100);
  app.child.kill('SIGKILL');
  await app.finished;
  const { ids, text } = await redis.read();
  const numbers = ids.map((id) => parseInt(/\w+$/.exec(id)?.[0] ?? '', 10));
  expect(numbers).toEqual(numbers.map((_, index) => (numbers[0] ?? 0) + index));
  expect(await replay(text)).toMatchObject({ findings: [], coverage: { unobserved: { 'unfinished-trace': 1 } } });
});
