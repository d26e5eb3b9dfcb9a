import { describe, expect, test } from 'vitest';
import { fingerprintOf } from '../../src/findings/identity.js';
import type { Op } from '../../src/trace/events.js';
import { adviseOn, atomic, lock, mysql, pg, table, unit } from './runs.js';

type Run = Parameters<typeof adviseOn>[0];

const [items, owners] = [table('items'), table('owners')];
const unique = table('unique', { constraints: [{ columns: ['owner'] }] });
const redis = table('redis', { store: 'redis', identity: [], columns: ['key', 'value', 'expiry'] });
const [locking, relative] = [{ locking: true }, { relative: true }];
const get = (key: string) => redis.read(key, ['value']);
const set = (key: string, more = {}) => redis.update(key, ['value', 'expiry'], more);
const del = (key: string) => redis.update(key, ['key', 'value', 'expiry'], { sql: 'DEL ?' });
const save = (n: number) => [items.read(n), items.update(n)];
const claim = (n: number, more = {}) => [items.search(`o${n}`, more), items.insert(n, `o${n}`)];
const skew = (n: number) => [items.read(n + 10, ['rev']), items.update(n, ['rev'])];
const versioned = (n: number) => pg([items.read(n, ['n', 'rev']), items.update(n, ['n', 'rev'], { expects: ['rev'] })]);
const locked = (name: string, n: number, rest = {}) =>
  unit('claim', lock(name, rest), pg(claim(n)), lock(name, { action: 'release' }));

describe('predicts, and finds the change for', () => {
  test.each<[string, Run, string, string]>([
    ['a lost update', (n) => [pg(save(n))], 'lost-update', 'lock'],
    ['a lost update at MySQL’s REPEATABLE READ', (n) => [mysql(save(n))], 'lost-update', 'lock'],
    ['a write skew at REPEATABLE READ', (n) => [pg(skew(n), 'repeatable-read')], 'write-skew', 'lock'],
    ['a check before an insert', (n) => [pg(claim(n))], 'phantom', 'constraint'],
    ['FOR UPDATE on no row', (n) => [pg(claim(n, locking))], 'phantom', 'constraint'],
    ['a sum before an insert', (n) => [pg(claim(n, { sql: 'select sum(n)' }))], 'phantom', 'level'],
    ['a shared advisory lock', (n) => [locked('a', n, { mode: 'shared' })], 'phantom', 'constraint'],
    ['a request', (n) => [unit('save', pg([items.read(n)]), pg([items.update(n)]))], 'lost-update', 'transaction'],
    [
      'a lock that ends before the write',
      (n) => [unit('save', pg([items.read(n, ['n'], locking)]), pg([items.update(n)]))],
      'lost-update',
      'transaction',
    ],
    ['a writer that leaves the version alone', (n) => [versioned(n), pg([items.update(n)])], 'lost-update', 'lock'],
    ['GET and SET', (n) => [unit('hit', atomic([get(`k${n}`)]), atomic([set(`k${n}`)]))], 'lost-update', 'watch'],
  ])('%s', (_, run, kind, change) => {
    expect(adviseOn(run).predictions).toMatchObject([{ kind, status: 'predicted', change: { type: change } }]);
  });
});

describe('predicts nothing for', () => {
  test.each<[string, Run]>([
    ['FOR UPDATE', (n) => [pg([items.read(n, ['n'], locking), items.update(n)])]],
    ['a peek before the lock', (n) => [pg([items.read(n), items.read(n, ['n'], locking), items.update(n)])]],
    ['a load before a relative update', (n) => [pg([items.read(n), items.update(n, ['n'], relative)])]],
    ['a version column', (n) => [versioned(n)]],
    ['a lost update at PostgreSQL’s REPEATABLE READ', (n) => [pg(save(n), 'repeatable-read')]],
    ['a write skew at SERIALIZABLE', (n) => [pg(skew(n), 'serializable')]],
    ['a unique constraint', (n) => [pg([unique.search(`o${n}`), unique.insert(n, `o${n}`)])]],
    ['InnoDB’s gap lock', (n) => [mysql(claim(n, locking))]],
    ['a lock on the parent', (n) => [pg([owners.read(`o${n}`, [], locking), ...claim(n)])]],
    ['an advisory lock named after the key', (n) => [locked(`hash${n * 7}`, n)]],
    ['a constant that no writer has', () => [pg([items.read(1), items.update(2)])]],
    ['WATCH', (n) => [unit('hit', atomic([get(`k${n}`), set(`k${n}`)]))]],
    [
      'a lock made of SET NX and DEL',
      (n) => [
        unit(
          'hit',
          ...[set(`l${n}`, { onConflict: 'ignore' }), get(`k${n}`), set(`k${n}`), del(`l${n}`)].map((op) =>
            atomic([op]),
          ),
        ),
      ],
    ],
    ['counters that cross', () => [unit('count', atomic([set('x', relative)]), atomic([set('y', relative)]))]],
  ])('%s', (_, run) => {
    const { predictions, inconclusive, observed } = adviseOn(run);
    expect(observed).toBeGreaterThan(0);
    expect([...predictions, ...inconclusive]).toEqual([]);
  });
});

test('tells the interleaving, with the fingerprint of the finding that would prove it', () => {
  const [prediction] = adviseOn((n) => [pg(save(n))]).predictions;
  const identity = JSON.stringify(['lost-update', 'transaction', [], ['select n items', 'update n items']]);
  expect(prediction).toMatchObject({ fingerprint: fingerprintOf(identity), boundary: 'pc-si' });
  expect(prediction!.interleaving.map(({ by, action, role }) => `${by} ${role ?? action}`).join(', ')).toBe(
    'T1 begin, T1 stale-read, T2 begin, T2 statement, T2 missed-write, T2 commit, T1 dependent, T1 commit',
  );
  expect(prediction!.window).toMatchObject({ read: { text: 'select n items' }, write: { text: 'update n items' } });
  expect(prediction!.example.edges.map(({ proven }) => proven)).toEqual([false, false]);
  const ignore = new Map([[prediction!.fingerprint, 'accepted']]);
  expect(adviseOn((n) => [pg(save(n))], 3, { ignore }).predictions).toMatchObject([{ status: 'ignored' }]);
});

test('one stale read is one prediction, however many writers it can miss', () => {
  const { predictions } = adviseOn((n) => [pg(save(n)), pg([items.update(n, ['n', 'rev'])]), mysql([owners.read(n)])]);
  expect(predictions).toHaveLength(1);
});

test('the weakest safe level is in the store’s own terms', () => {
  const levelOf = (run: Run) => adviseOn(run).transactions[0]!.weakestSafeLevel;
  expect(levelOf((n) => [pg([items.update(n)], 'serializable')])).toBe('READ COMMITTED');
  expect(levelOf((n) => [pg(save(n))])).toBe('REPEATABLE READ');
  expect(levelOf((n) => [mysql(save(n))])).toBe('SERIALIZABLE');
  expect(levelOf((n) => [pg(skew(n))])).toBe('SERIALIZABLE');
  expect(levelOf((n) => [unit('save', pg([items.read(n)]), pg([items.update(n)]))])).toBeUndefined();
});

test('outside units, a lock covers what runs under it, unless the process simply keeps it', () => {
  expect(adviseOn((n) => [lock('a'), pg(save(n)), lock('a', { action: 'release' })]).predictions).toEqual([]);
  expect(adviseOn((n) => [n === 1 ? lock('leader') : [], pg(save(n))], 10).predictions).toHaveLength(1);
});

test('a hashed key is not mistaken for the cells of its identity', () => {
  const crew = table('crew', { identity: ['id', 'owner'] });
  const leave = (n: number) => [pg([crew.search('ann'), { ...crew.insert(n, 'ann'), keys: [`hash${n}`] } as Op])];
  expect(adviseOn(leave).predictions).toMatchObject([{ kind: 'phantom' }]);
  const hashed = (op: Op, n: number) => ({ ...op, keys: [`hash${n}`] }) as Op;
  const guarded = (n: number) => [pg([hashed(owners.read(n, [], locking), n), ...claim(n)])];
  expect(adviseOn(guarded).predictions).toEqual([]);
});
