// The sequences of reads and writes that a call can make, whatever it finds in the database.
import { InterpreterLimit, OPERATORS } from '../language/interpreter.js';
import { valuesOf } from '../language/names.js';
import type { Cell, Expression, Statement, Transaction } from '../language/syntax.js';
import type { Operation, Term } from './templates.js';

/** A known integer, or the name of an unknown one. */
export type Symbolic = number | string;

const MAX_PATHS = 4096;

export const termOf = (value: Symbolic): Term =>
  typeof value === 'number' ? { constant: String(value) } : { variable: value };

/** Every path through the branches. A guard that depends on the database is taken to pass. */
export function pathsOf(transaction: Transaction, args: readonly Symbolic[]): Operation[][] {
  const paths = new Map<string, Operation[]>();
  const choices: boolean[] = [];
  let count = 0;
  do {
    if (++count > MAX_PATHS) throw new InterpreterLimit(`${transaction.name} has more than ${MAX_PATHS} paths`);
    const path = new Path(transaction, args, choices);
    if (path.run(transaction.body)) paths.set(JSON.stringify(path.operations), path.operations);
    while (choices.at(-1) === false) choices.pop();
    if (choices.length > 0) choices[choices.length - 1] = false;
  } while (choices.length > 0);
  return [...paths.values()];
}

class Path {
  readonly operations: Operation[] = [];
  readonly #args: readonly Symbolic[];
  readonly #registers: Symbolic[];
  readonly #choices: boolean[];
  #chosen = 0;
  #unknowns = 0;
  /** Where the operations of the current `atomic` block start. */
  #atomicFrom = Infinity;

  constructor({ registers, inline }: Transaction, args: readonly Symbolic[], choices: boolean[]) {
    this.#args = args;
    this.#choices = choices;
    this.#registers = registers.map(() => (inline ? this.#unknown() : 0));
  }

  /** False if the path certainly blocks. */
  run(statements: readonly Statement[]): boolean {
    return statements.every((statement) => this.#execute(statement));
  }

  #execute(statement: Statement): boolean {
    switch (statement.kind) {
      case 'assign':
        this.#registers[statement.register] = this.#evaluate(statement.value);
        return true;
      case 'choose':
        this.#registers[statement.register] = this.#unknown();
        return true;
      case 'read':
        this.#record('read', statement.cell, this.#key(statement.cell));
        return true;
      case 'write': {
        const key = this.#key(statement.cell);
        this.#evaluate(statement.value);
        this.#record('write', statement.cell, key);
        return true;
      }
      case 'assume':
        return this.#evaluate(statement.condition) !== 0;
      case 'if':
        return this.run(this.#holds(this.#evaluate(statement.condition)) ? statement.whenTrue : statement.whenFalse);
      case 'for':
        return valuesOf(statement.domain).every((value) => {
          this.#registers[statement.register] = value;
          return this.run(statement.body);
        });
      case 'atomic': {
        const outer = this.#atomicFrom;
        this.#atomicFrom = Math.min(outer, this.operations.length);
        const passed = this.run(statement.body);
        this.#atomicFrom = outer;
        return passed;
      }
    }
  }

  #evaluate(expression: Expression): Symbolic {
    switch (expression.kind) {
      case 'number':
        return expression.value;
      case 'parameter':
        return this.#args[expression.index]!;
      case 'register':
        return this.#registers[expression.register]!;
      case 'cell':
        this.#record('read', expression.cell, this.#key(expression.cell));
        return this.#unknown();
      case 'either':
        return this.#unknown();
      case 'not': {
        const operand = this.#evaluate(expression.operand);
        return typeof operand === 'number' ? Number(operand === 0) : this.#unknown();
      }
      case 'binary': {
        const { operator } = expression;
        const left = this.#evaluate(expression.left);
        if ((operator === '&&' || operator === '||') && readsCell(expression.right)) {
          if (this.#holds(left) === (operator === '||')) return Number(operator === '||');
        }
        const right = this.#evaluate(expression.right);
        const known = typeof left === 'number' && typeof right === 'number';
        return (known ? OPERATORS[operator](left, right) : undefined) ?? this.#unknown();
      }
      case 'sum':
        for (const value of valuesOf(expression.domain)) {
          this.#registers[expression.register] = value;
          this.#evaluate(expression.body);
        }
        return this.#unknown();
    }
  }

  #holds(condition: Symbolic): boolean {
    return typeof condition === 'number' ? condition !== 0 : (this.#choices[this.#chosen++] ??= true);
  }

  #unknown(): string {
    return `?${this.#unknowns++}`;
  }

  #key({ indexes }: Cell): Operation['key'] {
    return Object.fromEntries(indexes.map((index, at) => [at, termOf(this.#evaluate(index))]));
  }

  /** Only what an atomic block does to one row becomes one operation. Pauses between its rows are harmless extras. */
  #record(kind: 'read' | 'write', { variable }: Cell, key: Operation['key']): void {
    const last = this.operations.length > this.#atomicFrom ? this.operations.at(-1) : undefined;
    const joins = last?.table === variable.name && JSON.stringify(last.key) === JSON.stringify(key);
    const earlier = joins ? this.operations.pop() : undefined;
    const reads = [...(earlier?.reads ?? [])];
    const writes = [...(earlier?.writes ?? [])];
    (kind === 'read' ? reads : writes).push(variable.column ?? '');
    const whole = writes.length === 0 ? 'read' : reads.length === 0 ? 'write' : 'update';
    this.operations.push({ kind: whole, table: variable.name, key, reads, writes });
  }
}

function readsCell(expression: Expression): boolean {
  switch (expression.kind) {
    case 'cell':
      return true;
    case 'not':
      return readsCell(expression.operand);
    case 'binary':
      return readsCell(expression.left) || readsCell(expression.right);
    case 'sum':
      return readsCell(expression.body);
    default:
      return false;
  }
}
