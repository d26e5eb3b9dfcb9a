import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PAIRS } from '../../src/robustness/answers.js';
import { Decider } from '../../src/robustness/decide.js';
import { parseProgram } from '../../src/robustness/language/parser.js';

const read = (path: string) => readFileSync(join(__dirname, '../..', path), 'utf8');
const PATIENT = { bound: 4, budget: { milliseconds: 600_000, states: 2_000_000 } };
const deciderFor = (name: string) => new Decider(parseProgram(read(`examples/programs/${name}.txn`)), PATIENT);

// In the order cc-pc, pc-si, cc-si, si-ser, cc-ser.
const VERDICTS = {
  betting: 'yes yes yes yes yes',
  'cassandra-lock': 'yes yes yes yes yes',
  epinions: 'no yes no yes no',
  'fusion-ticket': 'no no no yes no',
  'simple-currency-exchange': 'yes yes yes yes yes',
  subscription: 'yes no no yes no',
  twitter: 'no no no yes no',
  vote: 'yes yes yes no no',
  'variants/betting-stored-clock': 'yes no no yes no',
  'variants/subscription-free-names': 'no no no yes no',
  'variants/vote-authors-guard': 'no yes no no no',
  'variants/betting-two-settlers': 'no yes no yes no',
  'variants/cassandra-lock-one-shared': 'yes no no yes no',
  'variants/cassandra-lock-two-shared': 'no no no yes no',
  'variants/exchange-failed-lookups': 'no yes no yes no',
  'variants/exchange-reusable-ids': 'no no no yes no',
  'litmus/store-buffering': 'no yes no yes no',
  'litmus/lost-update': 'yes no no yes no',
  'litmus/write-skew': 'yes yes yes no no',
  'litmus/message-passing': 'yes yes yes yes yes',
};

test.each(Object.entries(VERDICTS))('%s: %s', (name, verdicts) => {
  const decider = deciderFor(name);
  expect(PAIRS.map((pair) => decider.decide(pair).verdict).join(' ')).toBe(verdicts);
});

test('the manual shows the same tables', () => {
  const rows = [...read('docs/robustness.md').matchAll(/^\| `([a-z/-]+)` +((?:\| \**(?:yes|no)\** +){5})\|$/gm)];
  expect(Object.fromEntries(rows.map(([, name, cells]) => [name, cells!.match(/yes|no/g)!.join(' ')]))).toEqual(
    VERDICTS,
  );
});

test.each([
  ['vote', 'si-ser', 2, 2],
  ['twitter', 'cc-ser', 2, 2],
  ['fusion-ticket', 'pc-si', 2, 2],
  ['variants/betting-two-settlers', 'cc-pc', 4, 4],
  ['litmus/ring', 'pc-si', 4, 4],
] as const)('the smallest witness of %s for %s has %i calls in %i processes', (name, pair, calls, processes) => {
  const answer = deciderFor(name).decide(pair);
  const transactions = answer.verdict === 'no' ? answer.witness.transactions : [];
  expect([transactions.length, new Set(transactions.map(({ process }) => process)).size]).toEqual([calls, processes]);
});

test('the programs in the reference parse', () => {
  const programs = [...read('docs/language.md').matchAll(/```txn\n([^`]*)```/g)].map(([, text]) => parseProgram(text!));
  expect(programs.map(({ transactions }) => transactions.length)).toEqual([2, 2]);
});
