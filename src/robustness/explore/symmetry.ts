import { valuesOf } from '../language/names.js';
import type { Cell, Domain, Expression, Program, Statement, Transaction } from '../language/syntax.js';
import type { Meter } from './meter.js';
import type { Relevance } from './relevance.js';

/**
 * For each value of a domain, the nearest smaller value that the program cannot tell from it, if there is one. A client
 * need not pass a value before it has passed that twin: swapping the two gives the same traces under other names.
 */
export function findTwins(program: Program, relevance: Relevance, meter: Meter): Map<Domain, Map<number, number>> {
  const asymmetric = new Set<Domain>();
  for (const transaction of program.transactions) findAsymmetries(transaction, relevance, asymmetric);
  const domains = new Set(program.transactions.flatMap(({ parameters }) => parameters.map(({ domain }) => domain)));
  const twins = new Map<Domain, Map<number, number>>();
  for (const domain of domains) {
    if (asymmetric.has(domain)) continue;
    const twinOf = new Map<number, number>();
    const startAlike = swapTest(program, relevance, domain);
    const lastOfKind: number[] = [];
    for (const value of valuesOf(domain)) {
      meter.tick();
      const kind = lastOfKind.findIndex((other) => startAlike(value, other));
      if (kind >= 0) twinOf.set(value, lastOfKind[kind]!);
      lastOfKind[kind >= 0 ? kind : lastOfKind.length] = value;
    }
    twins.set(domain, twinOf);
  }
  return twins;
}

/** Tests whether swapping two values as indexes leaves the initial state as it is. */
function swapTest({ initial }: Program, relevance: Relevance, domain: Domain): (a: number, b: number) => boolean {
  // A swap that keeps the cells that differ from their variable's first keeps the others too.
  const unusual = [...relevance.variables]
    .filter(({ dimensions }) => dimensions.includes(domain))
    .flatMap((variable) => {
      const { base, size } = variable;
      const offsets = [...Array(size).keys()].filter((offset) => initial[base + offset] !== initial[base]);
      return offsets.map((offset) => ({ variable, offset }));
    });
  return (a, b) => {
    const swap = (key: number): number => (key === a ? b : key === b ? a : key);
    return unusual.every(({ variable: { base, size, dimensions }, offset }) => {
      let swapped = 0;
      let stride = size;
      for (const dimension of dimensions) {
        stride /= dimension.size;
        const key = dimension.min + (Math.floor(offset / stride) % dimension.size);
        swapped += ((dimension === domain ? swap(key) : key) - dimension.min) * stride;
      }
      return initial[base + offset] === initial[base + swapped];
    });
  };
}

/** A domain stays symmetric while its values only index its own dimensions, or are tested for equality together. */
function findAsymmetries(transaction: Transaction, relevance: Relevance, asymmetric: Set<Domain>): void {
  const loops = new Map<number, Domain>();
  const accesses: { cell: Cell; writes: boolean }[] = [];
  let assignments = 0;

  const spoil = (...domains: (Domain | undefined)[]): void => {
    for (const domain of domains) if (domain) asymmetric.add(domain);
  };
  const match = (a: Domain | undefined, b: Domain | undefined): void => {
    if (a !== b) spoil(a, b);
  };
  const access = (cell: Cell, writes: boolean): void => {
    accesses.push({ cell, writes });
    cell.indexes.forEach((index, at) => match(domainOf(index), cell.variable.dimensions[at]));
  };
  const loop = (register: number, domain: Domain, visitBody: () => void): void => {
    if (loops.has(register)) spoil(domain, loops.get(register));
    loops.set(register, domain);
    visitBody();
    loops.delete(register);
  };

  /** Undefined for a plain number. */
  function domainOf(expression: Expression): Domain | undefined {
    switch (expression.kind) {
      case 'parameter':
        return transaction.parameters[expression.index]!.domain;
      case 'register':
        return loops.get(expression.register);
      case 'cell':
        access(expression.cell, false);
        break;
      case 'not':
        spoil(domainOf(expression.operand));
        break;
      case 'sum':
        loop(expression.register, expression.domain, () => spoil(domainOf(expression.body)));
        break;
      case 'binary': {
        const compares = expression.operator === '==' || expression.operator === '!=';
        (compares ? match : spoil)(domainOf(expression.left), domainOf(expression.right));
        break;
      }
      case 'number':
      case 'either':
    }
    return undefined;
  }

  function visit(statement: Statement): void {
    switch (statement.kind) {
      case 'assign':
        assignments++;
        return spoil(domainOf(statement.value));
      case 'choose':
        assignments++;
        return;
      case 'write': {
        const stored = domainOf(statement.value);
        if (relevance.variables.has(statement.cell.variable)) spoil(stored);
        return access(statement.cell, true);
      }
      case 'read':
        return access(statement.cell, false);
      case 'assume':
        return spoil(domainOf(statement.condition));
      case 'if':
        spoil(domainOf(statement.condition));
        return [...statement.whenTrue, ...statement.whenFalse].forEach(visit);
      case 'atomic':
        return statement.body.forEach(visit);
      case 'for': {
        const [assigned, accessed] = [assignments, accesses.length];
        loop(statement.register, statement.domain, () => statement.body.forEach(visit));
        const independent = assignments === assigned && keepsToOwnCells(accesses.slice(accessed), statement.register);
        if (!independent) spoil(statement.domain);
      }
    }
  }

  transaction.body.forEach(visit);
}

/** Whether no round of a loop touches a cell that another round writes, so that their order cannot show. */
function keepsToOwnCells(accesses: readonly { cell: Cell; writes: boolean }[], register: number): boolean {
  const isCounter = (index: Expression): boolean => index.kind === 'register' && index.register === register;
  return accesses.every(({ cell: { variable }, writes }) => {
    const same = accesses.filter(({ cell }) => cell.variable === variable);
    return !writes || variable.dimensions.some((_, at) => same.every(({ cell }) => isCounter(cell.indexes[at]!)));
  });
}
