// MySQL's writes return no rows, so each appends them to a user variable while it holds their locks.
import type { Value } from '../shared/captured.js';
import type { Edit } from '../sql/edited-text.js';
import { Unobservable } from '../sql/syntax/analysis.js';
import { quoteName, type Column, type MysqlTable } from './definition.js';
import type { Clauses } from './text/clauses.js';
import type { Token } from './text/lexer.js';

export const VARIABLE = '@isowatch';
/** Under EMPTY_STRING_IS_NULL, `''` is not. */
const EMPTY = 'SPACE(0)';
/** Each row copies all that came before it, so the list is kept short. */
const LONGEST_LIST = 100_000;
/** Longer values are not kept. */
export const LONGEST_VALUE = 400;

/** The row before an update or delete, the columns that an update set, or just an insert's position. */
type Side = 'o' | 'n' | 'p';

export interface Captured {
  side: Side;
  position: string;
  fields: string[];
}

function field({ name, family }: Column, qualifier: string): string {
  if (family === 'shapeless') return "'?'";
  const value = qualifier + quoteName(name);
  const text = family === 'bytes' ? value : `CONVERT(${value} USING utf8mb4)`;
  const isShort = family === 'integer' || family === 'decimal' || family === 'time';
  return `IFNULL(HEX(${isShort ? text : `LEFT(${text}, ${LONGEST_VALUE + 1})`}), '-')`;
}

export function valueOf({ family }: Column, hex: string | undefined): Value {
  if (hex === '-') return null;
  if (hex === undefined || hex === '?') return undefined;
  const text = family === 'bytes' ? hex.toLowerCase() : Buffer.from(hex, 'hex').toString();
  return text.length > LONGEST_VALUE ? undefined : text;
}

/** An expression that is always false, and appends one entry. UUID_SHORT() counts up across the whole server. */
function append(statement: number, side: Side, fields: string[]): string {
  const entry = `CONCAT_WS(',', ';${statement}', '${side}', ${['UUID_SHORT()', ...fields].join(', ')})`;
  return `((${VARIABLE} := IF(LENGTH(${VARIABLE}) > ${LONGEST_LIST}, ${VARIABLE}, CONCAT(IFNULL(${VARIABLE}, ${EMPTY}), ${entry}))) IS NULL)`;
}

/** Each statement's entries, by its place in the text. */
export function parseCaptures(text: string): { entries: Map<number, Captured[]>; full: boolean } {
  const entries = new Map<number, Captured[]>();
  for (const entry of text.split(';').slice(1)) {
    const [statement, side, position = '', ...fields] = entry.split(',');
    const captured: Captured = { side: side === 'o' || side === 'n' ? side : 'p', position, fields };
    if (!entries.get(Number(statement))?.push(captured)) entries.set(Number(statement), [captured]);
  }
  return { entries, full: text.length > LONGEST_LIST };
}

/** A value of these passes through IF() unchanged. The earlier, the surer. */
const CARRIERS = [
  /int$/,
  /char$|text$|binary$|blob$/,
  /^decimal$|^double$|^json$/,
  /^(date|datetime|time|year|uuid|inet.)$/,
  /^(enum|set|timestamp|float)$/,
];

/** What is added to one write. */
export class Capture {
  readonly table: MysqlTable;
  /** The columns that it sets, in the order of its `n` entries. */
  readonly set: Column[];
  readonly #clauses: Clauses;
  readonly #texts: [string, string][] = [];

  constructor(table: MysqlTable, clauses: Clauses, columns: string[]) {
    this.table = table;
    this.#clauses = clauses;
    this.set = table.details.filter(({ name }) => columns.includes(name));
    if (this.set.length < columns.length) throw new Unobservable('unknown-table');
    if (clauses.assignments && !this.#carrier) throw new Unobservable('unsupported-statement');
  }

  /** It is one that the statement sets anyway, so grants, triggers and ON UPDATE columns notice nothing. */
  get #carrier(): Column | undefined {
    return CARRIERS.flatMap((pattern) => this.set.filter(({ type, generated }) => !generated && pattern.test(type)))[0];
  }

  /** The type of the column that is assigned to itself. Strict mode can refuse that for a value that is already stored. */
  get carrierType(): string | undefined {
    return this.#clauses.assignments === undefined ? undefined : this.#carrier?.type;
  }

  #around(place: number): [string, string] {
    const { details, sql } = this.table;
    // The SELECT of an upsert may have columns of the same names.
    const qualifier = this.#clauses.kind === 'insert' ? `${sql}.` : '';
    const old = append(
      place,
      'o',
      details.map((column) => field(column, qualifier)),
    );
    if (this.#clauses.kind === 'delete') return ['', `NOT ${old}`];
    const carrier = qualifier + quoteName(this.#carrier?.name ?? '');
    const assignment = (capture: string): string => `${carrier} = IF(${capture}, ${carrier}, ${carrier})`;
    return [
      `${assignment(old)}, `,
      `, ${assignment(
        append(
          place,
          'n',
          this.set.map((column) => field(column, qualifier)),
        ),
      )}`,
    ];
  }

  /** The edits, and how many assignments to the variable they hold. `wrapped`: a constant that takes the position. */
  edits(tokens: Token[], place: number, wrapped: number | undefined): { edits: Edit[]; assignments: number } {
    const clauses = this.#clauses;
    const before = (token: number, text: string): Edit => ({ at: tokens[token]?.start ?? 0, text });
    const after = (token: number, text: string): Edit => ({ at: tokens[token - 1]?.end ?? 0, text });
    const edits =
      wrapped === undefined ? [] : [before(wrapped, `IF(${append(place, 'p', [])}, NULL, `), after(wrapped + 1, ')')];
    const wraps = edits.length / 2;
    if (clauses.kind === 'insert' && !clauses.assignments) return { edits, assignments: wraps };
    const [first, last] = (this.#texts[place] ??= this.#around(place));
    if (clauses.assignments) {
      const end = clauses.kind === 'insert' ? tokens.length : (clauses.where ?? clauses.tail);
      return { edits: [...edits, before(clauses.assignments, first), after(end, last)], assignments: wraps + 2 };
    }
    const { where, tail } = clauses.kind === 'insert' ? { where: undefined, tail: 0 } : clauses;
    return {
      edits: where ? [before(where + 1, '('), after(tail, `) AND ${last}`)] : [after(tail, ` WHERE ${last}`)],
      assignments: 1,
    };
  }
}
