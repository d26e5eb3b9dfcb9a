// Looks for an order of versions under which one level holds.
import type { Level } from '../../levels/levels.js';
import { type Facts, isGiven, type Version } from '../facts.js';
import { simpleCycle, type Step } from '../steps.js';
import { Arrangement } from './arrangement.js';
import { Budget, OutOfBudget } from './budget.js';
import type { Clause } from './choices.js';
import type { Guess } from './first-guess.js';
import { orderNeighbours } from './neighbours.js';
import { StaleReads } from './stale-reads.js';

/** No order works. The cycle is what one of them leads to. */
export interface Refutation {
  cycle: Step[];
  /** For each step whose order of versions is not given, a cycle that the search met with the opposite, if it kept one. */
  otherwise: Map<Step, Step[]>;
}

export type Solution = { lanes: Version[][] } | { refutation: Refutation };

const POLYNOMIAL: Level[] = ['rc', 'ra', 'cc'];

const hasStaleRead = (cycle: Step[]): boolean => cycle.some(({ type }) => type === 'rw');

function explain(arrangement: Arrangement, last: Clause): Refutation {
  const { choices, level } = arrangement;
  // A cycle of inferred ww edges says less than the stale read behind one of them.
  const reasons = last.choices.flatMap((choice) => choices.reasonFor(choice ^ 1) ?? []);
  const shown = [last, ...reasons].find(({ witness }) => hasStaleRead(witness())) ?? last;
  const cycle = simpleCycle(shown.witness(), level);
  const otherwise = new Map<Step, Step[]>();
  for (const step of cycle) {
    const { older, newer } = step;
    if (!older || !newer || isGiven(older, newer)) continue;
    const choice = arrangement.choiceOf(older, newer);
    const against = choices.reasonFor(choice) ?? (shown !== last && last.choices.includes(choice) ? last : undefined);
    otherwise.set(step, against?.witness() ?? []);
  }
  return { cycle, otherwise };
}

/** Nothing, if `steps` were not enough. The levels that need no guessing take as many as they need. */
export function solve(
  facts: Facts,
  level: Level,
  guess: Guess,
  sessions: boolean,
  steps: number,
  onSpent: (steps: number) => void,
): Solution | undefined {
  const budget = new Budget(onSpent);
  const arrangement = new Arrangement(facts, level, guess, sessions, budget);
  let { refuted } = arrangement;
  if (!POLYNOMIAL.includes(level)) budget.limit = budget.spent + steps;
  try {
    if (arrangement.hasRw) refuted ??= orderNeighbours(arrangement);
    else if (level !== 'rc') refuted ??= new StaleReads(arrangement, sessions).repair();
  } catch (error) {
    if (error instanceof OutOfBudget) return undefined;
    throw error;
  }
  budget.limit = Infinity;
  return refuted ? { refutation: explain(arrangement, refuted) } : { lanes: arrangement.lanes };
}
