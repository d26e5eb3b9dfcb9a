// Everything that `isowatch robust` has to say about a program.
import { PAIRS, type Pair, type SearchLimits } from './answers.js';
import { Decider, refuted, type Answer } from './decide.js';
import type { Program } from './language/syntax.js';
import { analyseLevels, type LevelsAnswer, type LevelsReport } from './mixed/index.js';

/** `declared-ser` runs each transaction at the level after its `at`, and the others at read committed. */
export type Question = Pair | 'rc-ser' | 'declared-ser';

export interface RobustnessReport {
  readonly clients: 'explicit' | 'all';
  readonly limits: SearchLimits;
  readonly answers: ReadonlyMap<Question, Answer>;
  readonly readCommitted?: Omit<LevelsReport, 'rc' | 'declared'>;
}

export const QUESTIONS = [...PAIRS, 'rc-ser'] as const;

const NO_SPLIT_SCHEDULE = { name: 'split schedules', explanation: 'None has a cycle, whichever call is paused.' };

export function reportOn(program: Program, questions: readonly Question[], limits: SearchLimits): RobustnessReport {
  const decider = new Decider(program, limits);
  const answers = new Map<Question, Answer>();
  for (const pair of PAIRS) if (questions.includes(pair)) answers.set(pair, decider.decide(pair));
  const report = { clients: program.processes.length > 0 ? 'explicit' : 'all', limits, answers } as const;
  if (!questions.includes('rc-ser')) return report;
  const { rc, declared, ...readCommitted } = analyseLevels(program, limits.budget);
  answers.set('rc-ser', answerFrom(rc));
  if (declared) answers.set('declared-ser', answerFrom(declared));
  return { ...report, readCommitted };
}

function answerFrom(result: LevelsAnswer): Answer {
  if (result.answer === 'yes') return { verdict: 'yes', proof: NO_SPLIT_SCHEDULE };
  if (result.answer === 'no') return refuted(result.witness, 'rc-ser', result.schedule);
  return { verdict: 'unknown', reason: result.reason, outOfBudget: result.outOfBudget };
}
