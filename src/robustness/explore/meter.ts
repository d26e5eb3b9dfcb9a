import type { Budget } from '../answers.js';

export class BudgetSpent extends Error {
  constructor(readonly spent: 'time' | 'states') {
    super(`the search ran out of ${spent}`);
  }
}

const TICKS_PER_LOOK = 256;

/** Counts a search's work, and throws `BudgetSpent` from wherever the search is when it has done too much. */
export class Meter {
  readonly #mostStates: number;
  readonly #deadline: number;
  #states = 0;
  #ticks = 0;

  constructor(budget: Budget) {
    this.#mostStates = budget.states;
    this.#deadline = performance.now() + budget.milliseconds;
  }

  get states(): number {
    return this.#states;
  }

  countState(): void {
    if (this.#states >= this.#mostStates) throw new BudgetSpent('states');
    this.#states++;
  }

  tick(): void {
    if (this.#ticks++ % TICKS_PER_LOOK === 0 && performance.now() >= this.#deadline) throw new BudgetSpent('time');
  }
}
