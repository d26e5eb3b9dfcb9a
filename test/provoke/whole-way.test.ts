import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import type { Advice } from '../../src/advise/advice.js';
import { freshFolder, isowatch } from '../support/process.js';
import { watched } from '../support/watched.js';
import { SCHEMA, STORES, UNTIL_A_RIVAL } from './stores.js';

// The cases run side by side, so each takes longer than it would alone.
vi.setConfig({ testTimeout: 240_000 });

const SERVICE = join(__dirname, 'service.cjs');
const UNIQUE = 'ALTER TABLE users ADD UNIQUE (email)';

async function advise(traces: string): Promise<Advice & { text: string }> {
  const { stdout, stderr } = await isowatch(['advise', traces, '--json']);
  expect(stdout, stderr).not.toBe('');
  return { ...JSON.parse(stdout), text: stdout };
}

test.concurrent.each([
  ['postgres', 'lost-update', 'lost-update', 'lock'],
  ['postgres', 'write-skew', 'write-skew', 'lock'],
  ['postgres', 'check-then-insert', 'phantom', 'constraint'],
  ['mariadb', 'lost-update', 'lost-update', 'lock'],
] as const)('%s: a %s is predicted, proven and removed', async (store, scenario, expectedKind, expectedChange) => {
  const serve = async (mode: string, flags: string[] = [], change = '') => {
    const url = await STORES[store].freshDatabase(change === 'constraint' ? `${SCHEMA}; ${UNIQUE}` : SCHEMA);
    return watched([SERVICE, url, scenario, mode, change], flags);
  };

  const serial = await serve('serial');
  expect([serial.code, serial.report.findings], serial.stderr).toEqual([0, []]);
  const { predictions, text } = await advise(serial.traces);
  expect(predictions).toHaveLength(1);
  const { change, window } = predictions[0]!;
  expect(change?.type).toBe(expectedChange);

  const file = join(freshFolder({ 'advice.json': text }), 'advice.json');
  const provoked = await serve('together', [...UNTIL_A_RIVAL, '--predictions', file]);
  expect(provoked.report.provoked, provoked.stderr).toMatchObject({ holds: 1, overlaps: 1 });
  expect(provoked.report.findings).toMatchObject([{ status: 'alert', kind: expectedKind }]);
  // A prediction stands for every cycle that starts at its stale read, whatever their kinds.
  const stale = provoked.report.findings[0]?.example.edges.find(({ type }) => type === 'rw');
  expect([stale?.fromStatement?.text, stale?.toStatement?.text]).toEqual([window.read.text, window.missed.text]);
  expect(provoked.code).toBe(1);

  const changed = await serve('serial', [], change?.type);
  expect((await advise(changed.traces)).predictions).toEqual([]);
  const again = await serve('together', UNTIL_A_RIVAL, change?.type);
  expect([again.code, again.report.findings], again.stderr).toEqual([0, []]);
  // A locking read leaves nothing to hold. Under a constraint the two still overlap, and one is refused.
  expect(again.report.provoked?.overlaps).toBe(expectedChange === 'lock' ? 0 : 1);
});
