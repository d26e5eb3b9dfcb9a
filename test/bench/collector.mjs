// One `isowatch serve` consuming from Redis, beside a process that only reads and parses the same stream:
// collector.mjs [--count 1000000] [--shape pg|core]. Build first.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { createClient } from '@redis/client';
import { startServer } from '../../scripts/servers/start.mjs';

const { values: options } = parseArgs({
  options: { count: { type: 'string', default: '1000000' }, shape: { type: 'string' }, read: { type: 'boolean' } },
});
const CLI = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url));
const STREAM = 'isowatch:trace:default';
const [PER_ENTRY, WAITING_ENTRIES, PUBLISHERS, ROWS, RACE_EVERY] = [250, 100, 4, 100_000, 1000];
const count = Math.ceil(Number(options.count) / RACE_EVERY) * RACE_EVERY;

const lines = (...records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');
const hashed = (number) => `"${number.toString(36).padStart(12, '_')}"`;

// Each transaction reads two rows and updates the first. One in a thousand loses the update before it.
const SHAPES = {
  pg: {
    preamble: (source) =>
      lines(
        { isowatch: 1, source, secret: 'bench', values: 'hashed', clock: 'bench', origin: 1.79e15 },
        { type: 'table', id: 1, key: 'pg:1/5/16384', name: 'stock', columns: ['id', 'n'], identity: ['id'] },
        {
          type: 'access',
          id: 2,
          table: 1,
          mode: 'read',
          sql: 'SELECT id, n FROM stock WHERE id = $1',
          columns: ['id', 'n'],
        },
        {
          type: 'access',
          id: 3,
          table: 1,
          mode: 'update',
          sql: 'UPDATE stock SET n = $1 WHERE id = $2',
          columns: ['n'],
        },
      ),
    transaction({ n, row, other, seen, otherSeen, stale }) {
      const [xid, time] = [1000 + n, n * 100];
      const view = `"${xid - stale}:${xid - stale}:"`;
      const read = (key, value, at) =>
        `{"access":2,"time":${time + at},"before":${view},"after":${view},"keys":[${hashed(key)}],"values":[[${hashed(key)},${hashed(value)}]]}`;
      const write = `{"access":3,"time":${time + 50},"position":${n * 200},"keys":[${hashed(row)}],"new":[[${hashed(row)},${hashed(n)}]]}`;
      return `{"id":"t.${n}","start":${time - stale * 100},"end":${time + 90},"xid":${xid},"isolation":"read-committed","ops":[${read(row, seen, 10 - stale * 100)},${read(other, otherSeen, 20 - stale * 100)},${write}]}\n`;
    },
  },
  core: {
    preamble: () => lines({ isowatch: 1 }),
    transaction: ({ n, row, other, seen, otherSeen }) =>
      `{"id":"t${n}","ops":[{"read":"k${row}","version":${seen}},{"read":"k${other}","version":${otherSeen}},{"write":"k${row}","version":${n}}]}\n`,
  },
};

function* entries(shape) {
  const versions = new Float64Array(ROWS);
  let [random, row, seen] = [1, 0, 0];
  const pick = () => (random = (random * 48271) % 2147483647) % ROWS;
  for (let entry = 0, n = 1; n <= count; entry++) {
    const source = `publisher-${entry % PUBLISHERS}`;
    let data = shape.preamble(source);
    for (let left = PER_ENTRY; left > 0; left--, n++) {
      const stale = Number(n % RACE_EVERY === 0);
      if (!stale) seen = versions[(row = pick())];
      const other = (row + 1 + (pick() % (ROWS - 1))) % ROWS;
      data += shape.transaction({ n, row, other, seen, otherSeen: versions[other], stale });
      versions[row] = n;
    }
    yield { source, seq: `${Math.floor(entry / PUBLISHERS)}`, records: `${PER_ENTRY}`, data };
  }
}

/** Feeds the stream as it drains, so that Redis stays small. Returns once it is empty. */
async function feed(redis, shape) {
  let room = 0;
  for (const entry of entries(shape)) {
    while (room <= 0 && (room = WAITING_ENTRIES - (await redis.xLen(STREAM))) <= 0) await sleep(10);
    await redis.xAdd(STREAM, '*', entry);
    room--;
  }
  while ((await redis.xLen(STREAM)) > 0) await sleep(5);
}

async function readAndParse() {
  const redis = await createClient({ url: process.env.BENCH_REDIS }).connect();
  await redis.xGroupCreate(STREAM, 'bench', '0', { MKSTREAM: true });
  console.error('ready');
  for (;;) {
    const [{ messages }] = await redis.xReadGroup('bench', 'one', { key: STREAM, id: '>' }, { COUNT: 8, BLOCK: 0 });
    for (const { message } of messages) for (const line of message.data.split('\n')) if (line) JSON.parse(line);
    const ids = messages.map(({ id }) => id);
    await Promise.all([redis.xAck(STREAM, 'bench', ids), redis.xDel(STREAM, ids)]);
  }
}

async function withProcess(args, env, ready, work) {
  const child = spawn(process.execPath, args, { env: { ...process.env, ...env }, stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(child, 'exit');
  let said = '';
  child.stderr.on('data', (text) => (said += text));
  const died = exited.then(() => Promise.reject(new Error(`it ended early: ${said}`)));
  const run = async () => {
    while (!ready.test(said)) await sleep(10);
    return work(said);
  };
  return Promise.race([run(), died]).finally(() => (child.kill(), exited));
}

async function measureServe(redis, shape, url) {
  const metrics = async () => {
    const text = await (await fetch(`${url}metrics`)).text();
    return (name) => Number(new RegExp(`^${name}\\S* (\\S+)`, 'm').exec(text)?.[1] ?? 0);
  };
  const began = performance.now();
  const fed = feed(redis, shape);
  // If the loop below fails, its error is the one to show.
  fed.catch(() => {});
  const peaks = { tenth: 0, all: 0 };
  let metric;
  for (let checked = 0; checked < count; await sleep(checked > count - 50_000 ? 20 : 500)) {
    metric = await metrics();
    if (metric('isowatch_dropped_records_total') > 0) throw new Error('records were dropped');
    checked = metric('isowatch_transactions_total\\S*committed');
    peaks.all = Math.max(peaks.all, metric('process_resident_memory_bytes'));
    if (checked <= count / 10) peaks.tenth = peaks.all;
  }
  const seconds = (performance.now() - began) / 1000;
  await fed;
  const { findings } = await (await fetch(`${url}report.json`)).json();
  const lost = findings.find(({ kind, status }) => kind === 'lost-update' && status === 'alert')?.count;
  if (lost !== count / RACE_EVERY) throw new Error(`found ${lost} of ${count / RACE_EVERY} lost updates`);
  return {
    'checked/s': Math.round(count / seconds),
    'per CPU second': Math.round(count / metric('process_cpu_seconds_total')),
    'peak MiB at 10%': Math.round(peaks.tenth / 2 ** 20),
    'peak MiB': Math.round(peaks.all / 2 ** 20),
  };
}

async function measure(shape) {
  const server = await startServer('redis');
  const store = mkdtempSync(join(tmpdir(), 'isowatch-bench-'));
  const redis = await createClient({ url: server.url }).connect();
  try {
    const reader = [fileURLToPath(import.meta.url), '--read'];
    const parsed = await withProcess(reader, { BENCH_REDIS: server.url }, /ready/, async () => {
      const began = performance.now();
      await feed(redis, shape);
      return Math.round((count * 1000) / (performance.now() - began));
    });
    await redis.flushAll();
    const serve = [CLI, 'serve', '--port', '0', '--store', store, '--history', 'default'];
    const checked = await withProcess(serve, { ISOWATCH_COLLECTOR: server.url }, /checking history/, (said) =>
      measureServe(redis, shape, /serving at (\S+)/.exec(said)[1]),
    );
    return { 'read and parsed/s': parsed, ...checked };
  } finally {
    redis.destroy();
    await server.stop();
    rmSync(store, { recursive: true });
  }
}

if (options.read) await readAndParse();
const names = options.shape ? [options.shape] : Object.keys(SHAPES);
if (!(count > 0) || !SHAPES[names[0]]) throw new Error('usage: collector.mjs [--count N] [--shape pg|core]');
const results = {};
for (const name of names) results[name] = await measure(SHAPES[name]);
console.table(results);
