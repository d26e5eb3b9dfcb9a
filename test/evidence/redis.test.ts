import { Redis } from 'ioredis';
import { expect, test } from 'vitest';
import { kept, uniquePrefix } from '../ioredis/clients.js';
import { isowatch } from '../pg/stage.js';
import { serverUrl } from '../support/servers.js';
import { recording } from './recording.js';

test('SET NX, WATCH and scripts show in the trace', async () => {
  const key = `${uniquePrefix()}carol`;
  const { events, transactions, precautions, text } = await recording(async (monitor) => {
    const client = monitor.wrap(kept(new Redis(await serverUrl('redis'))));
    await client.eval('return 1', 0);
    await isowatch.unit('job', async () => {
      await client.set(key, 'nx');
      await client.set(key, 1, 'NX');
      await client.setnx(`${key}:new`, 1);
      await client.watch(key);
      await client.get(key);
      await client.multi().set(key, 2).exec();
      await client.eval("return redis.call('get', KEYS[1])", 1, key);
    });
  });
  expect(precautions).toEqual(['refused onConflict=ignore', 'update onConflict=ignore']);
  const { ops, unit } = transactions.at(-1)!;
  expect(ops.map(({ kind }) => kind)).toEqual(['row-read', 'row-write']);
  expect(events.filter(({ type }) => type === 'script')).toMatchObject([{ sql: 'EVAL ?', unit }]);
  expect(text).not.toContain('carol');
});

test('a read that finds nothing says so', async () => {
  const key = `${uniquePrefix()}cached`;
  const { precautions } = await recording(async (monitor) => {
    const client = monitor.wrap(kept(new Redis(await serverUrl('redis'))));
    await isowatch.unit('fill', async () => {
      await client.get(key);
      await client.set(key, '');
      await client.get(key);
    });
  });
  expect(precautions).toEqual(['read absent=true']);
});
