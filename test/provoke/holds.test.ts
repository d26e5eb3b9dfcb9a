import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { freshFolder, isowatch } from '../support/process.js';
import { serverUrl } from '../support/servers.js';
import { summary, watched } from '../support/watched.js';
import { SCHEMA, STORES, UNTIL_A_RIVAL } from './stores.js';

// The cases run side by side, so each takes longer than it would alone.
vi.setConfig({ testTimeout: 240_000 });

type Store = keyof typeof STORES;
const BRIEFLY = ['--provoke', '--provoke-delay', '20ms'];

async function play(name: string, store: Store, flags: string[]) {
  const urls = [await STORES[store].freshDatabase(SCHEMA), await serverUrl('redis')];
  const seen = await watched([join(__dirname, 'cases.cjs'), name, ...urls], flags);
  expect(seen.stdout, seen.stderr).not.toBe('');
  return { ...seen, result: JSON.parse(seen.stdout), provoked: seen.report.provoked };
}

describe.concurrent.each(['postgres', 'mariadb'] as const)('%s', (store) => {
  test('a unit is held between statements on different connections', async () => {
    const { result, report, provoked } = await play('units', store, UNTIL_A_RIVAL);
    expect(result).toBe(110);
    expect(summary(report)).toEqual(['alert lost-update in unit ×1']);
    expect(provoked).toMatchObject({ holds: 1, overlaps: 1 });
  });

  test('a read is held before the cache fill that it is known to lead to', async () => {
    const { result, provoked } = await play('cache', store, UNTIL_A_RIVAL);
    expect(result).toBe('100');
    expect(provoked).toMatchObject({ holds: 1, overlaps: 1 });
  });

  test('nothing is held under a row lock or a named lock', async () => {
    expect((await play('locks', store, BRIEFLY)).provoked).toMatchObject({ holds: 0, skipped: { lock: 5 } });
  });

  test('a hold ends under fake timers, and keeps order, results and errors', async () => {
    const { result, provoked } = await play('order', store, BRIEFLY);
    expect(result).toEqual([7, store === 'postgres' ? '42703' : 'ER_BAD_FIELD_ERROR']);
    expect(provoked).toMatchObject({ holds: 1, overlaps: 0 });
  });

  test("a hold longer than the driver's timeout does not fire it", async () => {
    const { result, provoked } = await play('timeouts', store, ['--provoke', '--provoke-delay', '3100ms']);
    expect(result).toBe(7);
    expect(provoked).toMatchObject(store === 'postgres' ? { holds: 0, skipped: { timeout: 1 } } : { holds: 2 });
  });
});

test.concurrent.each(['redis5', 'redis6'])('%s: units that share a connection overlap', async (name) => {
  const { result, report } = await play(name, 'postgres', UNTIL_A_RIVAL);
  expect(result).toBe('1');
  expect(summary(report)).toEqual(['alert lost-update in unit ×1']);
});

test.concurrent('a rival in another process ends the hold, and the summary says so', async () => {
  const { result, stderr, code } = await play('processes', 'postgres', [...UNTIL_A_RIVAL, '--seed', '42']);
  expect([result, code]).toEqual([110, 1]);
  expect(stderr.replaceAll('\n', ' ')).toContain('provoked (--seed 42): 1 hold of up to 60000 ms, 1 ended early');
});

test.concurrent('one unit is held three times at most', async () => {
  expect((await play('many', 'postgres', BRIEFLY)).provoked).toMatchObject({ holds: 3, skipped: { budget: 3 } });
});

test.concurrent('without the flag, or with predictions about other statements, nothing is held', async () => {
  const plain = await play('units', 'postgres', []);
  expect([plain.result, plain.provoked]).toEqual([120, undefined]);
  const window = { read: { text: 'SELECT 1 FROM other' }, write: { text: 'DELETE FROM other' } };
  const file = join(freshFolder({ 'advice.json': JSON.stringify({ predictions: [{ window }] }) }), 'advice.json');
  const guided = await play('units', 'postgres', [...UNTIL_A_RIVAL, '--predictions', file]);
  expect(guided).toMatchObject({ result: 120, provoked: { predictions: 1, holds: 0 } });
});

test.concurrent.each([
  [['--seed', '1'], '--seed needs --provoke'],
  [['--provoke', '--seed', 'x'], '--seed must be a whole number'],
  [['--provoke', '--provoke-delay', '61s'], '--provoke-delay must be 60s or less'],
  [['--provoke', '--predictions', 'package.json'], 'it has no list of predictions'],
])('%j is refused', async (flags, message) => {
  const { code, stderr } = await isowatch(['run', ...flags, '--', process.execPath, '-e', '']);
  expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
});
