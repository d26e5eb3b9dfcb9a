import { expect, test } from 'vitest';
import { Batch } from '../../src/collector/batch.js';
import { Intake } from '../../src/collector/intake.js';
import type { Repeats } from '../../src/collector/repeats.js';
import { decode } from './recording.js';

const LOCK = {
  type: 'lock',
  action: 'acquire',
  name: 'n',
  target: 'name',
  mode: 'shared',
  until: 'release',
  time: 1,
  sql: 'SELECT',
  connection: 'c',
};
const TABLE = { type: 'table', id: 1, key: 'k', name: 't', columns: [], identity: [] };

test.each([
  [{ ...LOCK, name: undefined }, '"name" is missing'],
  [{ ...LOCK, mode: 'mine' }, '"mode" must be one of exclusive, shared'],
  [{ type: 'script', time: 1, sql: 'EVAL ?' }, '"unit" is missing'],
  [{ ...TABLE, constraints: [['id']] }, 'a constraint must be an object'],
])('malformed evidence is refused: %j', (record, message) => {
  expect(() => decode(`{"isowatch":1}\n${JSON.stringify(record)}`)).toThrow(message);
});

test('a collector stores locks and scripts as they came', () => {
  const lines = [{ isowatch: 1 }, LOCK, { type: 'script', time: 1, sql: 'EVAL ?', unit: 'u' }].map((record) =>
    JSON.stringify(record),
  );
  const batch = new Batch();
  // Only transactions can be repeats.
  new Intake('stream', {} as Repeats).add(lines, batch);
  expect(batch.lines).toEqual(lines);
});
