import type { Call, Cell, Expression, Operator, Statement, Transaction } from './syntax.js';

export interface Operation {
  readonly kind: 'read' | 'write';
  readonly cell: number;
  readonly value: number;
  /** Rises through the call. The operations of one `atomic` or `update` share a step. */
  readonly step: number;
}

/** One way in which a call commits. */
export interface Outcome {
  /** The cells read before the call wrote them, each once. */
  readonly reads: readonly number[];
  /** The last value written to each cell. */
  readonly writes: ReadonlyMap<number, number>;
  /** Every read and write in order, except reads of the call's own writes. */
  readonly operations: readonly Operation[];
  /** The process's registers afterwards. A named transaction leaves them as they were. */
  readonly registers: readonly number[];
}

/** Asked at every read, and again for each outcome: it must answer the same question alike. */
export type ReadCell = (cell: number, step: number) => number;

/** A call has more outcomes, or larger numbers, than the interpreter handles. */
export class InterpreterLimit extends Error {}

const MAX_PATHS = 65_536;

/**
 * Every outcome of a call, one for each sequence of choices; none if it blocks. `registers` are
 * those of the calling process, and missing ones are 0.
 */
export function runCall(call: Call, read: ReadCell, registers: readonly number[] = []): Outcome[] {
  const { transaction, args } = call;
  const body = compiled(transaction);
  const outcomes: Outcome[] = [];
  const choices: Choice[] = [];
  let paths = 0;
  do {
    if (++paths > MAX_PATHS) {
      throw new InterpreterLimit(`${transaction.name} has more than ${MAX_PATHS} ways to choose`);
    }
    const slots = transaction.registers.map((_, at) => (transaction.inline ? (registers[at] ?? 0) : 0));
    const run = new Run(args, slots, read, choices);
    if (body(run)) {
      const { reads, writes, operations } = run;
      outcomes.push({ reads, writes, operations, registers: transaction.inline ? slots : registers });
    }
  } while (advance(choices));
  return outcomes;
}

interface Choice {
  taken: number;
  readonly of: number;
}

/** Moves to the next sequence of choices, as an odometer does. */
function advance(choices: Choice[]): boolean {
  for (let last = choices.at(-1); last; last = choices.at(-1)) {
    if (++last.taken < last.of) return true;
    choices.pop();
  }
  return false;
}

/** One pass through a transaction's body, along one sequence of choices. */
class Run {
  readonly reads: number[] = [];
  readonly writes = new Map<number, number>();
  readonly operations: Operation[] = [];
  /** A flag and not an exception, because most calls in a search block. */
  blocked = false;
  atomicDepth = 0;
  step = 0;
  readonly #read: ReadCell;
  readonly #choices: Choice[];
  #chosen = 0;

  constructor(
    readonly args: readonly number[],
    readonly slots: number[],
    read: ReadCell,
    choices: Choice[],
  ) {
    this.#read = read;
    this.#choices = choices;
  }

  block(): number {
    this.blocked = true;
    return 0;
  }

  choose(of: number): number {
    return (this.#choices[this.#chosen++] ??= { taken: 0, of }).taken;
  }

  load(cell: number): number {
    if (this.blocked) return 0;
    const own = this.writes.get(cell);
    if (own !== undefined) return own;
    const step = this.#nextStep();
    const value = this.#read(cell, step);
    if (!this.reads.includes(cell)) this.reads.push(cell);
    this.operations.push({ kind: 'read', cell, value, step });
    return value;
  }

  store(cell: number, value: number): void {
    this.writes.set(cell, value);
    this.operations.push({ kind: 'write', cell, value, step: this.#nextStep() });
  }

  #nextStep(): number {
    return this.atomicDepth > 0 ? this.step : this.step++;
  }
}

type Evaluate = (run: Run) => number;
/** False when the call blocks. */
type Execute = (run: Run) => boolean;

const bodies = new WeakMap<Transaction, Execute>();

function compiled(transaction: Transaction): Execute {
  let body = bodies.get(transaction);
  if (!body) bodies.set(transaction, (body = compileBlock(transaction.body)));
  return body;
}

function compileBlock(statements: readonly Statement[]): Execute {
  const steps = statements.map(compileStatement);
  return (run) => {
    for (const step of steps) if (!step(run) || run.blocked) return false;
    return true;
  };
}

function compileStatement(statement: Statement): Execute {
  switch (statement.kind) {
    case 'assign': {
      const value = compileExpression(statement.value);
      return (run) => {
        run.slots[statement.register] = value(run);
        return true;
      };
    }
    case 'write': {
      const cell = compileCell(statement.cell);
      const value = compileExpression(statement.value);
      return (run) => {
        run.store(cell(run), value(run));
        return true;
      };
    }
    case 'read': {
      const cell = compileCell(statement.cell);
      return (run) => {
        run.load(cell(run));
        return true;
      };
    }
    case 'assume': {
      const condition = compileExpression(statement.condition);
      return (run) => condition(run) !== 0;
    }
    case 'if': {
      const condition = compileExpression(statement.condition);
      const whenTrue = compileBlock(statement.whenTrue);
      const whenFalse = compileBlock(statement.whenFalse);
      return (run) => (condition(run) !== 0 ? whenTrue(run) : whenFalse(run));
    }
    case 'for': {
      const { register, domain } = statement;
      const body = compileBlock(statement.body);
      return (run) => {
        for (let offset = 0; offset < domain.size; offset++) {
          run.slots[register] = domain.min + offset;
          if (!body(run)) return false;
        }
        return true;
      };
    }
    case 'choose': {
      const { register, domain } = statement;
      return (run) => {
        run.slots[register] = domain.min + run.choose(domain.size);
        return true;
      };
    }
    case 'atomic': {
      const body = compileBlock(statement.body);
      return (run) => {
        run.atomicDepth++;
        const passed = body(run);
        if (--run.atomicDepth === 0) run.step++;
        return passed;
      };
    }
  }
}

function compileCell({ variable, indexes }: Cell): Evaluate {
  const keys = variable.dimensions.map(({ min, size }, at) => ({ min, size, index: compileExpression(indexes[at]!) }));
  return (run) => {
    let offset = 0;
    for (const { min, size, index } of keys) {
      const key = index(run) - min;
      if (key < 0 || key >= size) return run.block();
      offset = offset * size + key;
    }
    return variable.base + offset;
  };
}

function compileExpression(expression: Expression): Evaluate {
  switch (expression.kind) {
    case 'number':
      return () => expression.value;
    case 'parameter':
      return (run) => run.args[expression.index]!;
    case 'register':
      return (run) => run.slots[expression.register]!;
    case 'cell': {
      const cell = compileCell(expression.cell);
      return (run) => run.load(cell(run));
    }
    case 'either':
      return (run) => run.choose(2);
    case 'not': {
      const operand = compileExpression(expression.operand);
      return (run) => Number(operand(run) === 0);
    }
    case 'binary':
      return compileBinary(
        expression.operator,
        compileExpression(expression.left),
        compileExpression(expression.right),
      );
    case 'sum': {
      const { register, domain } = expression;
      const body = compileExpression(expression.body);
      return (run) => {
        let total = 0;
        for (let offset = 0; offset < domain.size; offset++) {
          run.slots[register] = domain.min + offset;
          total = exact(total + body(run));
        }
        return total;
      };
    }
  }
}

function compileBinary(operator: Operator, left: Evaluate, right: Evaluate): Evaluate {
  if (operator === '&&') return (run) => Number(left(run) !== 0 && right(run) !== 0);
  if (operator === '||') return (run) => Number(left(run) !== 0 || right(run) !== 0);
  const apply = OPERATORS[operator];
  return (run) => apply(left(run), right(run)) ?? run.block();
}

/** What each operator computes. Undefined for a division by zero. */
export const OPERATORS: Readonly<Record<Operator, (a: number, b: number) => number | undefined>> = {
  '+': (a, b) => exact(a + b),
  '-': (a, b) => exact(a - b),
  '*': (a, b) => exact(a * b),
  '/': (a, b) => (b === 0 ? undefined : exact(Math.trunc(a / b))),
  '%': (a, b) => (b === 0 ? undefined : exact(a % b)),
  '==': (a, b) => Number(a === b),
  '!=': (a, b) => Number(a !== b),
  '<': (a, b) => Number(a < b),
  '<=': (a, b) => Number(a <= b),
  '>': (a, b) => Number(a > b),
  '>=': (a, b) => Number(a >= b),
  '&&': (a, b) => Number(a !== 0 && b !== 0),
  '||': (a, b) => Number(a !== 0 || b !== 0),
};

function exact(value: number): number {
  if (!Number.isSafeInteger(value)) throw new InterpreterLimit('a value grew past 2^53');
  return value + 0; // turns -0 into 0
}
