// Which keys of the instances on a path are equal, and which must not become so.
import type { Slot, TermCode } from './steps.js';

/** A slot of some instance on the path, from 0, or a constant, from -1 down. */
export type Value = number;

/** Equalities that must not all hold. */
export type Taboo = readonly (readonly [Value, Value])[];

// Of two that are merged, the higher stands for both.
const ARGUMENT = 0;
/** Of the paused instance, and so older than anything made during the pause. */
const EARLY_ARGUMENT = 1;
const MADE_BEFORE = 2;
const MADE_DURING = 3;
const UNCOMMITTED = 4;

export const valueOf = (code: TermCode, base: number): Value => (code < 0 ? code : base + code);

export class Coincidences {
  #parents: Value[] = [];
  #ranks: number[] = [];
  #taboos: Taboo[] = [];

  copy(): Coincidences {
    const copy = new Coincidences();
    copy.#parents = this.#parents.slice();
    copy.#ranks = this.#ranks.slice();
    copy.#taboos = this.#taboos.slice();
    return copy;
  }

  /** Adds an instance that has committed so many transactions, and returns its first value. */
  add(slots: readonly Slot[], committed: number, paused: boolean): number {
    const base = this.#parents.length;
    for (const { madeIn } of slots) {
      this.#parents.push(this.#parents.length);
      if (madeIn === undefined) this.#ranks.push(paused ? EARLY_ARGUMENT : ARGUMENT);
      else this.#ranks.push(madeIn < committed ? MADE_BEFORE : UNCOMMITTED);
    }
    return base;
  }

  /** Lets later instances name what the last one has made. */
  commit(base: number): void {
    for (let value = base; value < this.#ranks.length; value++) {
      if (this.#ranks[value] === UNCOMMITTED) this.#ranks[value] = MADE_DURING;
    }
  }

  find(value: Value): Value {
    let root = value;
    while (root >= 0 && this.#parents[root] !== root) root = this.#parents[root]!;
    return root;
  }

  equate(a: Value, b: Value): boolean {
    const [x, y] = [this.find(a), this.find(b)];
    if (x === y) return true;
    if (!this.#canMerge(x, y)) return false;
    if (this.#rank(x) < this.#rank(y)) this.#parents[x] = y;
    else this.#parents[y] = x;
    return true;
  }

  forbid(taboo: Taboo): void {
    this.#taboos.push(taboo);
  }

  get allowed(): boolean {
    return !this.#taboos.some((taboo) => taboo.every(([a, b]) => this.find(a) === this.find(b)));
  }

  /**
   * Forgets all that cannot matter once only `live` and constants can still be equated, and describes the rest.
   * There are finitely many descriptions, which is why a search over any number of instances ends.
   */
  project(live: readonly Value[]): string {
    const roots = live.map((value) => this.find(value));
    const name = (root: Value): number => (root < 0 ? root : roots.indexOf(root));
    const isLive = (root: Value): boolean => root < 0 || roots.includes(root);
    const kept = new Map<string, Taboo>();
    for (const taboo of this.#taboos) {
      const open = taboo.map(([a, b]) => [this.find(a), this.find(b)] as const).filter(([a, b]) => a !== b);
      if (open.every(([a, b]) => isLive(a) && isLive(b) && this.#canMerge(a, b))) {
        kept.set(String([...new Set(open.map(([a, b]) => `${name(a)}=${name(b)}`))].sort()), open);
      }
    }
    this.#taboos = [...kept.values()];
    return `${roots.map((root) => `${name(root)}:${this.#rank(root)}`).join()}|${[...kept.keys()].sort().join('|')}`;
  }

  #rank(root: Value): number {
    return root < 0 ? MADE_BEFORE : this.#ranks[root]!;
  }

  #canMerge(x: Value, y: Value): boolean {
    const low = Math.min(this.#rank(x), this.#rank(y));
    const high = Math.max(this.#rank(x), this.#rank(y));
    return high !== UNCOMMITTED && (low === ARGUMENT || (low === EARLY_ARGUMENT && high !== MADE_DURING));
  }
}
