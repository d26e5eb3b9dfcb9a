import type { Cell, Expression, Parameter, Program, Statement, Transaction, Variable } from '../language/syntax.js';

/**
 * The values that can decide whether a call commits, or which cells it touches. Robustness depends on no others, so
 * states that differ only in the rest (an amount, the text of a tweet) are one state.
 */
export class Relevance {
  readonly variables = new Set<Variable>();
  readonly parameters = new Set<Parameter>();
  /** The variables that some transaction writes. Reading another gives no dependency. */
  readonly written = new Set<Variable>();
  /** By process and position: the registers whose values still matter after that call. */
  readonly registers: readonly (readonly ReadonlySet<number>[])[];

  constructor(program: Program) {
    let known: number;
    do {
      known = this.variables.size;
      for (const transaction of program.transactions) this.#before(transaction.body, new Set(), transaction);
      this.registers = program.processes.map(({ calls }) => {
        let live: ReadonlySet<number> = new Set();
        const afterEach = calls.toReversed().map(({ transaction }) => {
          const after = live;
          if (transaction.inline) live = this.#before(transaction.body, after, transaction);
          return after;
        });
        return afterEach.toReversed();
      });
    } while (this.variables.size > known);
  }

  /** The registers that matter before some statements, given those that matter after. */
  #before(statements: readonly Statement[], after: ReadonlySet<number>, transaction: Transaction): Set<number> {
    let live = new Set(after);
    const locate = (cell: Cell): void => cell.indexes.forEach((index) => use(index, true));
    const use = (expression: Expression, matters: boolean): void => {
      switch (expression.kind) {
        case 'register':
          if (matters) live.add(expression.register);
          return;
        case 'parameter':
          if (matters) this.parameters.add(transaction.parameters[expression.index]!);
          return;
        case 'cell':
          if (matters) this.variables.add(expression.cell.variable);
          return locate(expression.cell);
        case 'not':
          return use(expression.operand, matters);
        case 'sum':
          return use(expression.body, matters);
        case 'binary': {
          // The left of && and || decides whether the right is read, and a divisor whether the call blocks.
          const { operator, left, right } = expression;
          use(left, matters || operator === '&&' || operator === '||');
          return use(right, matters || operator === '/' || operator === '%');
        }
        case 'number':
        case 'either':
      }
    };

    for (const statement of statements.toReversed()) {
      switch (statement.kind) {
        case 'assign':
          use(statement.value, live.delete(statement.register));
          break;
        case 'choose':
          live.delete(statement.register);
          break;
        case 'write':
          this.written.add(statement.cell.variable);
          use(statement.value, this.variables.has(statement.cell.variable));
          locate(statement.cell);
          break;
        case 'read':
          locate(statement.cell);
          break;
        case 'assume':
          use(statement.condition, true);
          break;
        case 'if':
          live = new Set([
            ...this.#before(statement.whenTrue, live, transaction),
            ...this.#before(statement.whenFalse, live, transaction),
          ]);
          use(statement.condition, true);
          break;
        case 'for':
          for (let known = -1; live.size > known;) {
            known = live.size;
            for (const register of this.#before(statement.body, live, transaction)) live.add(register);
          }
          live.delete(statement.register);
          break;
        case 'atomic':
          live = this.#before(statement.body, live, transaction);
      }
    }
    return live;
  }
}
