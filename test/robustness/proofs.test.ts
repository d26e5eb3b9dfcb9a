import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { PAIRS } from '../../src/robustness/answers.js';
import { parseProgram } from '../../src/robustness/language/parser.js';
import { prove } from '../../src/robustness/proofs/prove.js';
import { smallestViolations } from './oracle.js';
import { randomClosedProgram, randomOpenProgram, randomPlainProgram } from './random-programs.js';

const SCALE = Number(process.env.PROOF_CASES ?? 1);
/** The most calls in the clients that are enumerated for an open program. */
const BOUND = Number(process.env.PROOF_BOUND ?? 3);
const TIMEOUT = 60_000 * SCALE;

const example = (name: string) => readFileSync(new URL(`../../examples/programs/${name}.txn`, import.meta.url), 'utf8');

function proved(text: string) {
  const program = parseProgram(text);
  return PAIRS.filter((pair) => prove(program, pair)).join(' ');
}

const ALL = PAIRS.join(' ');

describe('the examples', () => {
  // Every pair that is left out has a witness.
  test.each([
    ['betting', ALL],
    ['cassandra-lock', ALL],
    ['epinions', 'pc-si si-ser'],
    ['fusion-ticket', 'si-ser'],
    ['simple-currency-exchange', ALL],
    ['subscription', 'cc-pc si-ser'],
    ['twitter', 'si-ser'],
    ['vote', 'cc-pc pc-si cc-si'],
    ['variants/betting-stored-clock', 'cc-pc si-ser'],
    ['variants/subscription-free-names', 'si-ser'],
    ['variants/vote-authors-guard', 'pc-si'],
    ['variants/betting-two-settlers', 'pc-si si-ser'],
    ['variants/cassandra-lock-one-shared', 'cc-pc si-ser'],
    ['variants/cassandra-lock-two-shared', 'si-ser'],
    ['variants/exchange-failed-lookups', 'pc-si si-ser'],
    ['variants/exchange-reusable-ids', 'si-ser'],
    ['litmus/store-buffering', 'pc-si si-ser'],
    ['litmus/lost-update', 'cc-pc si-ser'],
    ['litmus/write-skew', 'cc-pc pc-si cc-si'],
    ['litmus/message-passing', ALL],
    ['litmus/ring', 'cc-pc si-ser'],
  ])('%s is proved for %s', (name, pairs) => {
    expect(proved(example(name))).toBe(pairs);
  });

  test.each([
    ['betting', 'cc-ser', 'commutativity graph'],
    ['betting', 'cc-si', 'composition of commutativity graphs'],
    ['simple-currency-exchange', 'cc-ser', 'commutativity graph with write-once cells'],
    ['subscription', 'cc-pc', 'commutativity graph with single rows'],
    ['twitter', 'si-ser', 'commutativity graph with final values'],
    ['vote', 'cc-pc', 'commutativity graph with guards'],
  ] as const)('%s, %s: %s', (name, pair, proof) => {
    expect(prove(parseProgram(example(name)), pair)?.name).toBe(proof);
  });
});

describe('no proof of what enumeration refutes', () => {
  test.each([
    [
      'writes of equal values',
      'pc-si',
      'shared x process a { transaction { r := x; x := 1 } } process b { transaction { r := x; x := 1 } }',
    ],
    [
      'a cycle that opens with its ww edge',
      'cc-pc',
      `shared x, y process a { transaction { x := 1; y := 1 } } process b { transaction { x := 2 } }
       process c { transaction { r := x; s := y } }`,
    ],
    [
      'a cycle that needs three copies of a process',
      'cc-pc',
      'domain K = 3 shared x, y[K] transaction T(fresh k: K) { r := x + count(y[*]); x := 1; y[k] := 1 }',
    ],
    [
      'a common write on one branch only',
      'si-ser',
      'domain K = 2 shared x, y[K] transaction T(k: K) { r := count(y[*]); y[k] := 1; if r > 0 { x := 1 } }',
    ],
    [
      'a value that no writer accepts, where writers do not see each other',
      'cc-pc',
      `shared x, y
       process a { transaction { assume x == 0; x := 1 } transaction { y := 1 } transaction { assume x == 1 } }
       process b { transaction { assume x == 0; x := 2 } transaction { r := y } }`,
    ],
    [
      "a guard that refuses its own process's write, but admits a later one",
      'cc-pc',
      `shared x, y, z
       process a { transaction { x := 1; z := 1 } transaction { assume x == 2; r := y } }
       process b { transaction { y := 1 } transaction { r := z } }
       process c { transaction { x := 2 } }`,
    ],
    [
      'a guard that only a third call can satisfy',
      'pc-si',
      'shared x, y transaction Open { x := 1 } transaction Late { assume x == 1; y := y + 1 }',
    ],
    [
      'a register kept from an earlier transaction',
      'pc-si',
      `shared x process a { transaction { r := 1 } transaction { assume r == 1; x := x + 1 } }
       process b { transaction { x := x + 1 } }`,
    ],
  ] as const)('%s', (_, pair, text) => {
    const program = parseProgram(text);
    expect(smallestViolations(program, 3)).toHaveProperty(pair);
    expect(prove(program, pair)).toBeUndefined();
  });
});

describe('beyond any bound of exploration', () => {
  test('a write skew of twelve processes is a cycle, and a chain of twelve is none', () => {
    const step = (next: string) =>
      `domain K = 0..11 shared m[K] transaction T(process fresh k: K) { r := m[${next}]; m[k] := 1 }`;
    expect(proved(step('(k + 1) % 12'))).not.toContain('si-ser');
    expect(proved(step('k + 1'))).toContain('si-ser');
  });

  test('a guard that opens after a thousand calls counts', () => {
    const counter = 'shared n, x, y transaction Up { n := n + 1 }';
    const skew = 'transaction A { assume n == 1000; x := y } transaction B { y := x }';
    expect(proved(counter)).toContain('si-ser');
    expect(proved(`${counter} ${skew}`)).not.toContain('si-ser');
  });
});

describe('the budget', () => {
  test('running out at any point gives no proof of a program that is not robust', () => {
    const program = parseProgram(example('litmus/write-skew'));
    for (let steps = 0; steps < 300; steps++) expect(prove(program, 'si-ser', steps)).toBeUndefined();
    expect(prove(program, 'pc-si', 5)).toBeUndefined();
    expect(prove(program, 'pc-si', 300)).toBeDefined();
  });

  test.each([
    ['paths', 'domain K = 60 shared m[K] transaction T { for k in K { if * { m[k] := 1 } } }'],
    ['calls', 'domain K = 200 shared x transaction T(a: K, b: K, c: K, d: K, e: K) { x := a }'],
  ])('too many %s end the attempt', (_, text) => {
    expect(prove(parseProgram(text), 'si-ser')).toBeUndefined();
  });
});

const one = fc.constantFrom;
const joined = (...parts: fc.Arbitrary<string>[]) => fc.tuple(...parts).map((texts) => texts.join(' '));
const transaction = (name: string, marks: string[], ...body: fc.Arbitrary<string>[]) =>
  fc.tuple(one(...marks), ...body).map(([mark, ...statements]) => {
    return `transaction ${name}(${mark} k: K) { ${statements.filter(Boolean).join('; ')} }`;
  });
const open = (...transactions: fc.Arbitrary<string>[]) =>
  joined(one('domain K = 2 shared x, m[K], n[K]'), ...transactions);

/** Programs around the edge of each refinement: some meet its conditions, and the others just miss one. */
const NEAR = {
  guards: open(
    transaction(
      'Claim',
      ['fresh', 'fresh', 'owned', ''],
      one(
        'assume count(m[*]) == 0',
        'assume count(m[*]) == 0',
        'assume count(m[*]) < 2',
        'assume x == 0; r := count(m[*])',
      ),
      one('m[k] := 1', 'm[k] := 1', 'm[k] := 1; x := 1', 'm[k] := k - 1', 'if * { m[k] := 1 } else { n[k] := 1 }'),
    ),
    one(
      '',
      '',
      'transaction Peek { assume count(m[*]) == 0 }',
      'transaction Peek { r := m[1] }',
      'transaction Clear { m[1] := 0 }',
    ),
  ),
  'write-once cells': open(
    transaction(
      'Save',
      ['fresh', 'fresh', 'fresh', 'owned', ''],
      one('', 'assume m[k] == 0'),
      one('m[k] := 1; n[k] := 1', 'm[k] := 1; n[k] := 1', 'm[k] := k - 1; n[k] := 1', 'm[k] := 1; x := 1'),
    ),
    transaction(
      'View',
      ['', '', 'process'],
      one('assume m[k] != 0', 'assume m[k] != 0', 'assume m[k] == 1', 'assume m[k] != 0 || n[k] == 0'),
      one('', 'r := n[k]', 'r := n[k]', 'r := x', 'r := n[3 - k]'),
    ),
    one('', '', '', 'transaction Edit { n[1] := 2 }', 'transaction Edit(fresh k: K) { m[k] := 2 }'),
  ),
  'single rows': open(
    transaction(
      'Put',
      ['process', 'process', 'process', ''],
      one('', 'r := m[k]', 'assume m[k] == 0', 'r := n[k]'),
      one('m[k] := 1', 'm[k] := 1; n[k] := 1', 'm[k] := 1; n[k] := 1', 'm[k] := 1; x := 1'),
    ),
    transaction(
      'Use',
      ['process', 'process', 'process', 'process owned', ''],
      one('r := m[k]', 'r := m[k] + n[k]', 'r := m[k] + x', 'assume m[k] == 1'),
      one('', '', 'm[k] := 2', 'm[k] := 2; n[k] := 2'),
    ),
  ),
  'final values': open(
    transaction(
      'Raise',
      ['', '', 'owned'],
      one(
        'assume m[k] == 0; m[k] := 1',
        'assume m[k] == 0; m[k] := 1',
        'if m[k] == 0 { m[k] := 1 }',
        'assume m[k] < 2; m[k] := m[k] + 1',
        'm[k] := 1',
      ),
      one('r := n[k]', 'r := count(n[*])', 'r := n[k] + x'),
    ),
    transaction(
      'Use',
      ['', 'owned'],
      one('assume m[k] == 1', 'assume m[k] == 1', 'assume m[k] != 0', 'assume m[k] == 2', 'r := m[k]'),
      one('n[k] := 1', 'n[k] := 1', 'n[k] := 1', 'x := 1'),
    ),
  ),
};

/** Fails on a proof that enumeration refutes, and lists the proofs as `pair: name`. */
function checkedProofs(texts: string[]) {
  return [...new Set(texts)].flatMap((text) => {
    const program = parseProgram(text);
    const proofs = PAIRS.flatMap((pair) => {
      const proof = prove(program, pair);
      return proof ? [{ pair, name: proof.name }] : [];
    });
    const violations = proofs.length > 0 ? smallestViolations(program, BOUND) : {};
    expect(
      proofs.filter(({ pair }) => pair in violations),
      text,
    ).toEqual([]);
    return proofs.map(({ pair, name }) => `${pair}: ${name}`);
  });
}

describe('against plain enumeration', { timeout: TIMEOUT }, () => {
  test.each([
    ['straight-line', randomPlainProgram, 80],
    ['closed', randomClosedProgram, 150],
    ['open', randomOpenProgram, 20],
  ])('%s programs', (_, generate, cases) => {
    const texts = Array.from({ length: cases * SCALE }, (_text, seed) => generate(seed));
    const proofs = checkedProofs(texts);
    for (const pair of PAIRS)
      expect(proofs.filter((proof) => proof.startsWith(pair)).length).toBeGreaterThan(cases / 10);
  });

  test.each(Object.entries(NEAR))('programs near the conditions for %s', (refinement, programs) => {
    const proofs = checkedProofs(fc.sample(programs, { seed: 7, numRuns: 20 * SCALE }));
    expect(proofs.filter((proof) => proof.includes(refinement)).length).toBeGreaterThan(2);
  });
});
