import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { type Pair, PAIRS } from '../../src/robustness/answers.js';
import { ccAgainstSer } from '../../src/robustness/explore/cc-ser.js';
import { explore } from '../../src/robustness/explore/explore.js';
import { Meter } from '../../src/robustness/explore/meter.js';
import { reach } from '../../src/robustness/explore/reachability.js';
import { underSer } from '../../src/robustness/explore/serial.js';
import { witnessOf } from '../../src/robustness/explore/witness.js';
import { parseProgram } from '../../src/robustness/language/parser.js';
import { isTraceOf, smallestViolations, violatedPairs } from './oracle.js';
import { randomClosedProgram, randomOpenProgram, randomPlainProgram, randomRingProgram } from './random-programs.js';

/** Multiplies the number of random programs, for a long run. */
const SCALE = Number(process.env.ROBUSTNESS_SCALE ?? 1);
const budget = { milliseconds: Infinity, states: 1_000_000 };

/** The size of each pair's witness, after checking that it is one. */
function witnessSizes(text: string, bound = 4) {
  const program = parseProgram(text);
  const sizes: Partial<Record<Pair, number>> = {};
  for (const pair of PAIRS) {
    const result = explore(program, pair, { bound, budget });
    if (result.kind === 'witness') {
      expect(violatedPairs(result.witness), text).toContain(pair);
      expect(isTraceOf(program, result.witness), `${pair} of\n${text}`).toBe(true);
      sizes[pair] = result.witness.transactions.length;
    } else {
      expect(result.kind, text).toBe(program.processes.length > 0 ? 'complete' : 'bounded');
    }
  }
  return sizes;
}

/** One argument a process, with `|` between its transactions. */
const closed = (...processes: string[]) =>
  [
    'shared x, y, z, u',
    ...processes.map((text, at) => {
      const transactions = text.split('|').map((body) => `transaction { ${body} }`);
      return `process p${at} {\n${transactions.join('\n')}\n}`;
    }),
  ].join('\n');

const ccPc = (size: number) => ({ 'cc-pc': size, 'cc-si': size, 'cc-ser': size });
const pcSi = (size: number) => ({ 'pc-si': size, 'cc-si': size, 'cc-ser': size });
const siSer = (size: number) => ({ 'si-ser': size, 'cc-ser': size });

describe('programs with known answers', () => {
  test.each([
    ['store buffering', closed('x := 1 | r := y', 'y := 1 | r := x'), ccPc(4)],
    ['lost update', closed('x := x + 1', 'x := x + 1'), pcSi(2)],
    ['write skew', closed('r := x; y := 1', 'r := y; x := 1'), siSer(2)],
    ['message passing', closed('x := 1 | y := 1', 'r := y | r := x'), {}],
    ['long fork', closed('x := 1', 'y := 1', 'r := x; r := y', 'r := x; r := y'), ccPc(4)],
    ['the read-only anomaly', closed('r := x; y := 1', 'x := 1', 'r := x; r := y'), siSer(3)],
    [
      'the ring, which Figure 6 misses as printed',
      closed('r := x; y := 1', 'x := 1; z := 1', 'r := u; z := 1', 'u := 1; y := 1'),
      pcSi(4),
    ],
    ['a lost update of equal values', closed('r := x; x := 1', 'r := x; x := 1'), pcSi(2)],
    ['a lost update that writes the initial value', closed('r := x; x := 0', 'r := x; x := 0'), pcSi(2)],
    ['a cycle that needs i = 1 in Theorem 6', closed('x := 1; y := 1', 'x := 2', 'r := x; r := y'), ccPc(3)],
    ["a read of the transaction's own write", closed('x := 1; r := x', 'x := 2; r := x'), {}],
    ['a failed assume, which leaves nothing', closed('x := 1 | assume y == 1', 'y := 1 | assume x == 1'), {}],
    ['a write before a failed assume', closed('x := x + 1; assume y == 1', 'x := x + 1'), {}],
    ['a guard that cannot be skipped', closed('x := x + 1', 'assume y == 1 | x := x + 1'), {}],
    ['a violation before a process blocks', closed('x := x + 1 | assume y == 1', 'x := x + 1'), pcSi(2)],
    ['a register kept between transactions', closed('r := y | if r == 1 { x := x + 1 }', 'x := 5 | y := 1'), {}],
    ['a violation that must be prepared', closed('y := 2 | z := y', 'assume z == 2; x := x + 1', 'x := 1'), pcSi(4)],
    [
      'a stale read that needs two unrelated writes hidden',
      closed('x := 1', 'y := 1', 'assume x == 1 && y == 1 && z == 0', 'z := 1 | assume x == 0 && y == 0'),
      ccPc(5),
    ],
  ])('%s', (_, text, expected) => {
    expect(smallestViolations(parseProgram(text))).toEqual(expected);
    expect(witnessSizes(text)).toEqual(expected);
  });

  test('two copies of a parameterised transaction are no cutoff', () => {
    const text = `domain K = 3
      shared x, y[K]
      transaction T(k: K) { r := x + count(y[*]); x := 1; y[k] := 1 }`;
    expect(witnessSizes(text, 2)).toEqual(pcSi(2));
    expect(witnessSizes(text, 3)).toEqual({ ...pcSi(2), 'cc-pc': 3 });
  });

  test.each([
    ['owned', {}],
    ['fresh', {}],
    ['process', pcSi(2)],
    ['', { ...pcSi(2), 'cc-pc': 4 }],
  ])('a lock taken with a "%s" argument', (mark, expected) => {
    const text = `domain K = 2
      shared held[K]
      transaction Take(${mark} k: K) { assume held[k] == 0; held[k] := 1 }`;
    expect(smallestViolations(parseProgram(text), 4)).toEqual(expected);
    expect(witnessSizes(text, 4)).toEqual(expected);
  });

  test.each([
    ['a comparison', '', 'assume k == 3; m[k] := m[k] + 1'],
    ['the initial state', 'init m[3] = 1', 'assume m[k] == 1; m[k] := 2'],
    ['a constant index', '', 'r := m[3]; m[k] := 1'],
    ['the order of a loop', '', 'for i in K { r := i == k }; assume r; m[k] := m[k] + 1'],
  ])('a value that %s singles out is tried', (_, init, body) => {
    const text = `domain K = 3\nshared m[K]\n${init}\ntransaction T(k: K) { ${body} }`;
    expect(witnessSizes(text, 2)).toEqual(pcSi(2));
  });

  test('two settlers need four processes', () => {
    const program = parseProgram(
      readFileSync(join(__dirname, '../../examples/programs/variants/betting-two-settlers.txn'), 'utf8'),
    );
    expect(explore(program, 'cc-pc', { bound: 3, budget })).toMatchObject({ kind: 'bounded', bound: 3 });
    const result = explore(program, 'cc-pc', { bound: 4, budget });
    const processes = result.kind === 'witness' ? result.witness.transactions.map(({ process }) => process) : [];
    expect(new Set(processes).size).toBe(4);
  });
});

describe('against plain enumeration of traces', { timeout: 60_000 * SCALE }, () => {
  test.each([
    ['straight-line programs', 80, (seed: number) => randomPlainProgram(seed), 4],
    ['programs with guards, choice and maps', 150, (seed: number) => randomClosedProgram(seed), 4],
    ['rings', 50, (seed: number) => randomRingProgram(seed), 4],
    ['open programs', 25, (seed: number) => randomOpenProgram(seed + 50), 3],
  ])('the same verdicts and smallest sizes on %s', (_, count, generate, bound) => {
    const verdicts = new Set<string>();
    for (let seed = 0; seed < count * SCALE; seed++) {
      const text = generate(seed);
      const expected = smallestViolations(parseProgram(text), bound);
      expect(witnessSizes(text, bound), text).toEqual(expected);
      for (const pair of PAIRS) verdicts.add(`${pair} ${pair in expected}`);
    }
    expect(verdicts.size, 'both verdicts of every pair').toBe(2 * PAIRS.length);
  });

  test('CC against SER without the split agrees with the composition', () => {
    for (let seed = 0; seed < 300 * SCALE; seed++) {
      const text = (seed % 2 === 0 ? randomPlainProgram : randomClosedProgram)(seed, 6);
      const program = parseProgram(text);
      const meter = new Meter(budget);
      const search = reach(ccAgainstSer(underSer(program, meter)), Infinity, meter);
      let next = search.next();
      while (!next.done) next = search.next();
      const direct = next.value && witnessOf(program, next.value);
      const composed = explore(program, 'cc-ser', { bound: 0, budget });
      const size = composed.kind === 'witness' ? composed.witness.transactions.length : undefined;
      expect(direct?.transactions.length, text).toBe(size);
      if (direct) expect(violatedPairs(direct), text).toContain('cc-ser');
    }
  });
});

describe('limits', () => {
  const counters = parseProgram(
    closed(...Array<string>(4).fill('assume x < 9; x := x + 1 | assume x < 9; x := x + 1')),
  );

  test('closed programs of four processes and eight transactions get a complete answer, whatever the bound', () => {
    const programs = Array.from({ length: 30 }, (_, seed) => parseProgram(randomClosedProgram(seed, 8)));
    for (const program of programs) {
      for (const pair of PAIRS) {
        expect(['witness', 'complete']).toContain(explore(program, pair, { bound: 1, budget }).kind);
      }
    }
  }, 60_000);

  test('values that differ in every execution do not swamp the search', () => {
    const append = (digit: number) => `assume x >= 0; x := 10 * x + ${digit}`;
    const program = parseProgram(closed(...[1, 3, 5, 7].map((digit) => `${append(digit)} | ${append(digit + 1)}`)));
    expect(explore(program, 'cc-pc', { bound: 4, budget: { ...budget, states: 50_000 } }).kind).toBe('complete');
  }, 60_000);

  test('a large symmetric domain costs no more states than a small one', () => {
    const [small, large] = [4, 200].map((size) => {
      const text = `domain K = ${size}\nshared m[K]\ntransaction T(owned k: K) { assume m[k] < 2; m[k] := m[k] + 1 }`;
      return explore(parseProgram(text), 'cc-ser', { bound: 4, budget });
    });
    expect(large).toEqual({ kind: 'bounded', bound: 4, states: small!.states });
  });

  test('a search stops at its budget of states, and says how far it came', () => {
    const stopped = explore(counters, 'cc-pc', { bound: 4, budget: { ...budget, states: 100 } });
    expect(stopped).toEqual({ kind: 'out-of-budget', spent: 'states', bound: 1, states: 100 });
  });

  test('a search stops at its budget of time', () => {
    const stopped = explore(counters, 'cc-ser', { bound: 4, budget: { ...budget, milliseconds: 0 } });
    expect(stopped).toMatchObject({ kind: 'out-of-budget', spent: 'time', bound: 0 });
  });
});
