import { describe, expect, test } from 'vitest';
import { viewOf } from '../../src/dependencies/views.js';
import type { RowRead, RowWrite, Transaction } from '../../src/trace/events.js';
import type { StoredView } from '../../src/trace/records.js';
import { check, checkLive, kinds } from './notation.js';
import { recorder, refusal, search, select, transaction, update } from './rows.js';

const elsewhere = { source: { ...recorder, id: 'far', clock: 'far' } };
const aborted = { status: 'aborted' } as const;

const ran = (id: number, ops: Transaction['ops'], committing: number, rest: Partial<Transaction> = {}) =>
  transaction(id, ops, { xid: undefined, start: 0, committing, end: committing + 2, ...rest });
const got = (value: string | false, time: number, view: StoredView = {}, key = 'k', column = 'a'): RowRead => ({
  ...select(key, column, { until: time + 2, ...view }, time),
  values: [[key, value]],
});
const dirty = (value: string | false, time: number, key = 'k') => got(value, time, { dirty: true }, key);
const set = (from: string, to: string, time: number, key = 'k'): RowWrite => ({
  ...update(key, 'a', time),
  done: time + 2,
  old: [[false, from, false]],
  new: [[key, to, false]],
});

/** The kinds found, which the order of arrival must not change. */
function found(...events: Transaction[]) {
  const expected = kinds(check(events));
  expect([kinds(checkLive(events)), kinds(checkLive(events.toReversed()))]).toEqual([expected, expected]);
  return expected;
}

describe('a read sent at 50 and answered at 60', () => {
  const writer = (time: number, committing: number, end: number) => ran(1, [set('A', 'B', time)], committing, { end });

  test.each<[string, StoredView, Transaction, string]>([
    ['ended before it', {}, writer(10, 20, 49), 'saw'],
    ['was committing meanwhile', {}, writer(10, 20, 55), 'unknown'],
    ['committed after it', {}, writer(10, 61, 70), 'missed'],
    ['ended after its snapshot may have opened', { since: 30 }, writer(10, 20, 49), 'unknown'],
    ['it waited for', { locked: true }, writer(10, 55, 95), 'saw'],
    ['waited for it', { locked: true }, writer(55, 95, 99), 'missed'],
    ['may have waited for it in autocommit', { locked: true }, writer(55, 55, 95), 'unknown'],
    ['ended in autocommit while it held the lock', { locked: true }, writer(55, 55, 70), 'saw'],
    ['had written but not committed', { dirty: true }, writer(10, 80, 90), 'saw'],
    ['was writing meanwhile', { dirty: true }, writer(55, 80, 90), 'unknown'],
    ['wrote after it', { dirty: true }, writer(61, 80, 90), 'missed'],
  ])('and a writer that %s', (_, view, other, expected) => {
    const read = select('k', 'a', { until: 60, ...view }, 50);
    const seen = viewOf(read, ran(2, [read], 80));
    const answer = (by: Transaction) =>
      seen.saw(by, by.ops[0]!) ? 'saw' : seen.missed(by, by.ops[0]!) ? 'missed' : 'unknown';
    expect([answer(other), answer({ ...other, ...elsewhere })]).toEqual([expected, 'unknown']);
  });
});

describe('at READ UNCOMMITTED', () => {
  const undone = ran(1, [set('A', 'B', 10)], 50, aborted);

  test('a read of an aborted write is explained', () => {
    const [finding] = check([undone, ran(2, [dirty('B', 20)], 60)]).findings;
    expect(finding).toMatchObject({ kind: 'dirty-read', status: 'alert', count: 1, allowedBy: [] });
    expect(finding!.example.edges[0]!.because).toBe(
      'T2 read a of items row k at READ UNCOMMITTED after T1 changed it, and T1 then rolled back.',
    );
  });

  test.each<[string, Transaction, RowRead, boolean]>([
    ['of its value', undone, dirty('B', 20), true],
    ['of an unrecorded value', undone, dirty(false, 20), true],
    ['of another value', undone, dirty('A', 20), false],
    ['of another column', undone, got('B', 20, { dirty: true }, 'k', 'b'), false],
    ['sent before the write was done', undone, dirty('B', 11), false],
    ['answered after the rollback was sent', undone, dirty('B', 49), false],
    ['that is not dirty', undone, got('B', 20), false],
    ['on another clock', { ...undone, ...elsewhere }, dirty('B', 20), false],
    ['of a write that may have committed', { ...undone, status: 'unknown' }, dirty('B', 20), false],
    ['of a write that changed nothing', ran(1, [set('B', 'B', 10)], 50, aborted), dirty('B', 20), false],
  ])('a read %s', (_, writer, read, isDirty) => {
    expect(found(writer, ran(2, [read], 60))).toEqual(isDirty ? ['dirty-read'] : []);
  });

  test('aborted writes and dirty reads leave with the window', () => {
    const others = Array.from({ length: 30 }, (_, n) => ran(10 + n, [], 55));
    const events = [undone, ...others, ran(2, [dirty('B', 20)], 60)];
    for (const order of [events, events.toReversed()]) expect(kinds(checkLive(order, 1, { window: 8 }))).toEqual([]);
  });

  test('a write that commits unchanged may be read early', () => {
    expect(found(ran(1, [set('A', 'B', 10)], 50), ran(2, [dirty('B', 20)], 30))).toEqual([]);
  });

  test.each([20, 11])('one that its transaction overwrites is intermediate, read at %i', (time) => {
    const writer = ran(1, [set('A', 'B', 10), set('B', 'C', 30)], 50);
    expect(found(writer, ran(2, [dirty('B', time)], 60))).toEqual(['intermediate-read']);
  });

  test('but not when the later write is to another column', () => {
    const read = select('k', 'ab', { dirty: true, until: 22 }, 20);
    const writer = ran(1, [set('A', 'B', 10), update('k', 'b', 30)], 50);
    expect(found(writer, ran(2, [read], 60))).toEqual(['fractured-read']);
  });

  test('two transactions that read each other are a circular flow', () => {
    const first = ran(1, [set('A', 'B', 10), dirty('Y', 30, 'j')], 50);
    expect(found(first, ran(2, [set('X', 'Y', 20, 'j'), dirty('B', 40)], 60))).toEqual(['circular-flow']);
  });
});

test('after an update that changed nothing, a read of the old snapshot claims nothing from it', () => {
  const snapshot = { since: 10, until: 12 };
  const reader = ran(2, [got('A', 10), set('B', 'B', 40), got('A', 50, snapshot)], 60);
  const events = [ran(1, [set('A', 'B', 20)], 30), reader];
  expect(found(...events)).toEqual(['lost-update']);
  expect(check(events).coverage.unobserved).toEqual({});
});

test('a write that was rolled back is no successful retry', () => {
  const unit = { unit: 'u' };
  const retry = (status: Transaction['status']) => [
    ran(1, [set('A', 'B', 20), set('A', 'B', 24, 'j')], 30),
    ran(2, [got('A', 10), got('B', 40, {}, 'j')], 45, unit),
    ran(3, [refusal(50)], 50, { ...unit, ...aborted }),
    ran(4, [got('B', 60), set('B', 'C', 70)], 80, { ...unit, status }),
  ];
  const statusOf = (events: Transaction[]) =>
    check(events).findings.find(({ scope }) => scope === 'transaction')!.status;
  expect([statusOf(retry('committed')), statusOf(retry('aborted'))]).toEqual(['benign', 'alert']);
});

test.each<StoredView>([{}, { dirty: true }])('searches of two processes on one host meet, with %j', (view) => {
  const claim = (id: number, key: string, rest = {}) =>
    ran(id, [search('B', { until: 12, ...view }, 10), set('A', 'B', 20 + id, key)], 50, rest);
  expect(found(claim(1, 'k'), claim(2, 'j', { source: { ...recorder, id: 'other' } }))).toEqual(['phantom']);
  expect(found(claim(1, 'k'), claim(2, 'j', elsewhere))).toEqual([]);
});

describe('with writers on another host', () => {
  const far = (from: number) =>
    Array.from({ length: 100 }, (_, n) => ran(from + n, [update('k', 'a', from + n)], 5000, elsewhere));
  const writer = ran(1, [update('k', 'a', 300), update('j', 'a', 301)], 310);

  test.each([
    ['saw', [select('j', 'a', { until: 12 }, 10), select('k', 'a', { until: 402 }, 400)]],
    ['missed', [select('k', 'a', { until: 12 }, 10), select('j', 'a', { until: 402 }, 400)]],
  ])('a read still finds the local writer that it %s', (_, reads) => {
    const report = check([...far(100), writer, ...far(1000), ...far(1100), ran(2, reads, 500)]);
    expect(report.levels.si).toBe('violated');
    expect(report.coverage.unobserved).toEqual({ 'other-host': 1 });
  });

  test('snapshots need no common clock', () => {
    const events = [transaction(1, [update('k', 'a', 1)]), transaction(2, [update('k', 'a', 2)], elsewhere)];
    expect(check(events).coverage.unobserved).toEqual({});
  });
});
