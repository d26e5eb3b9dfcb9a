import { LIVE_WINDOW } from '../pipeline/check-history.js';
import type { Transaction } from '../trace/events.js';

const GENERATION = 2 * LIVE_WINDOW;

/** Holds at least the latest `GENERATION` names. */
class RecentSet {
  #young = new Set<string>();
  #old = new Set<string>();

  has(name: string): boolean {
    return this.#young.has(name) || this.#old.has(name);
  }

  add(name: string): void {
    if (this.#young.add(name).size < GENERATION) return;
    this.#old = this.#young;
    this.#young = new Set();
  }
}

/** Keeps out of the store the contradictions for which `check` would refuse all of it. */
export class Repeats {
  readonly #ids = new RecentSet();
  readonly #versions = new RecentSet();

  /** Remembers the transaction, or says why it cannot stand beside the recent ones. */
  admit({ id, status, ops }: Transaction): string | undefined {
    if (this.#ids.has(id)) return 'a recent transaction has the same id';
    let written: Set<string> | undefined;
    for (const op of status === 'committed' ? ops : []) {
      if (op.kind !== 'write') continue;
      const name = `${op.version} ${op.key}`;
      if (this.#versions.has(name) || written?.has(name)) return 'this version of the key is already written';
      (written ??= new Set()).add(name);
    }
    this.#ids.add(id);
    for (const name of written ?? []) this.#versions.add(name);
    return undefined;
  }
}
