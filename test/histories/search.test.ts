// Small histories seldom need a second guess, so backtracking is tested on its own and on longer ones.
import { expect, test } from 'vitest';
import { Budget } from '../../src/histories/search/budget.js';
import { Choices } from '../../src/histories/search/choices.js';
import { check, randomFrom } from './checking.js';

const VARIABLES = 11;

/** Even clauses are broken as choices are applied, like cycles; odd ones are found later, like stale reads. */
function isSatisfiable(clauses: number[][]): boolean {
  const applied: number[] = [];
  const clauseOf = (choices: number[] | undefined) => choices && { choices: [...choices], witness: () => [] };
  const choices = new Choices(
    {
      apply(choice) {
        applied.push(choice);
        return clauseOf(
          clauses.find((clause, index) => index % 2 === 0 && clause.every((each) => applied.includes(each ^ 1))),
        );
      },
      mark: () => applied.length,
      undo: (mark) => void applied.splice(mark),
    },
    new Budget(),
  );
  for (let variable = 0; variable < VARIABLES; variable++) choices.create();
  for (;;) {
    const unmet = clauseOf(clauses.find((clause) => !clause.some((each) => applied.includes(each))));
    if (!unmet) return true;
    if (choices.require(unmet)) return false;
  }
}

test('choices are refuted exactly when no set of them meets every clause', () => {
  const random = randomFrom(3);
  const answers = Array.from({ length: 300 }, () => {
    const clauses = Array.from({ length: 42 }, () =>
      Array.from(new Set([0, 1, 2].map(() => random(VARIABLES))), (variable) => variable * 2 + random(2)),
    );
    const meets = (bits: number) =>
      clauses.every((clause) => clause.some((each) => ((bits >> (each >> 1)) & 1) === (each & 1)));
    const truth = Array.from({ length: 1 << VARIABLES }, (_, bits) => bits).some(meets);
    expect(isSatisfiable(clauses)).toBe(truth);
    return truth;
  });
  expect(new Set(answers).size).toBe(2);
}, 60_000);

test('a serial history is found again after its transactions are scrambled', async () => {
  const random = randomFrom(5);
  for (let run = 0; run < 8; run++) {
    const values = new Map<number, number>();
    const transactions = Array.from({ length: 150 }, (_, index) => {
      const id = index + 1;
      const lines = [...new Set([0, 1, 2, 3].map(() => random(12)))].map((key) =>
        random(2)
          ? `r(${key},${values.get(key) ?? 0},${id},${id})\n`
          : `w(${key},${values.set(key, id).get(key)},${id},${id})\n`,
      );
      return { text: lines.join(''), place: random(1e6) };
    });
    const scrambled = transactions.sort((a, b) => a.place - b.place).map(({ text }) => text);
    expect((await check(scrambled.join(''))).levels.ser).toBe('holds');
  }
}, 60_000);
