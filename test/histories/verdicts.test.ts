import { expect, test } from 'vitest';
import { LEVELS } from '../../src/levels/levels.js';
import { check, randomFrom } from './checking.js';
import { blur, LIST_FORMATS, REGISTER_FORMATS, sampleOf, verdictsByForce } from './samples.js';

const RUNS = Number(process.env.HISTORY_RUNS ?? 500);

test.each([
  ['registers', REGISTER_FORMATS, false],
  ['lists', LIST_FORMATS, true],
])(
  'verdicts on %s are those of trying every order, and a small budget only withholds them',
  async (_, formats, lists) => {
    const random = randomFrom(9);
    const met = new Set<string>();
    for (let run = 0; run < RUNS; run++) {
      const samples = sampleOf(random, 3 + random(7), lists);
      const isJepsen = run % formats.length < 2;
      if (isJepsen && random(2) === 0) blur(samples, random, lists);
      const [text, ignoreSessions] = [formats[run % formats.length]!(samples), random(3) === 0];
      const truth = verdictsByForce(samples, lists, !ignoreSessions);
      if (!truth) continue;
      const violated = LEVELS.filter((level) => truth[level] === 'violated');
      met.add(violated[0] ?? 'none');
      const { levels, findings } = await check(text, { ignoreSessions });
      expect(levels, text).toEqual(truth);
      expect(new Set(findings.flatMap(({ violates }) => violates)), text).toEqual(new Set(violated));
      for (const { edges } of findings.map(({ example }) => example))
        expect(
          edges.map(({ to }) => to),
          text,
        ).toEqual([...edges.slice(1), edges[0]!].map(({ from }) => from));

      const starved = await check(text, { ignoreSessions, budget: random(120) });
      for (const level of LEVELS) {
        if (starved.levels[level] === 'inconclusive' && LEVELS.indexOf(level) > 2) met.add('inconclusive');
        else expect(starved.levels[level], text).toBe(truth[level]);
      }
      expect(starved.inconclusive.length > 0).toBe(starved.levels.ser === 'inconclusive');
    }
    expect([...met]).toEqual(expect.arrayContaining(['none', 'ra', 'cc', 'pc', 'psi', 'ser', 'inconclusive']));
  },
  RUNS * 100,
);
