import type { Call, Domain, Program, Variable } from './syntax.js';

export function valuesOf(domain: Domain): number[] {
  return Array.from({ length: domain.size }, (_, offset) => domain.min + offset);
}

export function valueText(domain: Domain, value: number): string {
  return domain.labels?.[value - domain.min] ?? String(value);
}

/** `Follow(ann, bob)`, or the bare name when there are no arguments. */
export function callText({ transaction, args }: Call): string {
  const texts = transaction.parameters.map(({ domain }, at) => valueText(domain, args[at]!));
  return texts.length === 0 ? transaction.name : `${transaction.name}(${texts.join(', ')})`;
}

/** The variable that a cell id belongs to, and the cell's indexes in it. */
export function locateCell(program: Program, cell: number): { variable: Variable; indexes: number[] } {
  const variable = program.variables.find(({ base, size }) => cell >= base && cell < base + size);
  if (!variable) throw new RangeError(`the program has no cell ${cell}`);
  const indexes: number[] = [];
  let offset = cell - variable.base;
  for (const { min, size } of variable.dimensions.toReversed()) {
    indexes.unshift(min + (offset % size));
    offset = Math.floor(offset / size);
  }
  return { variable, indexes };
}

/** `x`, `follows[ann][bob]` or `account[ann].balance`. */
export function cellName(program: Program, cell: number): string {
  const { variable, indexes } = locateCell(program, cell);
  const keys = variable.dimensions.map((domain, at) => `[${valueText(domain, indexes[at]!)}]`);
  return variable.name + keys.join('') + (variable.column === undefined ? '' : `.${variable.column}`);
}
