import { expect, test } from 'vitest';
import { adviseOn, atomic, pg, table, unit } from './runs.js';

const items = table('items');
const keysOf = ({ templates }: ReturnType<typeof adviseOn>) =>
  templates[0]!.transactions.flatMap(({ operations }) => operations.map(({ key }) => key['id']));

test('keys share a variable only if they coincide in every run', () => {
  const [a, b, c] = keysOf(adviseOn((n) => [pg([items.read(n), items.update(n), items.update(n % 3, ['rev'])])]));
  expect(a).toEqual({ variable: 'id' });
  expect(b).toEqual(a);
  expect(c).not.toEqual(a);
});

test('a parameter with one value is a constant, unless there was only one run', () => {
  const run = () => [pg([items.read(7)])];
  expect(keysOf(adviseOn(run, 2))).toEqual([{ constant: '7' }]);
  expect(keysOf(adviseOn(run, 1))).toEqual([{ variable: 'id' }]);
  expect(adviseOn(run, 1).limits.join()).toContain('ran only once');
});

test('the key of a new row is fresh', () => {
  expect(keysOf(adviseOn((n) => [pg([items.insert(n, 'ann')])]))).toEqual([{ fresh: 'id' }]);
});

test('a loop is one kind whatever its length', () => {
  const rounds = (n: number) => Array.from({ length: n + 1 }, (_, i) => [items.read(i), items.update(i)]).flat();
  const { transactions } = adviseOn((n) => [pg(rounds(n))], 40);
  expect(transactions).toMatchObject([{ instances: 40, level: 'READ COMMITTED' }]);
  expect(transactions[0]!.statements).toHaveLength(4);
});

test('a unit is one kind, and aborted work is no part of it', () => {
  const { transactions, observed } = adviseOn((n) => [
    unit('save', pg([items.read(n)]), { ...pg([items.update(n, ['rev'])]), status: 'aborted' }, pg([items.update(n)])),
  ]);
  expect(observed).toBe(6);
  expect(transactions).toMatchObject([{ name: 'save', scope: 'unit', instances: 3 }]);
  expect(transactions[0]!.statements.map(({ text }) => text)).toEqual(['select n items', 'update n items']);
});

test('the core format is learned by name and by the pattern of its keys', () => {
  const advice = adviseOn((n) => [
    {
      ...atomic([
        { kind: 'read', key: `account:${n}`, version: 0 },
        { kind: 'write', key: `account:${n}`, version: 1 },
      ]),
      name: 'deposit',
    },
  ]);
  expect(advice.transactions).toMatchObject([{ name: 'deposit', instances: 3, stores: ['core'] }]);
  expect(advice.predictions).toMatchObject([{ kind: 'lost-update' }]);
});

test('silence is qualified', () => {
  expect(adviseOn(() => []).inconclusive).toEqual(['no transaction was recorded']);
  expect(adviseOn(() => [{ type: 'dropped', count: 2 }], 1).coverage.droppedRecords).toBe(2);
  const starved = adviseOn((n) => [pg([items.read(n), items.update(n)])], 3, { budget: 1 });
  expect(starved.inconclusive).toEqual(['the search for races ran out of budget']);
});
