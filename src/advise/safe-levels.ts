// The weakest level at which each program is safe.
import type { TemplateLevel } from '../robustness/mixed/index.js';
import { isSql, stepsOf, type Program } from './programs.js';
import { racesOf, type Budget } from './races.js';

export const LEVEL_WORDS: Record<TemplateLevel, string> = {
  rc: 'READ COMMITTED',
  si: 'REPEATABLE READ',
  'innodb-rr': 'REPEATABLE READ',
  ssi: 'SERIALIZABLE',
  'innodb-ser': 'SERIALIZABLE',
};

const POSTGRESQL: TemplateLevel[] = ['rc', 'si', 'ssi'];
const MYSQL: TemplateLevel[] = ['rc', 'innodb-rr', 'innodb-ser'];
export const TOP = 2;

export const ladderOf = (program: Program): TemplateLevel[] =>
  stepsOf(program).some(({ tag }) => tag!.store === 'mysql') ? MYSQL : POSTGRESQL;

/** Sets its SQL transactions to a rung of their store's ladder. */
export function atRung(program: Program, rung: number): Program {
  const transactions = program.transactions.map((it) =>
    it.operations.some(isSql) ? { ...it, level: ladderOf({ name: '', transactions: [it] })[rung]! } : it,
  );
  return { ...program, transactions };
}

/**
 * Starts with all at SERIALIZABLE and lowers them as far as they stay safe, many at a time where that works.
 * Programs that race even there have no safe level, and the others' levels assume that they get fixed.
 * If the budget runs out, the levels given are safe but perhaps not the weakest.
 */
export function safeLevels(group: Program[], budget: Budget): Map<string, string> {
  const rungs = new Map<Program, number>();
  budget.attempt(() => {
    const highest = group.map((program) => atRung(program, TOP));
    const hopeless = new Set(Array.from(racesOf(highest, budget), ({ instances }) => instances[0]!.template.name));
    for (const program of group) if (!hopeless.has(program.name)) rungs.set(program, TOP);
    const lower = (programs: Program[], rung: number): void => {
      let rest = programs;
      while (rest.length > 0) {
        const trial = [...rungs].map(([program, now]) => atRung(program, rest.includes(program) ? rung : now));
        const races = [...racesOf(trial, budget)];
        if (races.length === 0) return rest.forEach((program) => rungs.set(program, rung));
        const names = new Set(rest.map(({ name }) => name));
        // A race that needs several of them lowered is blamed on the one that comes first in it.
        const blamed = races.map(({ instances }) => instances.find(({ template }) => names.has(template.name)));
        if (blamed.includes(undefined)) return;
        rest = rest.filter(({ name }) => !blamed.some((it) => it!.template.name === name));
      }
    };
    for (const rung of [0, 1])
      lower(
        [...rungs.keys()].filter((program) => rungs.get(program) === TOP),
        rung,
      );
  });
  return new Map(
    [...rungs]
      .filter(([program]) => stepsOf(program).some(isSql))
      .map(([program, rung]) => [program.name, LEVEL_WORDS[ladderOf(program)[rung]!]]),
  );
}
