// Backtracking that learns from each dead end which choices caused it, and jumps back to those (CDCL).
// A choice is a number, and `choice ^ 1` is its opposite.
import type { Step } from '../steps.js';
import type { Budget } from './budget.js';

/** One of these choices must be made. */
export interface Clause {
  choices: number[];
  /** A cycle that was met on the way to this conclusion. */
  witness: () => Step[];
}

export interface Consequences {
  /** Adds the choice's edges, or says which choices cannot all stand. */
  apply(choice: number): Clause | undefined;
  mark(): number;
  undo(mark: number): void;
}

export class Choices {
  readonly #consequences: Consequences;
  readonly #budget: Budget;
  /** By choice. */
  readonly #made: boolean[] = [];
  readonly #watchers = new Map<number, Clause[]>();
  /** By pair of choices: how many guesses stood when one was made, and what forced it. */
  readonly #depths: number[] = [];
  readonly #reasons: (Clause | undefined)[] = [];
  readonly #trail: number[] = [];
  readonly #guesses: { trail: number; mark: number }[] = [];
  #applied = 0;

  constructor(consequences: Consequences, budget: Budget) {
    this.#consequences = consequences;
    this.#budget = budget;
  }

  /** A new pair of opposite choices. */
  create(): number {
    this.#depths.push(0);
    this.#reasons.push(undefined);
    return this.#made.push(false, false) - 2;
  }

  /** Why the choice was made, unless it was not or was a guess. */
  reasonFor(choice: number): Clause | undefined {
    return this.#made[choice] ? this.#reasons[choice >> 1] : undefined;
  }

  /** Like `require`, this returns a clause only if no set of choices can work. */
  guess(choice: number): Clause | undefined {
    this.#guesses.push({ trail: this.#trail.length, mark: this.#consequences.mark() });
    this.#make(choice, undefined);
    return this.#settle(undefined);
  }

  /** Takes a clause none of whose choices is made, best first. */
  require(clause: Clause): Clause | undefined {
    if (clause.choices.length === 1) this.#backtrack(0);
    const [best, other] = clause.choices.filter((choice) => !this.#made[choice ^ 1]);
    if (best === undefined) return this.#settle(clause);
    if (other !== undefined) return this.guess(best);
    this.#make(best, clause);
    return this.#settle(undefined);
  }

  #make(choice: number, reason: Clause | undefined): void {
    this.#made[choice] = true;
    this.#depths[choice >> 1] = this.#guesses.length;
    this.#reasons[choice >> 1] = reason;
    this.#trail.push(choice);
  }

  #settle(known: Clause | undefined): Clause | undefined {
    for (let broken = known ?? this.#propagate(); broken; broken = this.#propagate()) {
      const depth = broken.choices.reduce((deepest, choice) => Math.max(deepest, this.#depths[choice >> 1]!), 0);
      if (depth === 0) return broken;
      this.#backtrack(depth);
      const lesson = { choices: this.#learn(broken), witness: broken.witness };
      const [forced, deepest] = lesson.choices;
      this.#backtrack(deepest === undefined ? 0 : this.#depths[deepest >> 1]!);
      if (deepest !== undefined) for (const choice of [forced!, deepest]) this.#watch(choice, lesson);
      this.#make(forced!, lesson);
    }
    return undefined;
  }

  #propagate(): Clause | undefined {
    while (this.#applied < this.#trail.length) {
      const choice = this.#trail[this.#applied++]!;
      const broken = this.#consequences.apply(choice) ?? this.#ruleOut(choice ^ 1);
      if (broken) return broken;
    }
    return undefined;
  }

  /** A clause is watched through its first two choices. */
  #ruleOut(lost: number): Clause | undefined {
    const clauses = this.#watchers.get(lost) ?? [];
    for (let index = clauses.length - 1; index >= 0; index--) {
      const clause = clauses[index]!;
      const { choices } = clause;
      this.#budget.spend(choices.length);
      const other = choices[0] === lost ? choices[1]! : choices[0]!;
      if (this.#made[other]) continue;
      const spare = choices.findIndex((choice, place) => place > 1 && !this.#made[choice ^ 1]);
      if (spare > 0) {
        [choices[0], choices[1], choices[spare]] = [other, choices[spare]!, lost];
        clauses[index] = clauses.at(-1)!;
        clauses.pop();
        this.#watch(choices[1], clause);
      } else if (this.#made[other ^ 1]) return clause;
      else this.#make(other, clause);
    }
    return undefined;
  }

  #watch(choice: number, clause: Clause): void {
    if (!this.#watchers.get(choice)?.push(clause)) this.#watchers.set(choice, [clause]);
  }

  /** Replaces choices by their reasons until one is left of the latest guess. It comes first, then the deepest. */
  #learn(broken: Clause): number[] {
    const seen = new Set<number>();
    const earlier: number[] = [];
    let [clause, latest, place] = [broken, 0, this.#trail.length];
    for (;;) {
      this.#budget.spend(clause.choices.length * 8);
      for (const choice of clause.choices) {
        const depth = this.#depths[choice >> 1];
        if (depth === 0 || seen.has(choice >> 1)) continue;
        seen.add(choice >> 1);
        if (depth === this.#guesses.length) latest++;
        else earlier.push(choice);
      }
      do place--;
      while (!seen.has(this.#trail[place]! >> 1));
      if (--latest === 0) break;
      clause = this.#reasons[this.#trail[place]! >> 1]!;
    }
    return [this.#trail[place]! ^ 1, ...earlier.sort((a, b) => this.#depths[b >> 1]! - this.#depths[a >> 1]!)];
  }

  #backtrack(depth: number): void {
    const [first] = this.#guesses.splice(depth);
    if (!first) return;
    for (const choice of this.#trail.splice(first.trail)) this.#made[choice] = false;
    this.#applied = first.trail;
    this.#consequences.undo(first.mark);
  }
}
