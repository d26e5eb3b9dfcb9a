import { LEVEL_NAMES } from '../levels/levels.js';
import { levelsOf, type Answer } from '../robustness/decide.js';
import type { Question, RobustnessReport } from '../robustness/report.js';
import { counted } from './style.js';
import { titleOf } from './wording.js';

export const TONES = { yes: 'holds', no: 'violated', bounded: 'inconclusive', unknown: 'inconclusive' } as const;

export function questionText(question: Question): string {
  if (question === 'declared-ser') return `the declared levels against ${LEVEL_NAMES.ser}`;
  const [weak, strong] = levelsOf(question);
  return `${LEVEL_NAMES[weak]} against ${LEVEL_NAMES[strong]}`;
}

export function groundsOf(answer: Answer): string {
  if (answer.verdict === 'yes') return `Proved by ${answer.proof.name}. ${answer.proof.explanation}`;
  if (answer.verdict === 'no')
    return `${titleOf(answer.finding)} in ${counted(answer.witness.transactions.length, 'call')}.`;
  if (answer.verdict === 'unknown') return `No proof and no witness: ${answer.reason}.`;
  const searched = `No violation in up to ${counted(answer.bound, 'call')}, and no proof.`;
  if (!answer.outOfBudget) return `${searched} Raise --bound to search further.`;
  const flag = answer.outOfBudget === 'time' ? '--timeout' : '--max-states';
  return `The search ran out of its budget of ${answer.outOfBudget} (${flag}). ${searched}`;
}

export const scopeText = ({ clients }: RobustnessReport): string =>
  clients === 'explicit'
    ? 'The answers are about the processes as written.'
    : 'A yes covers any number of processes and calls, over the declared domains.';

export type Refutation = Extract<Answer, { verdict: 'no' }> & { questions: Question[] };

/** Each witness once, with the pairs that it refutes. */
export function refutationsOf(answers: ReadonlyMap<Question, Answer>): Refutation[] {
  const refutations: Refutation[] = [];
  for (const [question, answer] of answers) {
    if (answer.verdict !== 'no') continue;
    const known = refutations.find(({ witness }) => witness === answer.witness);
    if (known) known.questions.push(question);
    else refutations.push({ ...answer, questions: [question] });
  }
  return refutations;
}

/** What would make a program safe below serializability, as headings and sentences. */
export function adviceOf({ answers, readCommitted = {} }: RobustnessReport): [string, string][] {
  if ((answers.get('rc-ser')?.verdict ?? 'yes') === 'yes') return [];
  const { allocation, subsets, promotions } = readCommitted;
  const sets = (list: string[][] = []): string => list.map((names) => `{${names.join(', ')}}`).join(' ');
  const advice: [string, string][] = [
    [
      'Lowest levels',
      Object.entries(allocation ?? {})
        .map(([name, level]) => `${name} at ${level}`)
        .join(', '),
    ],
    ['Safe at rc', sets(subsets?.rc)],
    ['Safe at si', sets(subsets?.si)],
    ['Or promote', (promotions ?? []).map(({ transaction, reads }) => `${transaction}'s reads of ${reads}`).join(', ')],
  ];
  return advice.filter(([, text]) => text !== '');
}
