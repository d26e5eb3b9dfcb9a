import { InputError } from '../../trace/input-error.js';

/** For each level. A step is about one edge looked at. */
export const DEFAULT_BUDGET = 500_000_000;

const FACTORS: Record<string, number> = { '': 1, k: 1e3, m: 1e6, g: 1e9 };

export function parseBudget(text: string): number {
  const [, digits, suffix = ''] = /^(\d{1,15})([kmg]?)$/i.exec(text) ?? [];
  if (digits !== undefined) return Number(digits) * FACTORS[suffix.toLowerCase()]!;
  throw new InputError(
    `--search-budget must be a number of steps, such as 5000, 800M or 20G, not ${JSON.stringify(text)}`,
  );
}

export class OutOfBudget extends Error {}

const STEPS_BETWEEN_NEWS = 1_000_000;

/** Counts work and not time, so that a verdict is the same on every machine. */
export class Budget {
  spent = 0;
  limit = Infinity;
  readonly #onSpent: (steps: number) => void;
  #told = 0;

  constructor(onSpent: (steps: number) => void = () => {}) {
    this.#onSpent = onSpent;
  }

  spend(steps: number): void {
    if ((this.spent += steps) > this.limit) throw new OutOfBudget();
    if (this.spent > this.#told + STEPS_BETWEEN_NEWS) this.#onSpent((this.#told = this.spent));
  }
}
