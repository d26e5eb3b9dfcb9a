// The conditions of a scan that can be decided without the server, because equal values are spelled alike.
import type { Condition } from '../../src/trace/records.js';
import { isConstant, plainColumn, type ColumnExpr, type ConstantExpr, type Expr, type Scan } from './footprint.js';
import { comparesBySpelling, spelling, type ColumnType } from './schema.js';

/** One execution's constants. `undefined` is a value whose text is not known. */
export interface Bindings {
  text(constant: ConstantExpr): string | null | undefined;
  /** For a server that compares text with a number as numbers. */
  isNumber?(constant: ConstantExpr): boolean;
  elements(array: string): string[] | undefined;
  /** The constant, or the transaction's time, as SQL that means the same on another connection. */
  sql(constant: ConstantExpr | { kind: 'now' }): string | undefined;
}

type TestOp = Condition['op'];

export interface RowTest {
  column: string;
  op: TestOp;
  operands: ConstantExpr[];
  /** The one operand is an array. */
  array?: boolean;
}

export interface RowTests {
  /** Every matching row passes these. */
  tests: RowTest[];
  /** And every row that passes matches, provided that each pair in `tautologies` is the same text. */
  exact: boolean;
  tautologies: [ConstantExpr, ConstantExpr][];
}

const TRUE: ConstantExpr = { kind: 'fixed', text: 't', sql: 'true' };
const FALSE: ConstantExpr = { kind: 'fixed', text: 'f', sql: 'false' };
const COMPARISONS = new Map<string, [TestOp, TestOp]>([
  ['=', ['in', 'in']],
  ['<>', ['not-in', 'not-in']],
  ['<', ['<', '>']],
  ['<=', ['<=', '>=']],
  ['>', ['>', '<']],
  ['>=', ['>=', '<=']],
]);

const typeOf = ({ scan, name }: ColumnExpr): ColumnType | undefined => scan.table.types.get(name);

function constantAs(type: string, expr: Expr | undefined): ConstantExpr | undefined {
  if (!expr || isConstant(expr)) return expr;
  return expr.kind === 'call' && expr.op === `cast:${type}` ? constantAs(type, expr.args[0]) : undefined;
}

type Found = [ColumnExpr, Omit<RowTest, 'column'>];

function compared(subject: Expr | undefined, op: TestOp, values: Expr[], array = false): Found | undefined {
  const column = plainColumn(subject);
  const type = column && typeOf(column);
  if (!column || !comparesBySpelling(type) || (!op.endsWith('in') && type !== 'integer')) return undefined;
  const operands = values.flatMap((value) => constantAs(`${type}${array ? '[]' : ''}`, value) ?? []);
  return operands.length === values.length ? [column, { op, operands, array }] : undefined;
}

/** Where an integer can be a condition, any but 0 is true. */
function truthOf(subject: Expr | undefined): Found | undefined {
  const column = plainColumn(subject);
  return column && typeOf(column) === 'integer'
    ? compared(subject, 'not-in', [FALSE])
    : compared(subject, 'in', [TRUE]);
}

function testIn(condition: Expr): Found | undefined {
  if (condition.kind !== 'call') return truthOf(condition);
  const { op, args } = condition;
  const [first, ...rest] = args;
  const comparison = COMPARISONS.get(op);
  if (comparison) return compared(first, comparison[0], rest) ?? compared(rest[0], comparison[1], args.slice(0, 1));
  if (op === 'in' || op === 'not-in') return compared(first, op, rest);
  if (op === 'any') return compared(first, 'in', rest, true);
  if (op === 'is true') return truthOf(first);
  if (op === 'is false' || op === 'not') return compared(first, 'in', [FALSE]);
  const column = plainColumn(first);
  // A composite value IS NULL when its fields are, whatever its text.
  const isScalar = column && typeOf(column) !== 'other';
  return isScalar && (op === 'null' || op === 'not-null') ? [column, { op, operands: [] }] : undefined;
}

export const sameColumn = (one: ColumnExpr | undefined, other: ColumnExpr | undefined): boolean =>
  one !== undefined && one.scan === other?.scan && one.name === other.name;

/** The columns that have the same value as `scan`'s column wherever its row matters, itself first. */
export function equalColumns(scan: Scan, name: string): ColumnExpr[] {
  const own: ColumnExpr = { kind: 'column', scan, name };
  const found = [own];
  if (!comparesBySpelling(typeOf(own))) return found;
  const pairs = [...scan.conditions].flatMap((condition) =>
    condition.kind === 'call' && condition.op === '=' ? [condition.args.map(plainColumn)] : [],
  );
  for (const known of found) {
    for (const [left, right] of pairs) {
      const other = sameColumn(left, known) ? right : sameColumn(right, known) ? left : undefined;
      if (other && typeOf(other) === typeOf(own) && !found.some((column) => sameColumn(column, other)))
        found.push(other);
    }
  }
  return found;
}

export function rowTests(scan: Scan): RowTests {
  const result: RowTests = { tests: [], exact: !scan.table.hidesRows, tautologies: [] };
  for (const condition of scan.conditions) {
    const found = testIn(condition);
    if (found) {
      const [column, test] = found;
      const names = scan.table.columns.filter((name) =>
        equalColumns(scan, name).some((one) => sameColumn(one, column)),
      );
      result.tests.push(...names.map((name) => ({ column: name, ...test })));
      result.exact &&= column.scan === scan;
      continue;
    }
    // Query builders write `1=1` for an empty condition.
    const [left, right] = condition.kind === 'call' && condition.op === '=' ? condition.args : [condition, TRUE];
    if (left && right && isConstant(left) && isConstant(right)) result.tautologies.push([left, right]);
    else result.exact = false;
  }
  return result;
}

/** The test's operands as the server would spell them, or nothing if any is in doubt. */
export function operandsOf(test: RowTest, scan: Scan, bindings: Bindings): string[] | undefined {
  const type = scan.table.types.get(test.column);
  const spelled: string[] = [];
  for (const operand of test.operands) {
    const text = bindings.text(operand);
    // NULL equals nothing. Under any other operator it makes the whole test unknown.
    if (text === null && test.op === 'in') continue;
    if (text === null || text === undefined || (type === 'text' && bindings.isNumber?.(operand))) return undefined;
    for (const element of (test.array ? bindings.elements(text) : [text]) ?? [undefined]) {
      const value = element === undefined ? undefined : spelling(type, element);
      if (value === undefined) return undefined;
      spelled.push(value);
    }
  }
  return spelled;
}

export const tautologiesHold = ({ tautologies }: RowTests, bindings: Bindings): boolean =>
  tautologies.every(([left, right]) => {
    const text = bindings.text(left);
    return typeof text === 'string' && text === bindings.text(right);
  });
