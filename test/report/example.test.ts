import { expect, test } from 'vitest';
import { edgesAt } from '../../src/report/example-parts.js';
import { check } from '../engine/notation.js';
import { lostUpdate, race } from './samples.js';

test('under one clock, an example has times from its first statement', () => {
  expect(lostUpdate().findings[0]!.example.transactions.map(({ times }) => times)).toEqual([
    { sent: [0, 4000], ended: [{ at: 5000, outcome: 'committed' }] },
    { sent: [1000, 2000], ended: [{ at: 3000, outcome: 'committed' }] },
  ]);
});

test.each([
  ['two clocks', () => lostUpdate({ clocks: ['here', 'there'] })],
  ['one clock and none', () => lostUpdate({ clocks: ['here', undefined] })],
  ['no clock', () => lostUpdate({ clocks: [] })],
  ['the core format', () => check('rx0 wx1 | rx0 wx2')],
])('under %s, it has no times', (_, report) => {
  expect(report().findings[0]!.example.transactions.map(({ times }) => times)).toEqual([undefined, undefined]);
});

test('of two statements from one line, only the one on the cycle is marked', () => {
  const [first, second] = race();
  first!.ops.unshift({ ...first!.ops[0]!, time: 500, keys: ['another row'] } as never);
  const { example } = check([first!, second!]).findings[0]!;
  expect([0, 1, 2].map((index) => edgesAt(example, example.transactions[0]!, index))).toEqual([[], [0], [1]]);
});
