import { expect, test } from 'vitest';
import { exitCodeFor } from '../../src/cli/exit-code.js';
import { LEVELS } from '../../src/levels/levels.js';
import { reportHtml } from '../../src/report/html/report-html.js';
import { reportSarif } from '../../src/report/report-sarif.js';
import { check, edn } from './checking.js';

const all = (verdict: string) => Object.fromEntries(LEVELS.map((level) => [level, verdict]));

test.each([
  ['dirty-read', 'fail 0 [:w :x 1]', '[:r :x 1]'],
  ['dirty-read', 'fail 0 [:append :x 1]', 'info 1 [:append :x 2]', '[:r :x [1 2]]'],
  ['unwritten-read', '[:r :x 1]'],
  ['unwritten-read', '[:append :x 1]', '[:r :x [7 1]]'],
  ['unwritten-read', '[:w 1 1]', '[:r "1" 1]'],
  ['unwritten-read', '[:w :x 1]', '[:r ":x" 1]'],
  ['unwritten-read', '[:w :x 9007199254740993]', '[:r :x 9007199254740992]'],
  ['intermediate-read', '[:w :x 1] [:w :x 2]', '[:r :x 1]'],
  ['intermediate-read', '[:append :x 1] [:append :x 2]', '[:r :x [1]]'],
  ['internal-inconsistency', '[:w :x 1] [:r :x nil]'],
  ['internal-inconsistency', '[:r :x 1] [:w :x 1]'],
  ['internal-inconsistency', '[:r :x [1]] [:append :x 1]'],
  ['internal-inconsistency', '[:append :x 1] [:r :x []]'],
  ['internal-inconsistency', '[:append :x 1] [:append :x 2]', '[:r :x [2 1]]'],
  ['write-cycle', '[:append :x 1] [:append :x 3]', '[:append :x 2]', '[:r :x [1 2 3]]'],
  ['write-cycle', '[:append :x 1] [:append :x 3]', '[:append :x 2]', '[:r :x [1 2]]'],
  ['write-cycle', '[:append :x 1] [:append :y 1]', '[:append :x 2] [:append :y 2]', '[:r :x [1]] [:r :y [2]]'],
  ['circular-flow', '[:w :x 1] [:r :y 1]', '[:w :y 1] [:r :x 1]'],
  ['duplicate-element', '[:append :x 1]', '[:r :x [1 1]]'],
  ['incompatible-order', '[:append :x 1]', '[:append :x 2]', '[:r :x [1]]', '[:r :x [2]]'],
])('%s breaks every level: %s %s', async (kind, ...records) => {
  const report = await check(edn(...records));
  expect(report.levels).toEqual(all('violated'));
  expect(report.findings.find((finding) => finding.kind === kind)).toMatchObject({ violates: LEVELS, status: 'alert' });
  expect(reportHtml(report) + reportSarif(report)).toContain(kind);
  expect(exitCodeFor(report)).toBe(1);
});

test.each([
  ['an unknown write that was read', 2, 'info 0 [:w :x 1] [:r :y nil]', '[:r :x 1]'],
  ['an invocation that never completed', 2, 'invoke 0 [:append :x 1]', '[:r :x [1]]'],
  ['an unknown write that nobody read', 1, 'info 0 [:w :x 1]', 'ok 0 [:r :x nil]'],
  ['an unknown write that took effect late', 3, 'info 0 [:w :x 1]', 'ok 0 [:r :x nil]', '[:r :x 1]'],
  ['nil in an unknown transaction', 3, '[:w :y 1] [:w :z 1]', 'info 0 [:r :y 1] [:r :z nil] [:w :x 1]', '[:r :x 1]'],
  [
    'a placeholder that an unknown transaction repeats',
    3,
    '[:append :y 1] [:append :x 1]',
    'invoke 0 [:r :y []] [:append :x 2]',
    'info 0 [:r :y []] [:append :x 2]',
    '[:r :x [1 2]]',
  ],
  ['a failed write that was retried', 2, 'fail 0 [:w :x 1]', 'ok 0 [:w :x 1]', '[:r :x 1]'],
  ['a repeated value that nobody read', 2, '[:w :x 1]', '[:w :x 1]'],
  ['reads between own appends', 2, '[:append :x 1]', '[:append :x 2] [:r :x [1 2]] [:append :x 3]'],
  ['a vector in a register', 2, '[:w :x [1 2]]', '[:r :x (1 2)]'],
  [
    '64-bit integers',
    2,
    '[:w 18446744073709551615 -9007199254740993N]',
    '[:r 18446744073709551615N -9007199254740993]',
  ],
])('%s is no anomaly', async (_, transactions, ...records) => {
  expect(await check(edn(...records))).toMatchObject({ levels: all('holds'), findings: [], transactions });
});

test.each([
  ['fractured-read', '[:append :x 1] [:append :y 1]', '[:append :x 2] [:r :x [1 2]] [:r :y []]'],
  ['non-repeatable-read', '[:append :x 1]', '[:r :x []] [:append :x 2] [:r :x [1 2]]'],
  ['non-repeatable-read', '[:append :x 1]', '[:r :x []] [:r :x [1]]'],
  ['non-repeatable-read', '[:w :x 1]', '[:r :x 1] [:r :x nil]'],
])('%s leaves only read committed: %s %s', async (kind, ...records) => {
  const { levels, findings } = await check(edn(...records));
  expect(levels).toEqual({ ...all('violated'), rc: 'holds' });
  expect(findings.map((finding) => finding.kind)).toContain(kind);
});

test('session order counts up to a transaction of unknown outcome, though its process goes on', async () => {
  const skew = ['[:r :a nil] [:w :b 1]', '[:r :b nil] [:w :a 1]'];
  const records = ['ok 0 [:w :x 1]', 'info 0 [:w :y 1]', 'ok 0 [:w :q 1]', '[:r :y 1] [:r :z nil]', '[:w :z 1]'];
  const { levels } = await check(edn(...records, '[:r :z 1] [:r :x nil]', ...skew));
  expect(levels).toEqual({ ...all('holds'), pc: 'violated', si: 'violated', ser: 'violated' });
});

test('a value with two writers leaves open what would hold, and keeps what is violated anyway', async () => {
  const twins = ['[:w :x 1]', '[:w :x 1]', '[:r :x 1]'];
  const report = await check(edn(...twins));
  expect(report.levels).toEqual(all('inconclusive'));
  expect(report.inconclusive[0]).toContain('wrote key :x = 1, which is not the only source');
  expect(exitCodeFor(report)).toBe(3);
  const skewed = await check(edn(...twins, '[:r :a nil] [:w :b 1]', '[:r :b nil] [:w :a 1]'));
  expect(skewed.levels).toEqual({ ...all('inconclusive'), ser: 'violated' });
  expect((await check(edn('[:append :x 1]', '[:append :x 1]', '[:r :x [1 1]]'))).levels).toEqual(all('inconclusive'));
});

test('a lost update says that its order is not given, and can be ignored', async () => {
  const text = edn('[:r :x nil] [:w :x 1]', '[:r :x nil] [:w :x 2]');
  const finding = (await check(text)).findings[0]!;
  expect(finding).toMatchObject({ kind: 'lost-update', violates: ['psi', 'si', 'ser'], count: 1 });
  expect(finding.example.edges[1]!.because).toContain('does not give this order');
  const ignored = await check(text, { ignore: new Map([finding.fingerprint, 'other'].map((each) => [each, 'known'])) });
  expect(ignored).toMatchObject({ findings: [{ status: 'ignored', reason: 'known' }], unusedIgnores: ['other'] });
  expect(ignored.coverage.gaps[0]!.statement).toContain('ignored findings already violate ser');
  expect(exitCodeFor(ignored)).toBe(0);
});

test('an edge says when its order was inferred', async () => {
  const { findings } = await check(edn('[:w :x 1] [:w :y 1]', '[:w :x 2] [:w :y 2]', '[:r :x 1] [:r :y 2]'));
  expect(findings).toMatchObject([{ kind: 'fractured-read', boundary: 'rc-ra' }]);
  expect(findings[0]!.example.edges[0]!.because).toMatch(/is inferred: the opposite also breaks read atomic \(see/);
});

test('only the chosen level’s want of budget is in the exit code', async () => {
  const text = edn('[:w :x 1]', '[:r :y nil] [:w :x 2]', '[:r :x 1] [:w :y 1]');
  const starved = await check(text, { budget: 0 });
  expect(starved.inconclusive[0]).toContain('--search-budget');
  expect(exitCodeFor(starved)).toBe(3);
  expect(exitCodeFor(await check(text, { budget: 0, level: 'cc' }))).toBe(0);
});

test('a cycle through 12,000 transactions needs no deep stack', async () => {
  const chain = Array.from({ length: 12_000 }, (_, index) => `w(${index + 2},1,0,${index + 2})`);
  const { levels } = await check(['w(1,1,0,0)', 'w(1,2,0,1)', ...chain, 'r(1,1,0,30000)'].join('\n'));
  expect(levels).toEqual({ ...all('violated'), rc: 'holds' });
}, 60_000);
