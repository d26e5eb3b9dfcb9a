// How MySQL is asked whether rows match a search.
import type { Value } from '../shared/captured.js';
import { valueIn, type Image } from '../sql/changes.js';
import type { CallExpr } from '../sql/footprint.js';
import type { Inquiry } from '../sql/inquiry.js';
import { askAbout, fillTemplate, InDoubt, type Dialect } from '../sql/row-query.js';
import type { Table } from '../sql/schema.js';
import type { Answer, Question } from '../sql/settle.js';
import { quoteName, type Column, type MysqlTable } from './definition.js';
import { MARKER, quoteString, type Server } from './server.js';
import { INTERVAL_PREFIX } from './text/translate.js';

const OPERATORS = new Map([
  ['~~', 'LIKE'],
  ['!~~', 'NOT LIKE'],
  ['~', 'REGEXP'],
  ['!~', 'NOT REGEXP'],
]);

const detailsOf = (table: Table, name: string): Column | undefined =>
  (table as MysqlTable).details.find((column) => column.name === name);

/** The value with its column's type and collation. */
function typed(column: Column | undefined, value: Value): string {
  if (!column) throw new InDoubt('condition');
  const { family, type, size, charset, collation } = column;
  if (family === 'bytes') return typeof value === 'string' ? `_binary X'${value}'` : 'NULL';
  const text = typeof value === 'string' ? quoteString(value) : 'NULL';
  if (family === 'integer') return typeof value === 'string' ? value : 'NULL';
  if (family === 'decimal') return `CAST(${text} AS DECIMAL${size})`;
  if (family === 'float') return `CAST(${text} AS ${type})`;
  if (family === 'time')
    return type === 'year'
      ? `CAST(${text} AS SIGNED)`
      : `CAST(${text} AS ${type.replace('timestamp', 'datetime')}${size})`;
  return `CONVERT(${text} USING ${charset ?? 'utf8mb4'})${collation ? ` COLLATE ${collation}` : ''}`;
}

const row = (table: Table, columns: string[], image: Image): string[] =>
  columns.map((name) => `${typed(detailsOf(table, name), valueIn(image, name))} AS ${quoteName(name)}`);

/** These take a string for a string, provided that all their operands are. */
const ON_STRINGS =
  /^([=<>]|[<>]=|<>|<=>|!?~~?|(not-)?(in|null)|(not )?between|collate|coalesce|(concat(_ws)?|find_in_set|ifnull|lower|upper)\(\))$/;

/** An operand has a second meaning as a number, which its place in the statement decided and a copy may not have. */
function dependsOnPlace({ op, args: operands }: CallExpr, args: string[]): boolean {
  const columns = operands.map((arg) => (arg.kind === 'column' ? detailsOf(arg.scan.table, arg.name) : undefined));
  const all = (isFit: (sql: string, column: Column | undefined) => boolean): boolean =>
    args.every((sql, place) => sql === 'NULL' || isFit(sql, columns[place]));
  const has = (type: RegExp): boolean => columns.some((column) => type.test(column?.type ?? ''));
  // Beside a YEAR, 24 is 2024.
  if (has(/^year$/)) return !all((sql, column) => column !== undefined || /^\(\d{4}\)$/.test(sql));
  // An enumeration is also its member's number, and `0x09` is also 9.
  if (!has(/^(enum|set)$/) && !args.some((sql) => sql.startsWith('0x'))) return false;
  const isString = (sql: string, column: Column | undefined): boolean =>
    column ? /text$|^bytes$/.test(column.family) : /^(_utf8mb4 |_binary |0x|x')/i.test(sql);
  return !ON_STRINGS.test(op) || !all(isString);
}

function call(expr: CallExpr, args: string[]): string {
  const { op } = expr;
  if (op.startsWith('cast:') || op === 'clock' || dependsOnPlace(expr, args)) throw new InDoubt('condition');
  const name = op.endsWith('()') ? op.slice(0, -2) : undefined;
  if (name?.startsWith(INTERVAL_PREFIX)) return `INTERVAL (${args[0]}) ${name.slice(INTERVAL_PREFIX.length)}`;
  if (name) return `${name}(${args.join(', ')})`;
  if (OPERATORS.has(op)) return `(${args.join(` ${OPERATORS.get(op)} `)})`;
  const sql = fillTemplate(expr, args);
  return op === 'collate' ? sql.replace(/"(\w+)"\)$/, '$1)') : sql;
}

const dialectFor = ({ placed: { search } }: Question, server: Server): Dialect => ({
  name: quoteName,
  value: (table, column, text) => typed(detailsOf(table, column), text),
  call,
  same: '<=>',
  asSeen(table, columns, unchanged, images) {
    // A row with no key that was written since cannot be left out.
    if (table.identity.length === 0) throw new InDoubt('joined-rows');
    const known = images.map((image) => ` UNION ALL SELECT ${['1', ...row(table, columns, image)].join(', ')}`);
    return `(SELECT ${['1 AS isowatch_one', ...columns.map(quoteName)].join(', ')} FROM ${table.sql} t WHERE ${unchanged}${known.join('')})`;
  },
  isOther({ identity }, alias) {
    const key = `CONCAT_WS(CHAR(31), ${identity.map((name) => `CONVERT(${alias}.${quoteName(name)} USING utf8mb4)`).join(', ')})`;
    return `NOT FIND_IN_SET(HEX(${key}), candidate.isowatch_keys)`;
  },
  count: (rows) => `(SELECT COUNT(*) ${rows})`,
  ask(table, candidates, verdict) {
    if (search.settings['time_zone'] !== server.settings['time_zone']) throw new InDoubt('unanswered');
    const columns = [...new Set([...table.identity, ...(search.access.filter ?? [])])];
    const sorted =
      search.cutoffs.length > 0 &&
      columns.some((name) => detailsOf(table, name)?.type === 'enum' && search.access.columns.includes(name));
    if (sorted) throw new InDoubt('limit');
    const rows = candidates.map(({ image, keys }, place) => {
      const hexKeys = keys.map((key) => Buffer.from(key).toString('hex').toUpperCase());
      return `SELECT ${[`${place} AS isowatch_place`, `'${hexKeys.join(',')}' AS isowatch_keys`, ...row(table, columns, image)].join(', ')}`;
    });
    const rest = `candidate.isowatch_place, ${verdict} FROM (${rows.join(' UNION ALL ')}) candidate LIMIT ${rows.length}`;
    return server.flavour === 'mariadb'
      ? `${MARKER} SET STATEMENT max_statement_time = 0.25 FOR SELECT ${rest}`
      : `${MARKER} SELECT /*+ MAX_EXECUTION_TIME(250) */ ${rest}`;
  },
});

export const evaluate = (question: Question, server: Server): Inquiry<Map<Image, Answer>> =>
  askAbout(question, dialectFor(question, server));
