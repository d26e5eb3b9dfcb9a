import { execFileSync } from 'node:child_process';
import { appendFileSync, existsSync, readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, freshFolder, isowatch, start } from '../support/process.js';
import { eventually, harmless, HEADER, lines, race, replayed, segments, serving, summary, update } from './serving.js';

const traceFile = (text = HEADER, name = 'a.jsonl') => {
  const folder = freshFolder({ [name]: text });
  return { folder, append: (more: string) => appendFileSync(join(folder, name), more) };
};

const checkpointed = (store: string, transactions: number) =>
  eventually(() => {
    const { report } = JSON.parse(readFileSync(join(store, 'default/checkpoint.json'), 'utf8'));
    expect(report.transactions).toBe(transactions);
  });

const definitions = (source: string, clock = 'c', origin = 0) =>
  lines(
    { isowatch: 1, source, clock, origin, part: 0 },
    { type: 'table', id: 1, key: 'stock', name: 'stock', columns: ['id', 'n'], identity: ['id'] },
    { type: 'access', id: 2, table: 1, mode: 'read', sql: 'SELECT n FROM stock WHERE id = $1', columns: ['n'] },
    { type: 'access', id: 3, table: 1, mode: 'update', sql: 'UPDATE stock SET n = $1 WHERE id = $2', columns: ['n'] },
  );

const rowUpdate = (xid: number) =>
  lines({
    id: `t${xid}`,
    start: 100,
    end: 900 + xid,
    xid,
    ops: [
      { access: 2, time: 200, snapshot: '10:10:', keys: ['k'] },
      { access: 3, time: 500 + xid, position: 1000 + xid, keys: ['k'] },
    ],
  });

test('with no arguments it follows ./traces, and stops cleanly', async () => {
  const cwd = freshFolder();
  const { child, finished } = start(process.execPath, [CLI, 'serve', '--port', '0'], { cwd });
  await eventually(() => writeFileSync(join(cwd, 'traces/by-hand.jsonl'), HEADER + race('x').trimEnd()));
  await checkpointed(join(cwd, '.isowatch'), 2);
  child.kill('SIGINT');
  expect(await finished).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/serving at http:\/\/127.0.0.1:\d+\/\n$/),
  });
});

test('a race across a kill -9 is found once, with definitions from before it, and replays the same', async () => {
  const { folder, append } = traceFile(definitions('p') + rowUpdate(10) + rowUpdate(11).slice(0, 30));
  const first = await serving([folder]);
  await first.shows({ transactions: 1 });
  await first.stop('SIGKILL');
  appendFileSync(segments(first.store).at(-1)!, `${HEADER}${race('unsealed')}{"id":"torn`);
  append(rowUpdate(11).slice(30));

  const second = await serving([folder], { store: first.store });
  await second.shows({ transactions: 2, dropped: 0, findings: ['alert lost-update ×1'] });
  expect((await replayed(first.store)).findings).toEqual((await second.report()).findings);
});

test('counts stay exact when a restart replays only the end of the store', async () => {
  const { folder, append } = traceFile(HEADER + race('a') + harmless('k', 50_000) + race('b') + lines(update('c', 1)));
  const first = await serving([folder]);
  await first.shows({ transactions: 50_005 });
  await first.stop('SIGTERM');
  const { marks } = JSON.parse(readFileSync(join(first.store, 'default/checkpoint.json'), 'utf8'));
  expect(marks[0].offset).toBeGreaterThan(0);
  append(lines(update('c', 2)));
  const second = await serving([folder], { store: first.store });
  await second.shows({ transactions: 50_006, dropped: 0, findings: ['alert lost-update ×3'] });
});

test('traces expire by size and by age, findings outlive them, and the ignore file applies to old findings', async () => {
  const { folder, append } = traceFile(HEADER + race('x'));
  const first = await serving([folder, '--keep-size', '50KB']);
  for (let round = 1; round <= 4; round++) {
    append(harmless(`r${round}-`, 200));
    await first.shows({ transactions: 2 + round * 200 });
  }
  const { store } = first;
  const storedBytes = () => segments(store).reduce((sum, path) => sum + statSync(path).size, 0);
  await eventually(() => expect(storedBytes()).toBeLessThan(50_000));
  expect(summary(await replayed(store))).toEqual({ transactions: 400, dropped: 0, findings: [] });
  const [{ fingerprint }] = (await first.report()).findings;
  await first.stop('SIGTERM');

  for (const path of segments(store)) utimesSync(path, 0, 0);
  const ignore = join(freshFolder({ accepted: `${fingerprint} known and harmless\n` }), 'accepted');
  const second = await serving([folder, '--ignore', ignore], { store });
  await eventually(() => expect(segments(store)).toEqual([]));
  await second.shows({ transactions: 802, findings: ['ignored lost-update ×1'] });
  await second.stop('SIGTERM');
  await (await serving([folder], { store })).shows({ transactions: 802, findings: ['alert lost-update ×1'] });
});

test('a damaged checkpoint is rebuilt from the traces', async () => {
  const { folder } = traceFile(HEADER + race('x'));
  const first = await serving([folder]);
  await first.shows({ transactions: 2 });
  await first.stop('SIGTERM');
  writeFileSync(join(first.store, 'default/checkpoint.json'), '{"version":');
  const second = await serving([folder], { store: first.store });
  await second.says(/checkpoint.json is damaged/);
  await second.shows({ transactions: 2, dropped: 0, findings: ['alert lost-update ×1'] });
});

test('while the disk takes nothing it says so, and afterwards nothing is missing', async () => {
  const { folder, append } = traceFile(HEADER + lines(update('x', 1)));
  const serve = await serving([folder]);
  await serve.shows({ transactions: 1 });
  // A limit on file size fails writes half way, as a full disk does, and needs no privilege.
  const limitFiles = (bytes: string) => execFileSync('prlimit', [`--pid=${serve.child.pid}`, `--fsize=${bytes}:`]);
  limitFiles('5000');
  append(harmless('k', 100) + lines(update('x', 2)));
  await serve.says(/cannot store traces/);
  await serve.measures('isowatch_store_writable 0');
  await serve.shows({ transactions: 1 });
  limitFiles('unlimited');
  const whole = { transactions: 102, dropped: 0, findings: ['alert lost-update ×1'] };
  await serve.shows(whole);
  await serve.measures('isowatch_store_writable 1');
  expect(summary(await replayed(serve.store))).toEqual(whole);
});

const preload = (code: string) => ['--require', join(freshFolder({ 'preload.cjs': code }), 'preload.cjs')];

test('a crashed checker is restarted, says so, and misses nothing', async () => {
  const node = preload(`process.on('worker', (worker) => process.once('SIGUSR2', () => worker.terminate()));`);
  const { folder, append } = traceFile(HEADER + race('x') + lines(update('y', 1)));
  const serve = await serving([folder], { node });
  await checkpointed(serve.store, 3);
  serve.child.kill('SIGUSR2');
  append(lines(update('y', 2)));
  await serve.says(/checker .* crashed: .*restarting/);
  await serve.shows({ transactions: 4, dropped: 0, findings: ['alert lost-update ×2'] });
  await serve.measures('isowatch_checker_up{history="default"} 1');
});

test('records that crash every checker are counted as dropped, and checking goes on', async () => {
  const node = preload(`
    const { prototype } = require('node:worker_threads').Worker, { postMessage } = prototype;
    prototype.postMessage = function (message) {
      if (message.bytes?.includes('poison')) this.terminate();
      else postMessage.call(this, message);
    };`);
  const { folder, append } = traceFile(HEADER + lines(update('poison', 1)));
  const serve = await serving([folder], { node });
  await serve.says(/left unchecked/);
  append(race('x'));
  await serve.shows({ transactions: 2, dropped: 1, findings: ['alert lost-update ×1'] });
});

test('times from two hosts prove no order, however their wall clocks are set', async () => {
  // One session writes a row and then reads it in a snapshot that lacks the write: an anomaly only in that order.
  const write = {
    id: 'w',
    session: 's',
    start: 100,
    end: 200,
    xid: 10,
    ops: [{ access: 3, time: 150, position: 5, keys: ['k'] }],
  };
  const read = {
    id: 'r',
    session: 's',
    start: 300,
    end: 400,
    ops: [{ access: 2, time: 350, snapshot: '10:10:', keys: ['k'] }],
  };
  const alerts = async (clock: string, origin: number) => {
    const files = {
      'a.jsonl': definitions('a') + lines(write),
      'b.jsonl': definitions('b', clock, origin) + lines(read),
    };
    const serve = await serving([freshFolder(files)]);
    await serve.shows({ transactions: 2 });
    return (await serve.report()).findings.filter(({ status }) => status === 'alert').length;
  };
  expect(await Promise.all([alerts('c', -3.6e9), alerts('other', 3.6e9), alerts('other', 0)])).toEqual([1, 0, 0]);
});

test('a session that spans two files keeps their order', async () => {
  const write = { id: 'w', session: 's', ops: [{ write: 'x', version: 1 }] };
  const read = { id: 'r', session: 's', ops: [{ read: 'x', version: 1 }] };
  const files = { '1.jsonl': HEADER + harmless('k', 4000) + lines(write), '2.jsonl': HEADER + lines(read) };
  await (await serving([freshFolder(files)])).shows({ transactions: 4002, findings: [] });
});

test('--remove-stored removes finished parts only', async () => {
  const folder = freshFolder({ 'p.0.jsonl': HEADER + race('x'), 'p.1.jsonl': HEADER + race('y'), 'own.jsonl': HEADER });
  const serve = await serving([folder, '--remove-stored']);
  await eventually(() => expect(existsSync(join(folder, 'p.0.jsonl'))).toBe(false));
  await serve.shows({ transactions: 4, dropped: 0 });
  expect(readdirSync(folder)).toEqual(['own.jsonl', 'p.1.jsonl']);
});

test('a store in use, and a wrong option, are named', async () => {
  const { store } = await serving([freshFolder()]);
  const cases = {
    'is using it': [],
    '--keep-size must be': ['--keep-size', '10'],
    '--lease must be from': ['--lease', '0.1s'],
    'cannot name a history': ['--history', '../up'],
    '--public-url must be': ['--public-url', 'javascript:alert(1)'],
    'cannot be in the store': [store],
  };
  for (const [message, args] of Object.entries(cases)) {
    const result = await isowatch(['serve', '--port', '0', '--store', store, ...args], { cwd: freshFolder() });
    expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  }
});
