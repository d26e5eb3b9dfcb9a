import type { Role } from '../language/syntax.js';
import type { Calls, Candidate, Values } from './calls.js';
import { type Client, isIdle, type ProcessState, type Progress, progressKey, type Turn } from './client.js';
import { overlap } from './memory.js';

interface OpenProcess extends ProcessState {
  readonly role: Role;
  readonly owned: Values;
  readonly renounced: Values;
}

/** What all the calls so far have used up. */
interface Used {
  readonly processes: number;
  readonly passed: Values;
  readonly owned: Values;
  readonly fresh: Values;
}

/** Every client of an open program at once: each next call, and who makes it, is chosen as the search goes. */
export class OpenClient implements Client {
  readonly #roles: readonly Role[];
  readonly #calls: Calls;
  readonly #used: Used;

  constructor(
    roles: readonly Role[],
    calls: Calls,
    readonly processes: readonly OpenProcess[] = [],
    used: Used = { processes: 0, passed: 0n, owned: 0n, fresh: 0n },
  ) {
    this.#roles = roles;
    this.#calls = calls;
    this.#used = used;
  }

  /** Sorted and without names, since processes are interchangeable. */
  get key(): string {
    const keys = this.processes.map(
      (process) => `${this.#roles.indexOf(process.role)}/${process.owned}/${process.renounced}/${progressKey(process)}`,
    );
    return `${this.#used.fresh};${keys.toSorted().join(';')}`;
  }

  turns(): Turn[] {
    const name = `p${this.#used.processes + 1}`;
    const newcomers = this.#roles
      .filter((role) => !role.single || !this.processes.some((process) => process.role === role))
      .map((role): OpenProcess => ({ name, role, registers: [], owned: 0n, renounced: 0n }));
    const turns: Turn[] = [];
    for (const process of [...this.processes.filter(isIdle), ...newcomers]) {
      const foreign = this.#used.owned & ~process.owned;
      for (const candidate of this.#calls.of(process.role, this.#used.passed)) {
        const { call, owned, fresh, perProcess } = candidate;
        if (overlap(owned, foreign) || overlap(fresh, this.#used.fresh)) continue;
        if (overlap(perProcess, process.renounced)) continue;
        turns.push({ process, call, take: (_, progress) => this.#take(process, candidate, progress) });
      }
    }
    return turns;
  }

  update(process: ProcessState, progress: Progress): Client {
    const processes = this.processes.map((other) => (other === process ? { ...other, ...progress } : other));
    return this.#with(processes, this.#used);
  }

  #take(process: OpenProcess, { passed, owned, fresh, renounced }: Candidate, progress: Progress): Client {
    const others = this.processes.filter((other) => other !== process);
    const next = { ...process, ...progress, owned: process.owned | owned, renounced: process.renounced | renounced };
    return this.#with([...others, next], {
      processes: this.#used.processes + (others.length === this.processes.length ? 1 : 0),
      passed: this.#used.passed | passed,
      owned: this.#used.owned | owned,
      fresh: this.#used.fresh | fresh,
    });
  }

  /** Forgets the processes that can do nothing that a new one could not. */
  #with(processes: readonly OpenProcess[], used: Used): Client {
    const distinct = processes.filter(
      ({ role, owned, pending, stopped, local }) =>
        role.single || owned !== 0n || (!stopped && (pending !== undefined || local !== undefined)),
    );
    return new OpenClient(this.#roles, this.#calls, distinct, used);
  }
}
