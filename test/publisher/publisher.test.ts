import { expect, onTestFinished, test } from 'vitest';
import {
  HISTORIES_KEY,
  LARGEST_ENTRY_BYTES,
  parseCollectorUrl,
  parseHistory,
  streamKey,
} from '../../src/collector/protocol.js';
import { Publisher, type PublisherOptions } from '../../src/collector/publisher.js';
import { ownRedis, PASSWORD, PATIENT } from './stream.js';

const lines = (...records: object[]) => Buffer.from(records.map((record) => `${JSON.stringify(record)}\n`).join(''));
const header = (source: string, part = 0) => ({ isowatch: 1, source, part });
const table = { type: 'table', id: 0, key: 'k', name: 'stock', columns: ['id'], identity: ['id'] };
const access = (id: number, sql: string) => ({ type: 'access', id, table: 0, mode: 'read', sql, columns: ['id'] });
const reading = (id: string, used: number) => ({ id, ops: [{ access: used, time: 1, keys: ['1'], from: 1, to: 2 }] });

function publisherTo(url: string, options: Partial<PublisherOptions> = {}) {
  const warnings: string[] = [];
  const target = { ...parseCollectorUrl(url), history: 'default' };
  const publisher = new Publisher(target, { warn: (message) => warnings.push(message), ...options });
  onTestFinished(() => publisher.close());
  publisher.feed('file', lines(header('p')));
  let sent = 0;
  const send = (count: number, length = 0) => {
    for (let i = 0; i < count; i++)
      publisher.feed('file', lines({ id: `${sent++}`, ops: [], name: 'x'.repeat(length + 1) }));
  };
  const delivered = () => expect.poll(() => publisher.undelivered, PATIENT).toBe(0);
  const warned = (cause: RegExp) => expect.poll(() => warnings.join('\n'), PATIENT).toMatch(cause);
  return { publisher, warnings, send, delivered, warned };
}

const upTo = (count: number) => Array.from({ length: count }, (_, id) => `${id}`);

test('each entry defines just what it uses, wherever the chunks and files were cut', async () => {
  const redis = await (await ownRedis()).start();
  const { publisher, delivered } = publisherTo(redis.url);
  const text = lines(
    header('a'),
    table,
    access(0, 'première'),
    access(1, 'second'),
    reading('t1', 0),
    reading('t2', 1),
  );
  for (let at = 0; at < text.length; at += 7) publisher.feed('a.0', text.subarray(at, at + 7));
  publisher.feed('a.0', Buffer.from('{"id":"cut o'));
  publisher.finish('a.0');
  publisher.feed(
    'a.1',
    lines(header('a', 1), { type: 'dropped', count: 3 }, table, access(0, 'third'), reading('t3', 0)),
  );
  await delivered();
  const entries = await redis.entries();
  expect(entries.map(({ seq, records, data }) => [seq, records, data.match(/première|second|third|"part"/g)])).toEqual([
    ['0', '1', ['première']],
    ['1', '1', ['second']],
    ['2', '4', ['third']],
  ]);
  expect(await redis.read()).toMatchObject({ ids: ['t1', 't2', 't3'], dropped: 3 });
  expect(await redis.call('SMEMBERS', HISTORIES_KEY)).toEqual(['default']);
});

test('a record too large for an entry is counted, and its neighbours go on', async () => {
  const redis = await (await ownRedis()).start();
  const { publisher, delivered } = publisherTo(redis.url);
  const huge = { id: 'huge', ops: [], name: 'x'.repeat(LARGEST_ENTRY_BYTES) };
  publisher.feed('file', lines({ id: 'a', ops: [] }, huge, { id: 'b', ops: [] }));
  await delivered();
  expect(await redis.read()).toMatchObject({ ids: ['a', 'b'], dropped: 1, records: 3 });
});

test('while Redis is down the queue is bounded, and when it is back the rest is counted', async () => {
  const redis = await (await ownRedis()).start();
  const { publisher, send, delivered, warned, warnings } = publisherTo(redis.url, { queueBytes: 100_000 });
  send(1);
  await delivered();
  await redis.kill();
  send(1000, 1000);
  await warned(/cannot publish to redis:\/\/127/);
  expect(publisher.undelivered).toBe(1000);
  await redis.start();
  await delivered();
  const { ids, dropped, records } = await redis.read();
  expect(ids.length).toBeGreaterThan(80);
  expect(ids.length).toBeLessThan(100);
  expect([ids.length + dropped, records]).toEqual([1000, 1000]);
  expect(await redis.call('SMEMBERS', HISTORIES_KEY)).toEqual(['default']);
  expect(warnings).toEqual([expect.not.stringContaining(PASSWORD), expect.stringMatching(/again$/)]);
});

test('what a paused Redis did not confirm is sent again under the same numbers', async () => {
  const redis = await (await ownRedis()).start();
  const { publisher, send, delivered, warned } = publisherTo(redis.url, { timeoutMs: 500 });
  send(1);
  await publisher.drain();
  redis.pause();
  send(9);
  await warned(/no answer/);
  redis.resume();
  await delivered();
  expect(await redis.read()).toMatchObject({ ids: upTo(10), dropped: 0, records: 10 });
});

test('a Redis that is out of memory gets everything, in order, once it has room', async () => {
  const redis = await (await ownRedis()).start();
  await redis.call('CONFIG', 'SET', 'maxmemory', '1');
  const { send, delivered, warned } = publisherTo(redis.url);
  send(50);
  await warned(/OOM/);
  await redis.call('CONFIG', 'SET', 'maxmemory', '0');
  await delivered();
  expect(await redis.read()).toMatchObject({ ids: upTo(50), dropped: 0, repeats: 0 });
});

test('with no collector, the stream keeps to its budget and loses its oldest entries', async () => {
  const redis = await (await ownRedis()).start();
  const { publisher, send } = publisherTo(redis.url, { streamBytes: 500_000 });
  send(500, 10_000);
  await publisher.drain();
  expect(await redis.call('MEMORY', 'USAGE', streamKey('default'), 'SAMPLES', '0')).toBeLessThan(520_000);
  const { ids } = await redis.read();
  expect(ids.length).toBeGreaterThan(20);
  expect(ids).toEqual(upTo(500).slice(-ids.length));
});

test('a wrong password and a key in the way are named, and the least rights are enough', async () => {
  const redis = await (await ownRedis()).start();
  await publisherTo(redis.url.replace(PASSWORD, 'wrong')).warned(/WRONGPASS/);
  await redis.call('ACL', 'SETUSER', 'app', 'on', '>p/w', '~isowatch:*', '+multi', '+exec', '+sadd', '+xadd');
  const { publisher, send, warnings, warned } = publisherTo(redis.url.replace(`:${PASSWORD}`, 'app:p%2Fw'));
  send(3);
  await publisher.drain();
  expect([(await redis.read()).ids, warnings]).toEqual([upTo(3), []]);
  await redis.call('SET', streamKey('default'), 'text');
  send(1);
  await warned(/WRONGTYPE/);
});

test.each([
  'http://:hush@h',
  'redis://:hush/hush@h',
  'redis://:1#hush@h',
  'redis://:hush%@h',
  'hush@h:6379',
  'redis://h?hush',
])('the URL %s is refused without being quoted', (url) =>
  expect(() => parseCollectorUrl(url)).toThrow(/^the collector must be a URL(?!.*hush)/),
);

test.each(['', '..', 'a/b', 'Shop', '-a', 'a"b', 'a\n', 'a'.repeat(65), 7])('%j cannot name a history', (name) => {
  expect(() => parseHistory(name)).toThrow('cannot name a history');
});
