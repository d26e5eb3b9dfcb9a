import { describe, expect, test } from 'vitest';
import { fingerprintOf } from '../../src/findings/identity.js';
import type { Op } from '../../src/trace/events.js';
import { adviseOn, atomic, lock, mysql, pg, table, unit } from './runs.js';

type Run = Parameters<typeof adviseOn>[0];

const [items, owners] = [table('items'), table('owners')];
const unique = table('unique', { constraints: [{ columns: ['owner'] }] });
const redis = table('redis', { store: 'redis', identity: [], columns: ['key', 'value', 'expiry'] });
const locking = { locking: true };
const get = (key: string, more = {}) => redis.read(key, ['value'], { sql: 'GET ?', ...more });
const set = (key: string) => redis.update(key, ['value', 'expiry'], { sql: 'SET ?' });
const del = (key: string) => redis.update(key, ['key', 'value', 'expiry'], { sql: 'DEL ?' });
const save = (n: number) => [items.read(n), items.update(n)];
const claim = (n: number) => [items.search(`o${n}`), items.insert(n, `o${n}`)];
/** The operations of one statement. */
const statement = (sql: string, ...ops: Op[]) =>
  ops.map((op) => ({ ...op, time: ops[0].time, access: { ...op.access, sql } }) as Op);
const guarded = (n: number, sql: string) => items.update(n, ['rev'], { guard: ['rev'], sql });
const pick = (sql: string, ...ids: number[]) =>
  statement(sql, ...ids.map((id) => items.read(id, [])), { ...items.search('', { filter: ['rev'] }), where: [] } as Op);
const take = (n: number) => items.update(n, ['rev'], { guard: ['rev'], expects: ['rev'] });
const skipping = (n: number) =>
  items.read(n, [], { ...locking, skipLocked: true, sql: 'select id where rev = $1 for update skip locked' });
const underTableLock = (ops: () => Op[], isolation?: 'repeatable-read') => {
  const taken = lock('table items', { target: 'table', table: 'items', until: 'transaction' });
  const transaction = pg(ops(), isolation);
  return [{ ...taken, transaction: transaction.id }, transaction];
};
const underLock = (name: string, kind: string, n: number) =>
  unit(kind, lock(name), pg([items.read(n, ['n'], { sql: kind }), items.update(n)]), lock(name, { action: 'release' }));
const fill = (n: number, absent = true) =>
  unit('show', atomic([get(`k${n}`, { absent })]), pg([items.read(n)]), atomic([set(`k${n}`)]));
const invalidate = (n: number) => unit('edit', pg([items.update(n)]), atomic([del(`k${n}`)]));
const fingerprint = (...texts: string[]) => fingerprintOf(JSON.stringify(['lost-update', 'unit', [], texts]));

describe.each([1, 3])('with %i runs of each kind', (times) => {
  test.each<[string, Run]>([
    [
      'a lock on a parent that is then updated',
      (n) => [pg([owners.read(`p${n}`, [], locking), ...claim(n), owners.update(`p${n}`)])],
    ],
    ['an update of the parent first', (n) => [pg([owners.update(`p${n}`, ['n'], { relative: true }), ...claim(n)])]],
    [
      'two kinds under the locks of their own keys',
      (n) => [underLock(`a${n}`, 'a', n), underLock(`b${n}`, 'b', n + 9)],
    ],
    [
      'a kind that takes a varying lock only once',
      (n) => [underLock(`l${n}`, 'a', n), n > 1 ? [] : underLock('l7', 'b', 7)],
    ],
    [
      'a state that the write tests and leaves',
      (n) => [pg([items.read(n, ['rev']), guarded(n, "update items set rev = '?' where id = $1 and rev <> '?'")])],
    ],
    [
      'a flag that the write tests and sets',
      (n) => [pg([items.read(n, ['rev']), guarded(n, 'update items set rev = true where id = $1 and not rev')])],
    ],
    ['a pick that the claim tests again', (n) => [pg([...pick('select id limit ?', n), take(n)])]],
    ['SKIP LOCKED', (n) => [pg([skipping(n), items.update(n, ['rev'])])]],
    ['a check before an update of a unique column', (n) => [pg([unique.search(`o${n}`), unique.update(n, ['owner'])])]],
    [
      'a row that is first made sure of',
      (n) => [
        unit(
          'add',
          pg([items.insert(n, 'ann', { onConflict: 'ignore' })]),
          pg([items.read(n, ['n'], locking), items.update(n)]),
        ),
      ],
    ],
    ['a table lock and a plain writer', (n) => [underTableLock(() => save(n)), pg([items.update(n, ['n', 'rev'])])]],
    ['a table lock, which opens no snapshot', (n) => [underTableLock(() => claim(n), 'repeatable-read')]],
    ['innodb_snapshot_isolation', (n) => [{ ...mysql(save(n)), snapshotIsolation: true }]],
    [
      'a join, which sees one state',
      (n) => [pg(statement('join', owners.read(n), items.read(n))), pg([owners.update(n), items.update(n)])],
    ],
    [
      'upserts that add, and happened to insert',
      (n) => {
        const more = {
          onConflict: 'update',
          sql: 'insert on conflict (id) do update set n = t.n + excluded.n',
        } as const;
        return [unit('count', pg([items.insert(n, 'ann', more)]), pg([owners.insert(n, 'ann', more)]))];
      },
    ],
    ['a cache that is only filled', (n) => [fill(n)]],
  ])('predicts nothing for %s', (_, run) => {
    const { predictions, inconclusive } = adviseOn(run, times);
    expect([...predictions, ...inconclusive]).toEqual([]);
  });
});

test.each<[string, Run]>([
  [
    'a parent that is locked too late',
    (n) => [pg([items.search(`o${n}`), owners.update(`p${n}`), items.insert(n, `o${n}`)])],
  ],
  ['a lock on another row each time', (n) => [pg([owners.update(`p${n}`), items.search('o'), items.insert(n, 'o')])]],
  [
    'a range guard on an absolute write',
    (n) => [pg([items.read(n, ['rev']), guarded(n, 'update items set rev = $2 where id = $1 and rev > ?')])],
  ],
  ['a guard on one of the rows that were counted', (n) => [pg([...pick('select id', n, n + 10), take(n)])]],
  ['SKIP LOCKED outside a transaction', (n) => [unit('work', pg([skipping(n)]), pg([items.update(n, ['rev'])]))]],
  ['a check before an update with no constraint', (n) => [pg([items.search(`o${n}`), items.update(n, ['owner'])])]],
  [
    'a reader that does not take the table lock',
    (n) => [underTableLock(() => [items.update(n, ['n', 'rev'])]), pg(save(n))],
  ],
  ['a write skew under innodb_snapshot_isolation', (n) => [{ ...mysql(claim(n)), snapshotIsolation: true }]],
  ['a counter that looks like a fill', (n) => [fill(n, n === 1)]],
])('predicts once for %s', (_, run) => {
  expect(adviseOn(run).predictions).toMatchObject([{ status: 'predicted', change: {} }]);
});

test('a join is listed once for each participant', () => {
  const run = (n: number) => [
    pg([...statement('join', items.search(`o${n}`), owners.read(n)), items.insert(n, `o${n}`)]),
  ];
  const { interleaving } = adviseOn(run).predictions[0]!;
  expect(interleaving.filter((it) => it.statement?.text === 'join').map(({ by }) => by)).toEqual(['T1', 'T2']);
});

test('a stale fill is one prediction, about the SQL read, with the fingerprint of its finding', () => {
  expect(adviseOn((n) => [fill(n), invalidate(n)]).predictions).toMatchObject([
    { window: { read: { text: 'select n items' } }, fingerprint: fingerprint('DEL ?', 'GET ?', 'SET ?') },
  ]);
});

test('an expiry beside the write is no part of a lost update’s fingerprint', () => {
  const expire = (key: string) => redis.update(key, ['expiry'], { sql: 'EXPIRE ?', relative: true });
  const { predictions } = adviseOn(() => [unit('hit', atomic([get('k')]), atomic([set('k'), expire('k')]))]);
  expect(predictions).toMatchObject([{ fingerprint: fingerprint('GET ?', 'SET ?') }]);
});

test('a race that starts at a write does not call it a stale read', () => {
  const { predictions } = adviseOn((n) => [unit('save', pg([items.update(n)]), atomic([set(`k${n}`)]))]);
  expect(predictions[0]!.interleaving.flatMap(({ role }) => role ?? [])).toEqual(['early-write', 'intruder', 'late']);
});

test('a change closes both ends of a write skew between two kinds', () => {
  const run = (n: number) => [pg([owners.read(n), items.update(n)]), pg([items.read(n), owners.update(n)])];
  const [prediction, ...rest] = adviseOn(run).predictions;
  expect(rest).toEqual([]);
  expect(prediction!.change).toMatchObject({
    type: 'lock',
    statements: [{ text: 'select n owners' }, { text: 'select n items' }],
  });
});

test('a count is not answered with a unique constraint', () => {
  const run = (n: number) => [pg([items.search(`o${n}`, { sql: 'select count(*)' }), items.insert(n, `o${n}`)])];
  expect(adviseOn(run).predictions).toMatchObject([{ change: { type: 'level' } }]);
});
