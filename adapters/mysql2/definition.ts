// Reads SHOW CREATE TABLE. Unlike information_schema it shows temporary tables, and cannot start a snapshot.
import { createHash } from 'node:crypto';
import type { Constraint } from '../../src/trace/records.js';
import type { Value } from '../shared/captured.js';
import type { ColumnType, Table } from '../sql/schema.js';
import type { SchemaEntry } from '../sql/syntax/analysis.js';
import { parse } from '../sql/syntax/parser.js';
import { nameOf } from './text/clauses.js';
import { closing, find, is, isKeyword, items, lex, type Mode, type Token } from './text/lexer.js';
import { spellingsIn } from './text/statements.js';
import { Translator } from './text/translate.js';

/** `bytes` are spelled in hexadecimal. A `shapeless` value is never captured. */
export type Family = 'integer' | 'decimal' | 'float' | 'time' | 'text' | 'other text' | 'bytes' | 'shapeless';

export interface Column {
  name: string;
  family: Family;
  /** The type's name, and what follows it in brackets. */
  type: string;
  size: string;
  charset: string | undefined;
  collation: string | undefined;
  nullable: boolean;
  autoIncrement: boolean;
  /** The server may change it when another column is set. */
  computed: boolean;
  generated: boolean;
  invisible: boolean;
  /** What an insert that leaves it out stores, where that is constant. */
  fallback: Value;
}

export interface MysqlTable extends Table {
  details: Column[];
}

export interface Entry extends SchemaEntry {
  table: MysqlTable;
  transactional: boolean;
  /** Of the names in a view's definition. */
  spellings: Map<string, string>;
}

export const quoteName = (name: string): string => `\`${name.replaceAll('`', '``')}\``;

const FAMILIES: [RegExp, Family][] = [
  [/^(tiny|small|medium|big)?int$/, 'integer'],
  [/^decimal$/, 'decimal'],
  [/^(float|double)$/, 'float'],
  [/^(date|time|datetime|timestamp|year)$/, 'time'],
  [/^(var)?char$|text$/, 'text'],
  [/^(enum|set|json|uuid|inet[46])$/, 'other text'],
  [/binary$|blob$/, 'bytes'],
];

const after = (tokens: Token[], word: string): Token | undefined => {
  const at = find(tokens, 0, (token) => is(token, word)) + 1;
  return tokens[is(tokens[at], '=') ? at + 1 : at];
};

function column(tokens: Token[], options: Token[]): Column {
  const type = tokens[1]?.value ?? '';
  const rest = tokens.slice(2);
  const has = (word: string): boolean => find(rest, 0, (token) => is(token, word)) < rest.length;
  const family = has('zerofill') ? 'shapeless' : (FAMILIES.find(([pattern]) => pattern.test(type))?.[1] ?? 'shapeless');
  const nullable = find(rest, 0, (token, at) => is(token, 'not') && is(rest[at + 1], 'null')) === rest.length;
  const given = after(rest, 'default');
  const collation = after(rest, 'collate')?.value;
  const charset = after(rest, 'set')?.value ?? collation?.split('_')[0];
  const isConstant = (given?.kind === 'string' || given?.kind === 'number') && family !== 'bytes';
  return {
    name: nameOf(tokens[0]),
    family,
    type,
    size:
      is(rest[0], '(') && /^(decimal|time)$/.test(family)
        ? `(${rest
            .slice(1, closing(rest, 0))
            .map(({ value }) => value)
            .join('')})`
        : '',
    charset: charset ?? after(options, 'charset')?.value,
    collation: collation ?? (charset ? undefined : after(options, 'collate')?.value),
    nullable,
    autoIncrement: has('auto_increment'),
    computed: has('generated') || has('update'),
    generated: has('generated'),
    invisible: has('invisible'),
    fallback: isConstant
      ? given.value
      : (is(given, 'null') || (!given && nullable)) && !has('generated')
        ? null
        : undefined,
  };
}

/** Most collations call differently spelled strings equal, so only the server can compare those. */
function typeOf({ family, collation = '' }: Column): ColumnType {
  if (family === 'integer') return 'integer';
  if (family === 'time') return 'timestamp';
  return family === 'text' && /^utf8mb4_(nopad|0900)_bin$/.test(collation) ? 'text' : 'other';
}

function tableOf(key: string, name: string, sql: string, details: Column[], constraints: Constraint[]): MysqlTable {
  // A key on a prefix or an expression does not name rows by their columns.
  const keys = constraints.filter(({ expression }) => !expression).map(({ columns }) => columns);
  const byName = new Map(details.map((one) => [one.name, one]));
  const isSure = (one: Column | undefined): boolean => one?.nullable === false && one.family !== 'shapeless';
  return {
    key: createHash('sha256').update(key).digest('base64url').slice(0, 10),
    name,
    sql,
    details,
    columns: details.map((one) => one.name),
    types: new Map(details.map((one) => [one.name, typeOf(one)])),
    // An inserted value is known only as the application wrote it.
    varying: new Set(details.filter(({ family }) => family !== 'integer' && family !== 'text').map((one) => one.name)),
    identity: keys.find((columns) => columns.every((one) => isSure(byName.get(one)))) ?? [],
    unique: keys,
    constraints,
    hidesRows: false,
    isPart: false,
    invisible: details.filter(({ invisible }) => invisible).map((one) => one.name),
  };
}

function constraintOf(line: Token[], details: Column[]): Constraint {
  const list = find(line, 0, (token) => is(token, '('));
  const close = closing(line, list);
  const parts = items(line, list + 1, close);
  if (parts.every(([from]) => !is(line[from], '(') && !is(line[from + 1], '(')))
    return { columns: parts.map(([from]) => nameOf(line[from])) };
  const names = line
    .slice(list, close)
    .flatMap((token) => (token.kind === 'name' || token.kind === 'word' ? nameOf(token) : []));
  return { columns: [...new Set(names)].filter((name) => details.some((one) => one.name === name)), expression: true };
}

function viewEntry(
  text: string,
  tokens: Token[],
  mode: Mode,
  table: (details: Column[]) => MysqlTable,
): Entry | undefined {
  const from =
    find(
      tokens,
      find(tokens, 0, (token) => is(token, 'view')),
      (token) => is(token, 'as'),
    ) + 1;
  const end = find(tokens, from + 1, (token, at) => is(token, 'with') && !is(tokens[at + 1], 'rollup'));
  const body = tokens.slice(from, end);
  const view = new Translator(body, mode, () => true).statement(undefined);
  const node = parse(view).statements[0]?.node;
  let select = node && 'SelectStmt' in node ? node.SelectStmt : undefined;
  while (select?.larg) select = select.larg;
  if (!select?.targetList) return undefined;
  // The server writes an alias for each of a view's columns.
  const details = select.targetList.map((target) =>
    column([{ kind: 'name', value: ('ResTarget' in target && target.ResTarget.name) || '', start: 0, end: 0 }], []),
  );
  return {
    kind: 'view',
    table: table(details),
    facts: { view, inherited: false },
    transactional: true,
    spellings: spellingsIn(text, body),
  };
}

/** `owner` tells one connection's temporary tables from another's. */
export function entryOf(
  definition: string,
  store: string,
  schema: string,
  name: string,
  owner: string,
  mode: Mode,
): Entry | undefined {
  // The server fences newer syntax, such as INVISIBLE, in comments that it executes.
  const text = definition.replace(/\/\*M?!\d+ ([^]*?)\*\//g, '$1');
  const { tokens } = lex(text, { ...mode, noBackslashEscapes: false });
  const key = `${store} ${schema}.${name} ${is(tokens[1], 'temporary') ? owner : ''}`;
  const table = (details: Column[], keys: Constraint[] = []): MysqlTable =>
    tableOf(key, name, `${quoteName(schema)}.${quoteName(name)}`, details, keys);
  if (!isKeyword(tokens[1], /^(table|temporary)$/)) return viewEntry(text, tokens, mode, table);
  const open = find(tokens, 0, (token) => is(token, '('));
  const close = closing(tokens, open);
  const options = tokens.slice(close + 1);
  const lines = items(tokens, open + 1, close).map(([from, to]) => tokens.slice(from, to));
  const isOther = (line: Token[]): boolean =>
    isKeyword(line[0], /^(primary|unique|key|fulltext|spatial|vector|constraint|period|check)$/);
  const details = lines.filter((line) => !isOther(line)).map((line) => column(line, options));
  const keys = lines
    .filter((line) => isKeyword(line[0], /^(primary|unique)$/))
    .map((line) => constraintOf(line, details));
  return {
    kind: 'table',
    table: table(details, keys),
    facts: { view: null, inherited: false },
    transactional: after(options, 'engine')?.value === 'innodb',
    spellings: new Map(),
  };
}
