import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Finding, Relation } from '../../src/findings/finding.js';
import { LEVELS } from '../../src/levels/levels.js';
import { LARGEST_CODED } from '../../src/sieve/version-codes.js';
import type { Transaction, Version, VersionOp } from '../../src/trace/events.js';
import { version as parseVersion } from '../../src/trace/fields.js';
import { violatedByAxioms } from './axioms.js';
import { check, checkLive, dice, history, shuffled, violated } from './notation.js';

const RUNS = { seed: 20, numRuns: Number(process.env.PROPERTY_RUNS ?? 2000) };
const seeds = fc.noBias(fc.integer());

/** Mostly stale reads over a sound write order, which is where the levels differ; now and then anything at all. */
function randomHistory(seed: number, most = 6): Transaction[] {
  const roll = dice(seed);
  const count = 2 + roll(most - 1);
  const keys = [...'xyzuv'].slice(0, 1 + roll(5));
  const [wild, sessions, staleness] = [roll(8) === 0, roll(5), 1 + roll(3)];
  const plans = Array.from({ length: count }, (_, index) => {
    const pick = () => Array.from({ length: roll(3) }, () => keys[roll(keys.length)]!);
    const writes = new Map(pick().map((key) => [key, index + 1 + (wild ? roll(2) * 100 : 0)]));
    return { reads: pick(), writes };
  });
  const text = plans.map(({ reads, writes }, index) => {
    const others = wild ? plans.toSpliced(index, 1) : plans.slice(0, index);
    const read = (key: string) => {
      const versions = [0, ...others.flatMap((plan) => plan.writes.get(key) ?? [])];
      return `r${key}${roll(staleness + 1) === 0 ? versions.at(-1) : versions[roll(versions.length)]}`;
    };
    const session = sessions > 0 && roll(5) > 0 ? `s${roll(sessions)}:` : '';
    return [session, ...reads.map(read), ...[...writes].map(([key, version]) => `w${key}${version}`)].join(' ');
  });
  return history(text.join('|'));
}

/** A history with this cycle and no other conflict: each edge gets a key, or a session, of its own. */
function historyOfCycle(edges: { type: Relation }[]): Transaction[] {
  const parts = edges.map(() => ({ session: '', reads: '', writes: '' }));
  const start = edges.findIndex(({ type }) => type !== 'po') + 1;
  [...edges.slice(start), ...edges.slice(0, start)].forEach(({ type }, index) => {
    const [a, b, key] = [parts[index]!, parts[(index + 1) % parts.length]!, 'k'.repeat(index + 1)];
    if (type === 'po') b.session = a.session ||= `${key}:`;
    if (type === 'wr' || type === 'ww') a.writes += ` w${key}1`;
    if (type === 'wr') b.reads += ` r${key}1`;
    if (type === 'rw') a.reads += ` r${key}0`;
    if (type === 'rw' || type === 'ww') b.writes += ` w${key}2`;
  });
  return history(parts.map(({ session, reads, writes }) => session + reads + writes).join('|'));
}

/** A long cycle, which chance seldom makes, sometimes with blind writes across it. */
function randomRing(seed: number): Transaction[] {
  const roll = dice(seed);
  const types = Array.from({ length: 2 + roll(4) }, () => (['po', 'wr', 'ww', 'rw', 'rw'] as const)[roll(5)]!);
  const ring = historyOfCycle(['rw' as const, ...types].map((type) => ({ type })));
  ring.forEach(
    ({ ops }, index) => roll(3) === 0 && ops.push({ kind: 'write', key: 'chord', version: 1 + index + 10 * roll(3) }),
  );
  return ring;
}

const anyHistory = (seed: number, most?: number) => (seed % 4 === 0 ? randomRing(seed) : randomHistory(seed, most));

test('all seven verdicts agree with the axioms', () => {
  const outcomes = new Set<string>();
  fc.assert(
    fc.property(seeds, (seed) => {
      const transactions = anyHistory(seed);
      const expected = violatedByAxioms(transactions);
      outcomes.add(expected.join());
      expect(violated(check(transactions))).toEqual(expected);
    }),
    { ...RUNS, numRuns: RUNS.numRuns * 2 },
  );
  // The generator must reach the histories that tell neighbouring levels apart.
  for (const weakest of ['rc', 'ra', 'cc', 'pc', 'psi', 'si', 'ser'])
    expect([...outcomes].some((levels) => levels.startsWith(weakest))).toBe(true);
  expect(outcomes).toContain('pc,si,ser');
});

test('line order, batch size, and live against replay change no verdict', () => {
  fc.assert(
    fc.property(seeds, fc.integer({ min: 1, max: 4 }), (seed, size) => {
      const transactions = anyHistory(seed, 12);
      const { levels } = check(transactions);
      const reordered = shuffled(transactions, seed);
      expect(check(reordered).levels).toEqual(levels);
      expect(checkLive(transactions, size).levels).toEqual(levels);
      expect(checkLive(reordered, size).levels).toEqual(levels);
    }),
    RUNS,
  );
});

test('nor do they with aborted and unknown outcomes, and units', () => {
  fc.assert(
    fc.property(seeds, fc.integer({ min: 1, max: 4 }), (seed, size) => {
      const roll = dice(~seed);
      const transactions = anyHistory(seed, 8).map((transaction) => ({
        ...transaction,
        status: (['aborted', 'unknown', 'unknown'] as const)[roll(16)] ?? 'committed',
        unit: roll(2) ? `u${roll(3)}` : undefined,
      }));
      const { levels, transactions: committed } = check(transactions);
      expect(checkLive(shuffled(transactions, seed), size)).toMatchObject({ levels, transactions: committed });
    }),
    RUNS,
  );
});

test('a history cut into units has the verdicts of its transactions and of its units together', () => {
  fc.assert(
    fc.property(seeds, (seed) => {
      const units = anyHistory(seed);
      const pieces = units.flatMap((unit) =>
        [unit.ops.slice(0, 1), unit.ops.slice(1)].map((ops, part) => ({
          ...unit,
          id: `${unit.id}.${part}`,
          unit: unit.id,
          ops,
        })),
      );
      const alone = violated(check(pieces.map((piece) => ({ ...piece, unit: undefined }))));
      const together = violatedByAxioms(units);
      expect(violated(check(pieces))).toEqual(
        LEVELS.filter((level) => alone.includes(level) || together.includes(level)),
      );
    }),
    RUNS,
  );
});

const packed = (whole: number) => ({ sieve: { packAbove: 0, whole, smallestWindow: 1, largestWindow: 1 } });

test('a packed history has the same verdicts and coverage, even through a window of one', () => {
  fc.assert(
    fc.property(seeds, fc.boolean(), (seed, ignoreSessions) => {
      const roll = dice(~seed);
      const transactions = shuffled(anyHistory(seed, 12), seed);
      for (const transaction of roll(2) ? transactions : []) {
        transaction.status = (['aborted', 'unknown', 'unknown'] as const)[roll(12)] ?? 'committed';
        const [key, kind] = ['xyz'[roll(3)]!, roll(2) ? 'read' : 'write'] as const;
        const version = kind === 'write' && transaction.status === 'committed' ? 200 + transaction.line : 1 + roll(6);
        if (roll(5) === 0) transaction.ops.splice(roll(3), 0, { kind, key, version });
      }
      const doubtful = transactions.flatMap(({ status, ops }) => (status === 'aborted' ? [] : (ops as VersionOp[])));
      const versions = doubtful.filter(({ kind }) => kind === 'write').map(({ key, version }) => key + version);
      // If both writers of one version turn out committed, the history contradicts itself.
      fc.pre(new Set(versions).size === versions.length);
      const plain = check(transactions, { ignoreSessions });
      const { levels, transactions: committed, aborted } = plain;
      expect(check(transactions, { ignoreSessions, ...packed(0) })).toMatchObject({ levels });
      const whole = check(transactions, { ignoreSessions, ...packed(100) });
      expect(whole).toMatchObject({ levels, transactions: committed, aborted });
      expect(whole.coverage.unobserved).toEqual(plain.coverage.unobserved);
      const counted = ['dirty-read', 'internal-inconsistency'];
      const counts = ({ findings }: typeof plain) =>
        counted.map((kind) => findings.find((f) => f.kind === kind)?.count);
      expect(counts(whole)).toEqual(counts(plain));
    }),
    RUNS,
  );
});

test.each([2n ** 53n - 4n, 1_790_000_000_000_000_000n, LARGEST_CODED - 120n, LARGEST_CODED - 4n, 2n ** 70n])(
  'versions from %s on stay exact in a packed history',
  (first) => {
    const raised = (version: Version) => parseVersion(String(first + BigInt(version)), 'version');
    fc.assert(
      fc.property(seeds, (seed) => {
        const transactions = anyHistory(seed, 12);
        const { levels } = check(transactions);
        for (const op of transactions.flatMap(({ ops }) => ops as VersionOp[])) op.version &&= raised(op.version);
        const report = check(transactions, packed(100));
        expect(report.levels).toEqual(levels);
        for (const finding of report.findings) expectTrueCycle(finding, transactions);
        expect(check(transactions, packed(0)).levels).toEqual(levels);
      }),
      { ...RUNS, numRuns: RUNS.numRuns / 10 },
    );
    const twins = history('wx1|wx1');
    for (const { ops } of twins) (ops[0] as VersionOp).version = raised(5);
    expect(() => check(twins, packed(0))).toThrow(`writes version ${first + 5n} of`);
  },
);

function expectTrueCycle({ example: { edges, transactions: members } }: Finding, transactions: Transaction[]) {
  expect(members.map(({ id }) => id)).toEqual(edges.map(({ from }) => from));
  expect(new Set(members.map(({ id }) => id)).size).toBe(edges.length);
  edges.forEach(({ type, from, to, key }, index) => {
    expect(to).toBe(edges[(index + 1) % edges.length]!.from);
    const [a, b] = [from, to].map((id) => transactions.find((transaction) => transaction.id === id)!) as [
      Transaction,
      Transaction,
    ];
    const versions = ({ ops }: Transaction, letter: string) =>
      (ops as VersionOp[]).filter((op) => op.key === key && op.kind[0] === letter).map(({ version }) => version);
    const holds =
      type === 'po'
        ? a.session !== undefined && a.session === b.session && a.line < b.line
        : versions(a, type[0]!).some((x) => versions(b, type[1]!).some((y) => (type === 'wr' ? x === y : x < y)));
    expect(holds, `${from} ${type} ${to}`).toBe(true);
  });
}

test('each example is a true cycle that breaks exactly its levels, and each violated level has one', () => {
  fc.assert(
    fc.property(seeds, fc.boolean(), (seed, live) => {
      const transactions = anyHistory(seed, 10);
      const report = live ? checkLive(shuffled(transactions, seed)) : check(transactions);
      for (const finding of report.findings) {
        expectTrueCycle(finding, transactions);
        expect(finding.violates).toEqual(violatedByAxioms(historyOfCycle(finding.example.edges)));
      }
      expect(violated(report)).toEqual(
        LEVELS.filter((level) => report.findings.some(({ violates }) => violates.includes(level))),
      );
    }),
    { ...RUNS, examples: [[192133061, true]] },
  );
});
