import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { InterpreterLimit, runCall } from '../../src/robustness/language/interpreter.js';
import { cellName } from '../../src/robustness/language/names.js';
import { parseProgram } from '../../src/robustness/language/parser.js';
import { printProgram } from '../../src/robustness/language/printer.js';
import { ProgramError } from '../../src/robustness/language/program-error.js';
import type { Program } from '../../src/robustness/language/syntax.js';

const FOLDER = join(__dirname, '../../examples/programs');
const EXAMPLES = readdirSync(FOLDER, { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.txn'))
  .toSorted()
  .map((file) => readFileSync(join(FOLDER, file), 'utf8'));

/** Each outcome of each transaction from the initial state, as in `r x=0, w y=1`. */
const behaviour = (program: Program) =>
  program.transactions.flatMap((transaction) =>
    runCall(
      { transaction, args: transaction.parameters.map(({ domain }) => domain.min) },
      (cell) => program.initial[cell]!,
    ).map(({ operations }) =>
      operations.map(({ kind, cell, value }) => `${kind[0]} ${cellName(program, cell)}=${value}`).join(', '),
    ),
  );

const HEAD = 'domain D = {a, b}\nshared x, y = 5, m[D][D], row[D] { p = 1, q }\ninit m[b][*] = 3\n';
const withBody = (body: string) => parseProgram(`${HEAD}transaction T { ${body} }`);

function failure(text: string): ProgramError {
  try {
    parseProgram(text, 'f');
  } catch (error) {
    if (error instanceof ProgramError) return error;
    throw error;
  }
  throw new Error('it parsed');
}

describe('a call', () => {
  test.each([
    ['r := x; assume r == 0; y := r + 1', ['r x=0, w y=1']],
    ['assume y < 5; x := 1', []],
    ['x := 1 + 2 * 3 - -7 / 2 % 2', ['w x=8']],
    ['x := 2; y := x', ['w x=2, w y=2']],
    ['assume x && y || true', ['r x=0']],
    ['assume not x == 1 and y', ['r x=0, r y=5']],
    ['if * { x := 1 } else if * { x := 2 }', ['', 'w x=2', 'w x=1']],
    ['choose i in D; assume m[i][a] > 0', ['r m[b][a]=3']],
    ['x := sum(m[*][a]) + count(i in D: i > a)', ['r m[a][a]=0, r m[b][a]=3, w x=4']],
    ['m[a][*] := 2', ['w m[a][a]=2, w m[a][b]=2']],
    ['read row[b]', ['r row[b].p=1, r row[b].q=0']],
    ['update x := 4', ['r x=0, w x=4']],
    ['y := 1 / x', []],
    ['m[x][a] := 1', []],
    ['read := 1\ncount := read\nif := count\nx := if', ['w x=1']],
  ])('%s', (body, outcomes) => {
    expect(behaviour(withBody(body))).toEqual(outcomes);
    expect(behaviour(parseProgram(printProgram(withBody(body))))).toEqual(outcomes);
  });

  test('does an update in one step', () => {
    const transaction = withBody('read y; update x := 1; y := 1').transactions[0]!;
    expect(runCall({ transaction, args: [] }, () => 0)[0]!.operations.map(({ step }) => step)).toEqual([0, 1, 1, 2]);
  });

  test("keeps its process's registers for the next one", () => {
    const [first, second] = parseProgram('process p { transaction { r := x } transaction { x := r + 1 } } shared x')
      .processes[0]!.calls;
    const { registers } = runCall(first!, () => 7)[0]!;
    expect([...runCall(second!, () => 0, registers)[0]!.writes]).toEqual([[0, 8]]);
  });

  test.each(['x := 9007199254740991 + 1', 'r := *;'.repeat(17)])('stops at a limit: %s', (body) => {
    expect(() => behaviour(withBody(body))).toThrow(InterpreterLimit);
  });
});

describe('an error', () => {
  test.each(['\n', '\r\n', '\r'])('has its line, column and caret with line ends %j', (end) => {
    const { message, excerpt } = failure(['\uFEFFshared x', 'process a {', '\ttransaction { x := ; }', '}'].join(end));
    expect(message).toBe('f:3:21: expected an expression, found ";"');
    expect(excerpt).toBe(`    transaction { x := ; }\n${' '.repeat(23)}^\n`);
  });

  test.each([
    ['', 'no process and no transaction'],
    ['shared x', 'x is already declared'],
    ['process p { transaction { x = 1 } }', 'expected ":="'],
    ['process p { transaction { assume x = 1 } }', 'write "=="'],
    ['process p { transaction { x := 1 }', 'expected "}", found the end'],
    ['process p { transaction { x := 1 \n transaction { } }', 'expected "}", found "transaction"'],
    ['process p { x := 1 }', 'belongs inside transaction'],
    ['transaction T { x := typo }', 'typo is not declared'],
    ['transaction T { read m[a] }', 'm takes 2 indexes'],
    ['transaction T { read m[a][3] }', '3 is not in D'],
    ['transaction T { x := m[a][*] }', 'a scan has no single value'],
    ['transaction T { x := row[a].z }', 'row has no column z'],
    ['transaction T(i: D) { i := 1 }', 'i is a parameter'],
    ['transaction T(i: D) {} process p { T }', 'takes 1 argument, not 0'],
    ['transaction T(fresh i: D) {} process p { T(a) T(a) }', 'a was already passed'],
    ['transaction T(owned i: D) {} process p { T(a) } process q { T(a) }', 'process p already passes a'],
    ['transaction T(process i: D) {} process p { T(a) T(b) }', 'p already passes a'],
    ['transaction T {} role r { T } process p { T }', 'not both'],
    ['domain E = 1000 shared big[E][E]', 'at most 100000 cells'],
    ['/* open', 'never closed'],
  ])('%s', (text, cause) => expect(failure(HEAD + text).message).toContain(cause));

  test.each(['(', '!', '-', '1+', 'm['])('ends a long run of %s', (piece) => {
    expect(failure(`${HEAD}transaction T { x := ${piece.repeat(20_000)} }`).message).toContain('more than 200 deep');
  });
});

test('every example prints as a program that behaves alike', () => {
  for (const text of EXAMPLES) {
    const program = parseProgram(text);
    const again = parseProgram(printProgram(program));
    expect(behaviour(again)).toEqual(behaviour(program));
    expect(printProgram(again)).toBe(printProgram(program));
  }
});

test('a damaged example either parses and prints, or fails at a place', () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(), fc.nat(2)), { minLength: 1, maxLength: 3 });
  const property = fc.property(fc.constantFrom(...EXAMPLES), edits, (text, changes) => {
    const words = text.replace(/\/\/.*/g, '').match(/\w+|[:=!<>&|.]+|\S/g)!;
    for (const [at, from, removed] of changes) words.splice(at % words.length, removed, words[from % words.length]!);
    let program;
    try {
      program = parseProgram(words.join(' '));
    } catch (error) {
      expect(error).toBeInstanceOf(ProgramError);
      return;
    }
    expect(behaviour(parseProgram(printProgram(program)))).toEqual(behaviour(program));
  });
  fc.assert(property, { seed: 7, numRuns: 2000 });
});
