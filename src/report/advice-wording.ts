// The sentences that advice shares between the terminal, the page and SARIF. None may say that an anomaly took place.
import {
  type Advice,
  type Change,
  type InterleavingStep,
  type LearnedKind,
  type Prediction,
  threatens,
} from '../advise/advice.js';
import { LEVEL_NAMES, type Level, type Verdict } from '../levels/levels.js';
import { counted, type Style } from './style.js';
import { titleOf, unobservedReasons } from './wording.js';

const MOST_NAMED = 8;

export const NOT_SEEN =
  'This is a prediction, not an observation: the statements come from the trace, and their order from analysis.';
export const CHECKED = 'Analysed again with this change, the race is gone.';
export const UNCHECKED = 'No change that was tried removes it. The usual fix, unchecked:';
export const LEVELS_NOTE = 'Each weakest safe level holds given those listed for the other kinds.';

export const ROLES: Record<NonNullable<InterleavingStep['role']>, string> = {
  'stale-read': 'would go stale',
  'missed-write': 'would be missed',
  dependent: 'would follow the stale read',
  'early-write': 'would take effect ahead of the rest',
  intruder: 'would get in between',
  late: 'would come too late',
};

export function predictionTitle(prediction: Pick<Prediction, 'kind' | 'scope'>): string {
  return `Predicted ${titleOf(prediction).toLowerCase()}`;
}

export function outlookOf({ status, violates }: Prediction, level: Level): string {
  const outlook = `would ${violates.includes(level) ? 'break' : 'be allowed by'} ${LEVEL_NAMES[level]}`;
  return status === 'ignored' ? `ignored, and ${outlook}` : outlook;
}

export const exposureOf = ({ instances }: Prediction): string =>
  `The trace took a path on which it can start ${counted(instances, 'time')}.`;

/** Who a label stands for. The example's ids name nothing that ran. */
export function castOf({ example }: Prediction): { label: string; facts: string }[] {
  return example.transactions.map(({ label, name, isolation }) => ({
    label,
    facts: [name ?? [], isolation?.replace('-', ' ') ?? []].flat().join(', '),
  }));
}

export const stepText = ({ action, statement }: InterleavingStep): string => statement?.text ?? action;

const hasLevels = ({ stores }: LearnedKind): boolean => stores.some((store) => store !== 'redis');
export const realLevelOf = (kind: LearnedKind): string => kind.level ?? (hasLevels(kind) ? 'not recorded' : 'n/a');
export const safeLevelOf = (kind: LearnedKind): string => kind.weakestSafeLevel ?? (hasLevels(kind) ? 'none' : 'n/a');

/** Where a kind starts, which tells apart those that have no name of the user's. */
export function startOf({ statements }: LearnedKind, style: Style): string {
  const site = statements.find((statement) => statement.site)?.site;
  return site ? style.site(site) : '';
}

/** A change may reach beyond the statement that it shows. */
export function changeText({ description, transactions }: Change): string {
  if (transactions.length < 2) return description;
  const others = transactions.length - MOST_NAMED;
  const names = [...transactions.slice(0, MOST_NAMED), ...(others > 0 ? [`and ${counted(others, 'more kind')}`] : [])];
  return `${description} It applies to: ${names.join('; ')}.`;
}

/** Kinds in a prediction come first, then those that could run at another level; the most frequent first in each. */
export function kindsByInterest({ transactions, predictions }: Advice): LearnedKind[] {
  const racing = new Set(predictions.flatMap(({ example }) => example.transactions.map(({ name }) => name)));
  const rank = (kind: LearnedKind): number =>
    racing.has(kind.name) ? 0 : realLevelOf(kind) === safeLevelOf(kind) ? 2 : 1;
  return transactions.toSorted((a, b) => rank(a) - rank(b) || b.instances - a.instances);
}

export const learnedText = ({ transactions, observed, coverage }: Advice): string =>
  `Learned ${counted(transactions.length, 'kind')} of transaction or unit from ${counted(coverage.statements, 'statement')} ` +
  `in ${counted(observed, 'committed transaction')}.`;

export function forecastOf(advice: Advice): { verdict: Verdict; claim: string } {
  const { level, predictions, inconclusive, coverage } = advice;
  const count = predictions.filter((prediction) => threatens(prediction, level)).length;
  if (count > 0)
    return { verdict: 'violated', claim: `${counted(count, 'prediction')} would break ${LEVEL_NAMES[level]}` };
  if (inconclusive.length > 0) return { verdict: 'inconclusive', claim: 'Inconclusive' };
  const gaps = unobservedReasons(coverage).reduce((sum, [, each]) => sum + each, 0);
  const qualifier = gaps > 0 ? `, with ${counted(gaps, 'gap')} in coverage` : '';
  return {
    verdict: 'holds',
    claim: `No prediction would break ${LEVEL_NAMES[level]} on the paths that the trace took${qualifier}`,
  };
}

/** A name of its own for each prediction, should two causes share a fingerprint. */
export function predictionHandles(predictions: Prediction[]): string[] {
  const seen = new Map<string, number>();
  return predictions.map(({ fingerprint }) => {
    const count = (seen.get(fingerprint) ?? 0) + 1;
    seen.set(fingerprint, count);
    return count === 1 ? fingerprint : `${fingerprint}-${count}`;
  });
}
