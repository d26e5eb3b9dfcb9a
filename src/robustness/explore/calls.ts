import { valuesOf } from '../language/names.js';
import type { Call, Domain, Program, Role, Transaction } from '../language/syntax.js';
import { overlap } from './memory.js';
import type { Meter } from './meter.js';
import type { Relevance } from './relevance.js';
import { findTwins } from './symmetry.js';

/** A set of values of domains, one bit each. */
export type Values = bigint;

/** A call, with the values that it passes for each kind of parameter. */
export interface Candidate {
  readonly call: Call;
  readonly passed: Values;
  readonly owned: Values;
  readonly fresh: Values;
  /** The values that its process can never pass for a per-process parameter, having passed another. */
  readonly renounced: Values;
  readonly perProcess: Values;
}

/** The calls worth trying in an open program: one for each choice of arguments that the program can tell apart. */
export class Calls {
  readonly #relevance: Relevance;
  readonly #meter: Meter;
  readonly #twins: Map<Domain, Map<number, number>>;
  readonly #firstBit = new Map<Domain, number>();
  readonly #lists = new Map<Role, Map<Values, Candidate[]>>();
  readonly #calls = new Map<string, Candidate>();

  constructor(program: Program, relevance: Relevance, meter: Meter) {
    this.#relevance = relevance;
    this.#meter = meter;
    this.#twins = findTwins(program, relevance, meter);
    let bits = 0;
    for (const { domain } of program.transactions.flatMap(({ parameters }) => parameters)) {
      if (this.#firstBit.has(domain)) continue;
      this.#firstBit.set(domain, bits);
      bits += domain.size;
    }
    for (const role of program.roles) this.#lists.set(role, new Map());
  }

  /** The calls of a role, in a client that has passed the values `passed` so far. */
  of(role: Role, passed: Values): readonly Candidate[] {
    const lists = this.#lists.get(role)!;
    let list = lists.get(passed);
    if (!list) {
      list = role.transactions.flatMap((transaction) => {
        const start = { call: { transaction, args: [] }, passed: 0n, owned: 0n, fresh: 0n, renounced: 0n };
        return [...this.#complete(transaction, { ...start, perProcess: 0n }, passed)];
      });
      lists.set(passed, list);
    }
    return list;
  }

  *#complete(transaction: Transaction, partial: Candidate, passed: Values): Generator<Candidate> {
    this.#meter.tick();
    const { args } = partial.call;
    const parameter = transaction.parameters[args.length];
    if (!parameter) {
      // One object per call, because its effects are remembered by identity.
      const key = `${transaction.name}(${args.join()})`;
      if (!this.#calls.has(key)) this.#calls.set(key, partial);
      yield this.#calls.get(key)!;
      return;
    }
    const { domain, owned, fresh, perProcess } = parameter;
    if (!owned && !fresh && !perProcess && !this.#relevance.parameters.has(parameter)) {
      const call = { transaction, args: [...args, domain.min] };
      yield* this.#complete(transaction, { ...partial, call }, passed);
      return;
    }
    const known = passed | partial.passed;
    const all = ((1n << BigInt(domain.size)) - 1n) * this.#bit(domain, domain.min);
    for (const value of valuesOf(domain)) {
      const bit = this.#bit(domain, value);
      const twin = this.#twins.get(domain)?.get(value);
      if (twin !== undefined && !overlap(known, this.#bit(domain, twin))) continue;
      if ((fresh && overlap(partial.fresh, bit)) || (perProcess && overlap(partial.renounced, bit))) continue;
      const longer = {
        call: { transaction, args: [...args, value] },
        passed: partial.passed | (this.#twins.has(domain) ? bit : 0n),
        owned: partial.owned | (owned ? bit : 0n),
        fresh: partial.fresh | (fresh ? bit : 0n),
        perProcess: partial.perProcess | (perProcess ? bit : 0n),
        renounced: partial.renounced | (perProcess ? all ^ bit : 0n),
      };
      yield* this.#complete(transaction, longer, passed);
    }
  }

  #bit(domain: Domain, value: number): Values {
    return 1n << BigInt(this.#firstBit.get(domain)! + value - domain.min);
  }
}
