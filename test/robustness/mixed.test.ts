import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { parseProgram } from '../../src/robustness/language/parser.js';
import {
  analyseLevels,
  atLevel,
  lowestAllocation,
  maximalRobustSubsets,
  promote,
  smallestSplitSchedule,
  splitSchedules,
  type Operation,
  type Template,
  type TemplateLevel,
} from '../../src/robustness/mixed/index.js';
import { templatesOf } from '../../src/robustness/mixed/program-templates.js';
import { Store } from './mixed-store.js';

const BUDGET = { milliseconds: 600_000, states: 1_000_000 };
const source = (name: string) => readFileSync(`examples/programs/${name}.txn`, 'utf8');
const load = (name: string) => templatesOf(parseProgram(source(name)));
const analyse = (text: string) => analyseLevels(parseProgram(text), BUDGET);
const initials = (names: string[]) => names.map((name) => name.replace(/[a-z]/g, '')).join(' ');
const sets = (subsets: string[][]) => subsets.map(initials).sort();

describe('SmallBank', () => {
  it.each([
    ['smallbank', ['B DC A WC', 'B DC TS A', 'DC TS A WC']],
    ['smallbank-unlinked', ['B DC TS A', 'B DC WC', 'DC TS A WC']],
  ])('has its maximal robust subsets in %s', (name, si) => {
    const { subsets } = analyse(source(name));
    expect(sets(subsets!.rc)).toEqual(['B DC', 'B TS', 'DC TS A']);
    expect(sets(subsets!.si)).toEqual(si);
  });

  it('keeps only Balance when updates are a read and then a write', () => {
    const text = source('smallbank')
      .replaceAll('update ', '')
      .replace(/atomic \{(.*)\}/g, '$1');
    expect(analyse(text).subsets!.rc).toEqual([['Balance']]);
  });

  it.each([
    ['rc', 'WC', 'WC WC'],
    ['rc', 'B A', 'B A'],
    ['rc', 'B TS DC', 'B TS B DC'],
    ['si', 'B TS WC', 'WC TS B'],
  ] as const)('at %s, %s has the witness %s', (level, subset, witness) => {
    const templates = load('smallbank').filter(({ name }) => subset.split(' ').includes(initials([name])));
    const { instances } = smallestSplitSchedule(templates.map((template) => atLevel(template, level)))!;
    expect(initials(instances.map(({ template }) => template.name))).toBe(witness);
  });

  const rows = [
    ['none', 'none c', 'ssi ssi ssi ssi'],
    ['s', 'none c', 'ssi rc ssi ssi'],
    ['none', 's', 'si rc rc si'],
    ['c', 'none c s', 'si rc rc si'],
    ['none c', 'sc', 'si rc rc rc'],
    ['s', 's', 'rc rc rc si'],
    ['sc', 'none c s', 'rc rc rc si'],
    ['s sc', 'sc', 'rc rc rc rc'],
  ].flatMap(([a, b, levels]) => a!.split(' ').flatMap((x) => b!.split(' ').map((y) => [x, y, levels!] as const)));

  it.each(rows)('promoting %s in Balance and %s in WriteCheck allows %s', (inBalance, inWriteCheck, levels) => {
    const [Balance, TransactSavings, Amalgamate, WriteCheck] = levels.split(' ');
    const promoted: Record<string, string> = { Balance: inBalance, WriteCheck: inWriteCheck };
    const templates = (name: string) =>
      load(name).map((each) => promote(each, ({ table }) => !!promoted[each.name]?.includes(table[0]!)));
    const allocate = (name: string) => Object.fromEntries(lowestAllocation(templates(name))!);
    const expected: Record<string, unknown> = {
      Balance,
      DepositChecking: 'rc',
      TransactSavings,
      Amalgamate,
      WriteCheck,
    };
    expect(allocate('smallbank')).toEqual({ ...expected, Amalgamate: 'rc' });
    if (levels !== 'ssi rc ssi ssi') return expect(allocate('smallbank-unlinked')).toEqual(expected);

    // Unlinked, these levels are safe for up to four calls and no more. The store runs the longer cycles.
    expect(new Set(Object.values(allocate('smallbank-unlinked')))).toEqual(new Set(['ssi']));
    for (const lowered of [['DepositChecking'], ['TransactSavings'], ['DepositChecking', 'TransactSavings']]) {
      const allocated = templates('smallbank-unlinked').map((each) =>
        atLevel(each, lowered.includes(each.name) ? 'rc' : 'ssi'),
      );
      const { instances, events } = smallestSplitSchedule(allocated)!;
      expect(instances.length).toBeGreaterThan(4);
      expect(new Store(instances, 'row').violates(events)).toBe(true);
    }
  });

  it('suggests the fewest promotions', () => {
    const promotions = analyse(source('smallbank')).promotions!.map((each) => `${each.transaction} ${each.reads}`);
    expect(promotions).toEqual(['Balance savings', 'WriteCheck savings', 'WriteCheck checking']);
  });
});

describe('TPC-Ckv', () => {
  it.each([
    ['column', ['NO D P SL', 'P OS SL']],
    ['row', ['D P SL', 'NO SL', 'P OS SL']],
  ] as const)('has its maximal robust subsets with conflicts per %s', (conflicts, expected) => {
    expect(sets(maximalRobustSubsets(load('tpcc-kv'), { conflicts, locks: conflicts }))).toEqual(expected);
  });
});

describe('a program at read committed', () => {
  it('has a witness with versions in commit order', () => {
    const { rc } = analyse('shared x\ntransaction Add() { x := x + 1 }');
    const operations = (version: number) => [
      { kind: 'read', cell: 'x', version: 0, value: 0 },
      { kind: 'write', cell: 'x', version, value: 1 },
    ];
    expect(rc).toMatchObject({
      answer: 'no',
      witness: { transactions: [{ operations: operations(2) }, { operations: operations(1) }] },
    });
  });

  it.each([
    ['yes', 'an atomic update', 'transaction T() { update x := x + 1 }'],
    ['yes', 'an owned key', 'transaction T(owned k: K) { m[k] := m[k] + 1 }'],
    ['no', 'a shared key', 'transaction T(k: K) { m[k] := m[k] + 1 }'],
    ['unknown', 'a guard that never passes', 'transaction T() { assume y == 1; x := x + 1 }'],
    [
      'no',
      'a guard that another call opens',
      'transaction T() { assume y == 1; x := x + 1 }\ntransaction U() { y := 1 }',
    ],
    ['no', 'a lock on only one branch', 'transaction T() { if * { y := 1 }; x := x + 1 }'],
    ['yes', 'a lock on both branches', 'transaction T() { if * { y := 1 } else { y := 2 }; x := x + 1 }'],
    ['yes', 'one process', 'process a { transaction { x := x + 1 }; transaction { x := x + 1 } }'],
    ['no', 'two processes', 'process a { transaction { x := x + 1 } }\nprocess b { transaction { x := 5 } }'],
  ])('is %s with %s', (answer, _, text) => {
    expect(analyse(`domain K = 2\nshared x, y, m[K]\n${text}`).rc.answer).toBe(answer);
  });

  it.each([
    ['si', 'si', 'no'],
    ['ser', 'si', 'no'],
    ['ser', 'ser', 'yes'],
  ])('answers for write skew declared at %s and %s', (first, second, answer) => {
    const text = `shared x, y\ntransaction A() at ${first} { y := x + 1 }\ntransaction B() at ${second} { x := y + 1 }`;
    expect(analyse(text).declared!.answer).toBe(answer);
  });

  it('says when it runs out of budget', () => {
    const report = analyseLevels(parseProgram(source('smallbank')), { ...BUDGET, states: 0 });
    expect(report.rc).toEqual({ answer: 'unknown', reason: 'the search ran out of states', outOfBudget: true });
    expect(report.allocation).toBeUndefined();
  });
});

describe('templates', () => {
  const key = { id: { variable: 'k' } };
  const read: Operation = { kind: 'read', table: 't', key, reads: ['n'], tag: 'select' };
  const write: Operation = { kind: 'update', table: 't', key, writes: ['n'], tag: 'update' };
  const insert: Operation = { kind: 'insert', table: 't', key };
  const lock: Operation = { kind: 'lock', table: 'advisory', key };
  const unlock: Operation = { ...lock, kind: 'unlock' };
  const forUpdate: Operation = { ...read, lock: 'exclusive' };
  const request = (level: TemplateLevel, ...parts: Operation[][]): Template => ({
    name: 'T',
    transactions: parts.map((operations) => ({ level, operations })),
  });

  it.each([
    ['a lost update at si', true, request('si', [read, write])],
    ['a lost update at innodb-rr', false, request('innodb-rr', [read, write])],
    ['a lost update at innodb-ser', true, request('innodb-ser', [read, write])],
    ['a locking read', true, request('rc', [forUpdate, write])],
    ['a locking read in an earlier transaction', false, request('ssi', [forUpdate], [write])],
    ['a named lock around a request', true, request('rc', [lock], [read], [write], [unlock])],
    ['a named lock released before the commit', false, request('rc', [lock, read, write, unlock])],
    ['a named lock taken after the snapshot', false, request('si', [lock, read, insert])],
    ['check then insert with row locks', false, request('rc', [{ ...forUpdate, empty: true }, insert])],
    ['check then insert with gap locks', true, request('innodb-rr', [{ ...forUpdate, empty: true }, insert])],
    ['check then insert with a constraint', true, request('rc', [read, { ...insert, unique: [['id']] }])],
  ])('%s: robust is %s', (_, robust, template) => {
    expect(smallestSplitSchedule([template]) === undefined).toBe(robust);
  });

  it('lists each stale read with each write that it can miss', () => {
    const templates = [request('rc', [read, write]), request('rc', [{ ...write, tag: 'reset' }])];
    const pairs = [...splitSchedules(templates)].map(({ cycle: [edge] }) => [edge!.from, edge!.to]);
    expect(pairs.map((pair) => pair.map(({ operation }) => operation.tag).join())).toEqual([
      'select,update',
      'select,reset',
    ]);
  });

  it('finds a cycle that needs thirty instances', () => {
    const cell = (at: number) => ({ table: `t${at % 30}`, key, reads: ['n'] });
    const ring = Array.from({ length: 30 }, (_, at) =>
      request('si', [
        { ...read, ...cell(at) },
        { ...write, ...cell(at + 1) },
      ]),
    );
    expect(smallestSplitSchedule(ring)!.instances).toHaveLength(30);
  });
});
