import { valueText } from './names.js';
import type { Call } from './syntax.js';

/** Holds the calls of an explicit client to the marks on their parameters. */
export class Restrictions {
  readonly #owners = new Map<string, string>();
  readonly #spent = new Set<string>();
  readonly #fixed = new Map<string, string>();

  /** Records a call, and says what it breaks, if anything. */
  admit(process: string, { transaction, args }: Call): string | undefined {
    for (const [at, { name, domain, owned, fresh, perProcess }] of transaction.parameters.entries()) {
      const value = valueText(domain, args[at]!);
      const key = `${domain.name} ${value}`;
      if (owned) {
        const owner = this.#owners.get(key) ?? process;
        if (owner !== process) return `${name} is owned, and process ${owner} already passes ${value}`;
        this.#owners.set(key, process);
      }
      if (fresh) {
        if (this.#spent.has(key)) return `${name} is fresh, and ${value} was already passed`;
        this.#spent.add(key);
      }
      if (perProcess) {
        const slot = `${domain.name} ${process}`;
        const fixed = this.#fixed.get(slot) ?? value;
        if (fixed !== value) return `${name} is the same throughout a process, and ${process} already passes ${fixed}`;
        this.#fixed.set(slot, value);
      }
    }
    return undefined;
  }
}
