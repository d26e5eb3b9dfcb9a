// All seven levels of a history. One holds only under an order that the checker of traces has confirmed.
import { type Level, LEVELS, type Verdict } from '../levels/levels.js';
import type { Anomaly } from './anomaly.js';
import { checkLanes, hasForkedSession } from './engine.js';
import { evidentAnomalies } from './evident.js';
import { anomalyOf } from './explain.js';
import type { Facts } from './facts.js';
import { firstGuess } from './search/first-guess.js';
import { solve } from './search/solve.js';
import { atLeast } from './steps.js';

export interface Decision {
  levels: Record<Level, Verdict>;
  anomalies: Anomaly[];
  /** No search for further cycles was cut short. */
  complete: boolean;
}

/** After ser. One order for si settles all the weaker levels, and a violation of cc all the costly ones. */
const SEQUENCE: Level[] = ['si', 'cc', 'ra', 'rc', 'pc', 'psi'];

/** What is being done. Steps are counted afresh for each level. */
export type Stage =
  | { doing: 'indexing' | 'listing' }
  | { doing: 'searching'; level: Level; steps: number }
  | { doing: 'confirming'; level: Level };

export interface Effort {
  budget: number;
  onProgress: (stage: Stage) => void;
}

export async function decide(facts: Facts, ignoreSessions: boolean, { budget, onProgress }: Effort): Promise<Decision> {
  const levels = Object.fromEntries(LEVELS.map((level) => [level, 'inconclusive'])) as Decision['levels'];
  const record = (verdict: Verdict, decided: readonly Level[]): void =>
    decided.forEach((level) => (levels[level] = verdict));
  const guess = firstGuess(facts);
  const refuted = new Map<Level, Anomaly>();
  const attempt = async (level: Level): Promise<void> => {
    if (levels[level] !== 'inconclusive') return;
    const onSpent = (steps: number): void => onProgress({ doing: 'searching', level, steps });
    onSpent(0);
    const solution = solve(facts, level, guess, !ignoreSessions, budget, onSpent);
    if (!solution) return;
    if ('refutation' in solution) {
      refuted.set(level, anomalyOf(solution.refutation, level, facts));
      return record('violated', refuted.get(level)!.violates);
    }
    onProgress({ doing: 'confirming', level });
    const confirmed = (await checkLanes(facts, solution.lanes, ignoreSessions)).levels;
    if (confirmed[level] === 'violated') throw new Error(`the order of versions found for ${level} breaks it`);
    const isMet = (other: Level): boolean =>
      atLeast(other).includes(level) || (confirmed[other] === 'holds' && (ignoreSessions || !hasForkedSession(facts)));
    record(
      'holds',
      LEVELS.filter((other) => levels[other] === 'inconclusive' && isMet(other)),
    );
  };
  if (facts.faults.length > 0) record('violated', LEVELS);
  await attempt('ser');
  if (levels.ser === 'holds') return { levels, anomalies: [], complete: true };
  onProgress({ doing: 'listing' });
  const evident = await evidentAnomalies(facts, ignoreSessions);
  const anomalies = [...facts.faults, ...evident.anomalies];
  for (const { violates } of anomalies) record('violated', violates);
  for (const level of SEQUENCE) await attempt(level);
  for (const level of LEVELS) {
    const anomaly = refuted.get(level);
    const explained = anomalies.flatMap(({ violates }) => violates);
    if (anomaly?.violates.some((each) => !explained.includes(each))) anomalies.push(anomaly);
  }
  return { levels, anomalies, complete: evident.complete };
}
