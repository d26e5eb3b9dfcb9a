import type { Call, Cell, Domain, Expression, Statement } from '../language/syntax.js';
import type { Budget } from './budget.js';
import { binary, UNKNOWN, type Term } from './terms.js';

/** One way through a call's branches, choices and indexes. It fixes the cells touched, but not their values. */
export interface Path {
  /** The cells read before the call wrote them. */
  readonly reads: ReadonlySet<number>;
  readonly writes: ReadonlyMap<number, Term>;
  /** None of these is zero when the call commits this way. */
  readonly guards: readonly Term[];
}

interface Fork {
  taken: number;
  readonly of: number;
}

/** Every path along which a call may commit, whatever it reads. */
export function pathsOf(call: Call, budget: Budget): Path[] {
  const paths: Path[] = [];
  const forks: Fork[] = [];
  do {
    const run = new SymbolicRun(call, forks, budget);
    run.execute(call.transaction.body);
    if (!run.blocked) paths.push({ reads: run.reads, writes: run.writes, guards: run.guards });
    while (forks.length > 0 && ++forks.at(-1)!.taken === forks.at(-1)!.of) forks.pop();
  } while (forks.length > 0);
  return paths;
}

/** The interpreter's run, on terms. It replays `forks`, and takes the first way at each fork past them. */
class SymbolicRun {
  readonly reads = new Set<number>();
  readonly writes = new Map<number, Term>();
  readonly guards: Term[] = [];
  blocked = false;
  readonly #args: readonly number[];
  readonly #registers: Term[];
  readonly #forks: Fork[];
  readonly #budget: Budget;
  #passed = 0;

  constructor({ transaction, args }: Call, forks: Fork[], budget: Budget) {
    this.#args = args;
    // An inline transaction inherits its registers from those before it.
    this.#registers = transaction.registers.map(() => (transaction.inline ? UNKNOWN : 0));
    this.#forks = forks;
    this.#budget = budget;
  }

  execute(statements: readonly Statement[]): void {
    for (const statement of statements) if (!this.blocked) this.#statement(statement);
  }

  #statement(statement: Statement): void {
    this.#budget.spend();
    switch (statement.kind) {
      case 'assign':
        this.#registers[statement.register] = this.#term(statement.value);
        return;
      case 'write':
        this.writes.set(this.#locate(statement.cell), this.#term(statement.value));
        return;
      case 'read':
        this.#load(statement.cell);
        return;
      case 'assume':
        return this.#assume(this.#term(statement.condition));
      case 'if':
        return this.execute(this.#branch(statement.condition) ? statement.whenTrue : statement.whenFalse);
      case 'for':
        return this.#loop(statement, () => this.execute(statement.body));
      case 'choose':
        this.#registers[statement.register] = statement.domain.min + this.#fork(statement.domain.size);
        return;
      case 'atomic':
        return this.execute(statement.body);
      default:
        return statement satisfies never;
    }
  }

  #term(expression: Expression): Term {
    this.#budget.spend();
    switch (expression.kind) {
      case 'number':
        return expression.value;
      case 'parameter':
        return this.#args[expression.index]!;
      case 'register':
        return this.#registers[expression.register]!;
      case 'cell':
        return this.#load(expression.cell);
      case 'either':
        return this.#fork(2);
      case 'not':
        return binary('==', this.#term(expression.operand), 0);
      case 'binary': {
        const { operator, left, right } = expression;
        if (operator === '&&') return this.#branch(left) ? binary('!=', this.#term(right), 0) : 0;
        if (operator === '||') return this.#branch(left) ? 1 : binary('!=', this.#term(right), 0);
        return binary(operator, this.#term(left), this.#term(right));
      }
      case 'sum': {
        let total: Term = 0;
        this.#loop(expression, () => (total = binary('+', total, this.#term(expression.body))));
        return total;
      }
    }
  }

  #loop({ register, domain }: { register: number; domain: Domain }, body: () => void): void {
    this.#budget.spend(domain.size);
    for (let offset = 0; offset < domain.size; offset++) {
      this.#registers[register] = domain.min + offset;
      body();
    }
  }

  #load(cell: Cell): Term {
    const id = this.#locate(cell);
    const own = this.writes.get(id);
    if (own !== undefined) return own;
    this.reads.add(id);
    return { kind: 'read', cell: id };
  }

  #locate({ variable, indexes }: Cell): number {
    let offset = 0;
    for (const [at, { min, size }] of variable.dimensions.entries()) {
      const index = this.#term(indexes[at]!);
      const key = typeof index === 'number' ? index : min + this.#fork(size);
      this.#assume(key >= min && key < min + size ? binary('==', index, key) : 0);
      offset = offset * size + key - min;
    }
    return variable.base + offset;
  }

  #branch(condition: Expression): boolean {
    const term = this.#term(condition);
    const holds = typeof term === 'number' ? term !== 0 : this.#fork(2) === 0;
    this.#assume(holds ? term : binary('==', term, 0));
    return holds;
  }

  #assume(term: Term): void {
    if (term === 0) this.blocked = true;
    else if (typeof term !== 'number') this.guards.push(term);
  }

  #fork(of: number): number {
    return this.blocked ? 0 : (this.#forks[this.#passed++] ??= { taken: 0, of }).taken;
  }
}
