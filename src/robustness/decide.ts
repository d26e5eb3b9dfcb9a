import type { Finding } from '../findings/finding.js';
import type { Level } from '../levels/levels.js';
import type { Exploration, Pair, Proof, SearchLimits, Witness } from './answers.js';
import { explore } from './explore/explore.js';
import type { Program } from './language/syntax.js';
import { prove } from './proofs/prove.js';
import { confirm } from './witness.js';

export type Answer =
  | { readonly verdict: 'yes'; readonly proof: Proof }
  /** Against read committed, `schedule` gives the interleaving in words. */
  | { readonly verdict: 'no'; readonly witness: Witness; readonly finding: Finding; readonly schedule?: string[] }
  /** No violation in up to `bound` calls. `outOfBudget` says why the search stopped there, if it did so early. */
  | { readonly verdict: 'bounded'; readonly bound: number; readonly outOfBudget?: 'time' | 'states' }
  /** Only against read committed, whose method has no bound. */
  | { readonly verdict: 'unknown'; readonly reason: string; readonly outOfBudget: boolean };

export const DEFAULT_LIMITS: SearchLimits = { bound: 4, budget: { milliseconds: 10_000, states: 2_000_000 } };

/** The levels form a chain, so a trace that separates its ends separates two neighbours. */
const PARTS: Partial<Record<Pair, readonly Pair[]>> = {
  'cc-si': ['cc-pc', 'pc-si'],
  'cc-ser': ['cc-pc', 'pc-si', 'si-ser'],
};

export const levelsOf = (pair: Pair | 'rc-ser'): [Level, Level] => pair.split('-') as [Level, Level];

/** Decides the pairs of one program, each once. */
export class Decider {
  readonly #program: Program;
  readonly #limits: SearchLimits;
  readonly #answers = new Map<Pair, Answer>();

  constructor(program: Program, limits = DEFAULT_LIMITS) {
    this.#program = program;
    this.#limits = limits;
  }

  decide(pair: Pair): Answer {
    const answer = this.#answers.get(pair) ?? this.#answer(pair);
    this.#answers.set(pair, answer);
    return answer;
  }

  #answer(pair: Pair): Answer {
    const proof = prove(this.#program, pair);
    if (proof) return { verdict: 'yes', proof };
    const parts = PARTS[pair];
    if (parts?.every((part) => this.#answers.has(part))) return this.#compose(pair, parts);
    return answerFrom(explore(this.#program, pair, this.#limits), pair);
  }

  /** Spares a search that would repeat those of the parts. */
  #compose(pair: Pair, parts: readonly Pair[]): Answer {
    const answers = parts.map((part) => this.decide(part));
    const [smallest] = answers
      .flatMap((answer) => (answer.verdict === 'no' ? [answer.witness] : []))
      .toSorted((a, b) => a.transactions.length - b.transactions.length);
    if (smallest) return refuted(smallest, pair);
    const [weakest] = answers
      .filter((answer) => answer.verdict === 'bounded')
      .toSorted((a, b) => a.bound - b.bound || Number(!a.outOfBudget) - Number(!b.outOfBudget));
    return (
      weakest ?? {
        verdict: 'yes',
        proof: { name: 'composition', explanation: `Each of ${parts.join(', ')} is proved.` },
      }
    );
  }
}

export function refuted(witness: Witness, pair: Pair | 'rc-ser', schedule?: string[]): Answer {
  return { verdict: 'no', witness, finding: confirm(witness, ...levelsOf(pair)), schedule };
}

function answerFrom(exploration: Exploration, pair: Pair): Answer {
  switch (exploration.kind) {
    case 'witness':
      return refuted(exploration.witness, pair);
    case 'complete':
      return { verdict: 'yes', proof: { name: 'complete exploration', explanation: 'Every execution was covered.' } };
    case 'bounded':
      return { verdict: 'bounded', bound: exploration.bound };
    case 'out-of-budget':
      return { verdict: 'bounded', bound: exploration.bound, outOfBudget: exploration.spent };
  }
}
