import fc from 'fast-check';
import { expect, test } from 'vitest';
import { emitProgram } from '../../src/advise/emit.js';
import { parseProgram } from '../../src/robustness/language/parser.js';
import { analyseLevels } from '../../src/robustness/mixed/program-levels.js';

const key = { id: { variable: 'a' } };
const read = { kind: 'read', table: 'stock', key, reads: ['n'] };
const write = { kind: 'write', table: 'stock', key, writes: ['n'] };
const lock = { kind: 'lock', table: 'advisory', key: { name: { variable: 'a' } } };
const seat = { table: 'seats', key: { place: { variable: 'a' } } };
const absent = { ...seat, kind: 'read', empty: true };

const emit = (level, ...parts) =>
  emitProgram([{ name: 'buy', transactions: parts.map((operations) => ({ level, operations })) }]);
const decide = (text: string) =>
  analyseLevels(parseProgram(text), { states: 1e6, milliseconds: 60_000 }).declared?.answer;

test.each([
  ['a lost update', 'no', 'rc', [[read, write]]],
  ['one under FOR UPDATE', 'yes', 'rc', [[{ ...read, lock: 'exclusive' }, write]]],
  ['one under a named lock', 'yes', 'rc', [[lock, read, write]]],
  ['one under a lock held across transactions', 'yes', 'rc', [[lock], [read], [write], [{ ...lock, kind: 'unlock' }]]],
  ['one whose lock ends with an earlier transaction', 'no', 'rc', [[{ ...read, lock: 'exclusive' }], [write]]],
  ['a relative update', 'yes', 'rc', [[{ ...write, kind: 'update', reads: ['n'] }]]],
  ['a lost update under snapshot isolation', 'yes', 'si', [[read, write]]],
  ['one under InnoDB’s repeatable read', 'no', 'innodb-rr', [[read, write]]],
  ['one under InnoDB’s serializable', 'yes', 'innodb-ser', [[read, write]]],
  ['a write skew', 'no', 'si', [[{ ...read, key: {} }, write]]],
  ['one under SERIALIZABLE', 'yes', 'ssi', [[{ ...read, key: {} }, write]]],
  ['a check and an insert', 'no', 'rc', [[absent, { ...seat, kind: 'insert' }]]],
  [
    'one that locks no row',
    'no',
    'rc',
    [
      [
        { ...absent, lock: 'exclusive' },
        { ...seat, kind: 'insert' },
      ],
    ],
  ],
  ['one with a unique constraint', 'unknown', 'rc', [[absent, { ...seat, kind: 'insert', unique: [['place']] }]]],
  [
    'different constant rows',
    'yes',
    'rc',
    [
      [
        { ...read, key: { id: { constant: 'x' } } },
        { ...write, key: { id: { constant: 'y' } } },
      ],
    ],
  ],
])('robust decides %s: %s', (_, answer, level, parts) => {
  expect(decide(emit(level, ...parts))).toBe(answer);
});

test('having learned nothing does not pass for a robust program', () => {
  expect(() => decide(emitProgram([]))).toThrow('no transaction');
});

test('the file says where the language falls short', () => {
  expect(emit('rc', [read, write])).not.toContain('// Approximate');
  expect(emit('rc', [lock, read, write])).toContain('// Approximate: a named lock');
  expect(emit('rc', [read], [write])).toContain('// Approximate: the language has no request');
});

test('no text can leave its comment, and any name becomes an identifier', () => {
  const pieces = [
    '\n',
    '\r',
    '\u2028',
    '*/',
    '/*',
    '}',
    'transaction evil {}',
    'read',
    'true',
    '9',
    'id',
    'é',
    '\u001b',
    'constructor',
  ];
  const text = fc.array(fc.constantFrom(...pieces), { maxLength: 3 }).map((parts) => parts.join(''));
  const term = fc.oneof(fc.record({ variable: text }), fc.record({ constant: text }), fc.record({ fresh: text }));
  const operation = fc.record({
    kind: fc.constantFrom('read', 'write', 'update', 'insert', 'delete', 'lock', 'unlock'),
    table: fc.oneof(text, fc.constant('t')),
    key: fc.dictionary(text, term, { maxKeys: 4 }),
    reads: fc.array(text, { maxLength: 2 }),
    writes: fc.array(text, { maxLength: 2 }),
    unique: fc.array(fc.array(text, { minLength: 1, maxLength: 2 }), { maxLength: 1 }),
    tag: fc.record({ statement: fc.record({ text, site: fc.record({ file: text, line: fc.nat() }) }) }),
  });
  const transaction = fc.record({ level: fc.constantFrom('rc', 'si', 'innodb-ser'), operations: fc.array(operation) });
  const template = fc.record({ name: text, transactions: fc.array(transaction, { maxLength: 2 }) });
  const property = fc.property(fc.array(template, { minLength: 1, maxLength: 3 }), (templates) => {
    const program = emitProgram(templates);
    expect(program).not.toMatch(/[^\P{Cc}\n]|\u2028/u);
    expect(parseProgram(program).transactions).toHaveLength(templates.length);
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});
