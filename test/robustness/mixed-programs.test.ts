import { expect, it } from 'vitest';
import { refuted } from '../../src/robustness/decide.js';
import { parseProgram } from '../../src/robustness/language/parser.js';
import { analyseLevels } from '../../src/robustness/mixed/index.js';
import { everyPlan } from '../../src/robustness/mixed/plans.js';
import { replay } from '../../src/robustness/mixed/replay.js';
import { randomClosedProgram } from './random-programs.js';

const CASES = Number(process.env.MIXED_CASES ?? 60);

it('says yes only if no calls can run a split schedule, and no only as the engine agrees', { timeout: 600_000 }, () => {
  const answers = new Set<string>();
  for (let seed = 0; seed < CASES; seed++) {
    const text = randomClosedProgram(seed, 4);
    const program = parseProgram(text);
    const { rc } = analyseLevels(program, { milliseconds: 600_000, states: 1_000_000 });
    answers.add(rc.answer);
    if (rc.answer === 'no') expect(refuted(rc.witness, 'rc-ser').verdict, text).toBe('no');
    if (rc.answer !== 'yes') continue;
    expect(
      [...everyPlan(program, () => 'rc')].find((plan) => replay(program, plan, () => {})),
      text,
    ).toBeUndefined();
  }
  expect([...answers]).toEqual(expect.arrayContaining(['yes', 'no']));
});
