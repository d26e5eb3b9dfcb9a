import { describe, expect, test } from 'vitest';
import { TransactionHistory } from '../../src/dependencies/transactions.js';
import { CoverageLedger } from '../../src/pipeline/coverage.js';
import type { TraceEvent } from '../../src/trace/events.js';
import { check, checkLive, history, kinds, steps } from './notation.js';
import { recorder, select, transaction, update } from './rows.js';

describe('bad input', () => {
  test('a duplicate id names both lines', () => {
    const twins = history('wx1 | wy1 !').map((twin) => ({ ...twin, id: 't' }));
    expect(() => check(twins)).toThrow('test.jsonl:3: duplicate transaction id "t", first used at test.jsonl:2');
  });

  test('live, each counts as a lost record and checking goes on', () => {
    const [first, ...rest] = history('wx1 | wx1 | ry0 wy1 | ry0 wy2');
    const report = checkLive([first!, first!, ...rest]);
    expect(report.coverage.droppedRecords).toBe(2);
    expect(report.findings.map(({ kind }) => kind)).toEqual(['lost-update']);
  });

  test('two committed writes of one version', () => {
    expect(() => check(history('wx1 | wx1'))).toThrow(
      'test.jsonl:3: transaction "t2" writes version 1 of "x", which "t1" also wrote',
    );
  });
});

describe('outcomes', () => {
  test.each(['wx1 ! | rx1 | wx1', 'wx1 ? | rx1 | wx1'])('a committed write wins a version: %s', (text) => {
    expect(checkLive(history(text))).toMatchObject({ findings: [], transactions: 2 });
  });

  test('an unknown outcome is a commit once somebody reads it, through any chain', () => {
    const report = check('rx0 wx1 | rx0 wx2 wy1 ? | ry1 wz1 ? | rz1');
    expect(report).toMatchObject({ findings: [{ kind: 'lost-update' }], transactions: 4, coverage: { gaps: [] } });
  });

  test('and otherwise a gap', () => {
    const report = check('rx0 wx1 | rx0 wx2 ? | rx2 !');
    expect(report).toMatchObject({ findings: [], aborted: 1, coverage: { unobserved: { 'unknown-outcome': 1 } } });
  });

  test('a version that nobody wrote is a gap', () => {
    expect(check('rx7')).toMatchObject({ findings: [], coverage: { unobserved: { 'unknown-writer': 1 } } });
  });

  test('a dirty read is only possible when the committed write may have been lost', () => {
    const report = check([...history('wx1 ! | rx1'), { type: 'dropped', count: 1 }]);
    expect(report).toMatchObject({
      findings: [{ kind: 'dirty-read', status: 'possible' }],
      levels: { rc: 'inconclusive' },
    });
  });

  test('versions past 2⁵³ keep their order', () => {
    const racers = history('rx0 | rx0');
    racers.forEach(({ ops }, n) => ops.push({ kind: 'write', key: 'x', version: 2n ** 60n + BigInt(n) }));
    expect(kinds(check(racers))).toEqual(['lost-update']);
  });
});

describe('silence is qualified', () => {
  test('when nothing was recorded', () => {
    expect(check([])).toMatchObject({ levels: { rc: 'inconclusive' }, inconclusive: ['no transaction was recorded'] });
  });

  test('when records were lost, though a violation stands', () => {
    expect(check([...history('rx0 wx1 | rx0 wx2'), { type: 'dropped', count: 3 }])).toMatchObject({
      levels: { pc: 'inconclusive', si: 'violated' },
      inconclusive: ['3 records were lost'],
      coverage: { droppedRecords: 3, statements: 4 },
    });
  });

  test('when a session is too wide to order', () => {
    const bursts = Array.from({ length: 600 }, (_, n) =>
      transaction(n + 1, [], { session: 's', start: (n % 2) * 2, end: (n % 2) * 2 + 1 }),
    );
    expect(check(bursts).levels.ser).toBe('inconclusive');
  });

  test('by gaps, whose totals stay exact when the list is cut short', () => {
    const gaps = Array.from({ length: 2000 }, (_, n): TraceEvent => ({
      type: 'gap',
      reason: 'copy',
      count: 2,
      sql: `COPY t${n}`,
    }));
    const { coverage } = check([...gaps, gaps[9]!]);
    expect(coverage.unobserved).toEqual({ copy: 4002 });
    expect(coverage.gaps).toHaveLength(500);
    expect(coverage.gaps[0]).toMatchObject({ statement: 'COPY t9', count: 4 });
  });

  test('by a second secret and by a process that never ended', () => {
    const [a, b] = [
      { ...recorder, secret: 'one' },
      { ...recorder, id: 'other', secret: 'two' },
    ];
    const rotated = (source: typeof a): TraceEvent => ({ type: 'begin', source });
    const report = check([
      rotated(a),
      { type: 'end', source: a },
      rotated(a),
      rotated(b),
      rotated(b),
      ...history('wx1'),
    ]);
    expect(report.coverage.unobserved).toEqual({ 'secret-mismatch': 1, 'unfinished-trace': 1 });
    expect(report.inconclusive).toEqual([]);
  });
});

describe('live', () => {
  const filler = (count: number) => Array.from({ length: count }, (_, n) => `wf${n + 1}`).join('|');

  test('a finding is fresh once, in the step that completes its cycle', () => {
    const seen = steps(
      history('rx0 wx1 | rx0 wx2 | rx0 wx3').map((one) => [one]),
      { window: 10 },
    );
    expect(seen.map(({ fresh, done, report }) => [fresh.length, report.findings[0]?.count, done])).toEqual([
      [0, undefined, false],
      [1, 1, false],
      [0, 2, false],
      [0, 2, true],
    ]);
  });

  test('a dirty read is reported before it leaves the window', () => {
    const seen = steps(
      history(`wx1 ! | rx1 | ${filler(30)}`).map((one) => [one]),
      { window: 10 },
    );
    expect(seen.find(({ fresh }) => fresh.length > 0)).toMatchObject({
      done: false,
      fresh: [{ kind: 'dirty-read', status: 'alert' }],
    });
  });

  test('a race is still found after many evictions', () => {
    expect(kinds(checkLive(history(`${filler(100)} | rf100 wf101 | rf100 wf102`), 1, { window: 10 }))).toEqual([
      'lost-update',
    ]);
  });

  test.each([`${filler(50)} | rf1 wf99`, `${filler(50)} | rf0`])(
    'a core read from before the window is counted',
    (text) => {
      expect(checkLive(history(text), 1, { window: 10 }).coverage.unobserved).toEqual({ 'outside-window': 1 });
    },
  );

  test('so is a transaction that overlapped one that has left', () => {
    const quick = Array.from({ length: 50 }, (_, n) => transaction(n + 2, [update('k', 'a', n)], { start: n, end: n }));
    const slow = transaction(1, [select('k', 'a', { snapshot: '1:1:' })], { start: 0, end: 60 });
    expect(checkLive([...quick, slow], 1, { window: 10 }).coverage.unobserved).toEqual({ 'outside-window': 1 });
  });

  test('and a unit that goes on after its first transaction has left', () => {
    const long = history(`@u ra0 | ${filler(50)} | @u wa1`);
    expect(checkLive(long, 1, { window: 10 }).coverage.unobserved).toEqual({ 'outside-window': 1 });
  });

  test('nothing outside the window stays reachable', () => {
    const retained = new TransactionHistory(new CoverageLedger(), {});
    const text = Array.from(
      { length: 3000 },
      (_, n) => `s${n % 7}: ru0 rx${n} wx${n + 1} w${'k'.repeat(1 + (n % 90))}${n + 1}`,
    );
    for (const one of history(text.join('|'))) {
      retained.add([one]);
      retained.graph.takeGrowth();
      const cut = retained.overflow(40);
      if (cut !== undefined) retained.evict(cut);
    }
    const reachable = new Set<object>([retained.graph.nodes]);
    for (const object of reachable)
      for (const value of Object.values(object)) if (value instanceof Object) reachable.add(value);
    expect(retained.graph.nodes.length).toBeLessThanOrEqual(50);
    expect([...reachable].filter((object) => 'status' in object).length).toBeLessThan(150);
  });

  test('findings are bounded, and the first against a level still gets in', () => {
    const skews = Array.from({ length: 1100 }, (_, n) => `#n${n} rx${n} ry${n} wx${n + 1} | rx${n} ry${n} wy${n + 1}`);
    const { findings, coverage } = checkLive(history(`${skews.join('|')} | rz0 wz1 | rz0 wz2`), 10, { level: 'si' });
    expect([findings.length, findings[0]!.kind, coverage.unobserved]).toEqual([
      1001,
      'lost-update',
      { 'search-budget': 100 },
    ]);
  });
});

test('a cycle too long for the search budget is still found', () => {
  const size = 20_000;
  const ring = history('|'.repeat(size - 1));
  ring.forEach(({ ops }, n) =>
    ops.push({ kind: 'read', key: `k${n}`, version: 0 }, { kind: 'write', key: `k${(n + 1) % size}`, version: 1 }),
  );
  expect(check(ring)).toMatchObject({
    findings: [{ kind: 'write-skew', count: size }],
    levels: { si: 'holds', ser: 'violated' },
  });
});
