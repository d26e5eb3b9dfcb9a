// Respells a MySQL statement in PostgreSQL's syntax, so that one parser and one analyser serve both. The result is
// only ever analysed. What has no counterpart fails to parse there, and the statement then passes through.
import { quoteName } from '../../sql/syntax/names.js';
import { nameOf, type Clauses, type InsertClauses } from './clauses.js';
import { groupsDifferently } from './grouping.js';
import { closing, find, is, isConstant, isKeyword, items, type Mode, type Token } from './lexer.js';

/** Stands for a value that cannot be computed again. */
export const UNKNOWN_FUNCTION = 'isowatch unknown';
export const INTERVAL_PREFIX = 'interval ';
const UNTRANSLATABLE = '{';

const DROPPED = /^(sql_calc_found_rows|sql_(no_)?cache|sql_(small|big|buffer)_result|high_priority)$/;
/** Names in MySQL, keywords in PostgreSQL. */
const RESERVED =
  /^(json_\w+|user|only|array|do|placing|session_user|system_user|variadic|analyse|deferrable|initially|a?symmetric|freeze|verbose|isnull|notnull|ilike|similar|overlaps|authorization|collation|concurrently|full|tablesample|current_(role|schema|catalog)|timestamp|time|char|nchar)$/;
const UNIT = /^(microsecond|second|minute|hour|day|week|month|quarter|year)(_\w+)?$/;
const ENDS_BY_LIST = /^(limit|having|for|lock|union|window|with|separator|rows|range|\))$/;
const SPELLINGS = new Map([
  ['&&', 'and'],
  ['regexp', '~'],
  ['rlike', '~'],
  ['distinctrow', 'distinct'],
  ['separator', ','],
  ...['!', '^', '~', '|', '&', '<<', '>>', ':=', '[', '$'].map((symbol): [string, string] => [symbol, UNTRANSLATABLE]),
]);

/** The places of the numbers in `ORDER BY 2`, which are part of the statement's structure. */
export function ordinalsIn(tokens: Token[]): number[] {
  return tokens.flatMap((token, at) => {
    if (!is(token, 'by')) return [];
    const end = find(tokens, at, (next) => isKeyword(next, ENDS_BY_LIST) || is(next, 'order'));
    return items(tokens, at + 1, end).flatMap(([from]) => (tokens[from]?.kind === 'number' ? [from] : []));
  });
}

export class Translator {
  readonly #tokens: Token[];
  readonly #mode: Mode;
  readonly #inline: (place: number) => boolean;
  #newRow: string | undefined;

  /** A constant becomes the parameter numbered after its place, unless it is to stay `inline`. */
  constructor(tokens: Token[], mode: Mode, inline: (place: number) => boolean) {
    this.#tokens = tokens;
    this.#mode = mode;
    this.#inline = inline;
  }

  statement(clauses: Clauses | undefined): string {
    if (!clauses) return this.#range(0, this.#tokens.length);
    if (clauses.kind === 'insert') return this.#insert(clauses);
    const { table, assignments, where, tail } = clauses;
    const head = assignments
      ? `update ${this.#range(...table)} set ${this.#assignments(assignments, where ?? tail)}`
      : `delete from ${this.#range(...table)}`;
    return `${head} ${this.#range(where ?? tail, tail)}`;
  }

  #insert({ table, rows, source: { form, from, to }, alias, assignments, ignores }: InsertClauses): string {
    const tokens = this.#tokens;
    // Only the expressions matter: they may hold subqueries.
    const cells = (lists: [number, number][]): string[] =>
      lists.flatMap(([start, end]) => (end > start + 1 ? [this.#range(start, end)] : []));
    const listed =
      form === 'set'
        ? cells(
            items(tokens, from + 1, to).map(([start, end]) => [
              find(tokens, start, (token) => is(token, '=')) + 1,
              end,
            ]),
          )
        : form === 'values' && rows.some((row) => row.includes(undefined))
          ? items(tokens, from + 1, to).flatMap(([start, end]) => cells(items(tokens, start + 1, end - 1)))
          : [];
    const source = form === 'select' ? this.#range(from, to) : `values (${['default', ...listed].join(', ')})`;
    this.#newRow = alias ?? '';
    const conflict = assignments
      ? `on conflict (x) do update set ${this.#assignments(assignments, tokens.length)}`
      : ignores
        ? 'on conflict do nothing'
        : '';
    return `insert into ${this.#range(...table)} ${source} ${conflict}`;
  }

  #assignments(from: number, to: number): string {
    return items(this.#tokens, from, to)
      .map(([start, end]) => {
        const equals = find(this.#tokens, start, (token) => is(token, '='));
        return `${this.#token(equals - 1)} = ${this.#range(equals + 1, end)}`;
      })
      .join(', ');
  }

  #range(from: number, to: number): string {
    if (groupsDifferently(this.#tokens.slice(from, to), this.#mode)) return UNTRANSLATABLE;
    const parts: string[] = [];
    for (let at = from; at < to;) {
      const [text, next] = this.#phrase(at) ?? [this.#token(at), at + 1];
      parts.push(text);
      at = next;
    }
    return parts.join(' ');
  }

  /** What takes several tokens: its translation, and the place after it. */
  #phrase(at: number): [string, number] | undefined {
    const tokens = this.#tokens;
    const [token, next] = [tokens[at], tokens[at + 1]];
    if (token?.kind !== 'word' || is(tokens[at - 1], '.')) return undefined;
    const word = token.value;
    if (word === 'limit' && is(tokens[at + 2], ',')) return [`offset ${this.#token(at + 1)} limit`, at + 3];
    if (word === 'lock' && is(next, 'in')) return ['for share', at + 4];
    if (word === 'wait' && isConstant(next)) return ['', at + 2];
    if (word === 'from' && is(next, 'dual')) return ['', at + 2];
    if (word === 'as' && next?.kind === 'string') return ['as "?"', at + 2];
    if (word === 'not' && isKeyword(next, /^(regexp|rlike)$/)) return ['!~', at + 2];
    if (/^(use|force|ignore)$/.test(word) && isKeyword(next, /^(index|key)$/)) {
      return [
        '',
        closing(
          tokens,
          find(tokens, at, (one) => is(one, '(')),
        ) + 1,
      ];
    }
    if (word === 'interval') {
      const unit = find(tokens, at + 1, (one, place) => place > at + 1 && isKeyword(one, UNIT));
      return [`${quoteName(INTERVAL_PREFIX + nameOf(tokens[unit]))}(${this.#range(at + 1, unit)})`, unit + 1];
    }
    if (!is(next, '(')) return undefined;
    // It would pass for an alias, and the search for one of the whole table.
    if (word === 'partition') return [UNTRANSLATABLE, at + 1];
    const close = closing(tokens, at + 1);
    if (/^values?$/.test(word) && this.#newRow !== undefined) return [`excluded.${this.#token(close - 1)}`, close + 1];
    if (/^(current_(timestamp|date|time)|localtime(stamp)?)$/.test(word)) return ['now()', close + 1];
    if (word !== 'cast' && word !== 'convert') return undefined;
    const type = find(tokens, at + 2, (one) => isKeyword(one, /^(as|using|,|\))$/));
    return [`${quoteName(UNKNOWN_FUNCTION)}(${this.#range(at + 2, type)})`, close + 1];
  }

  #token(at: number): string {
    const tokens = this.#tokens;
    const token = tokens[at];
    if (!token) return UNTRANSLATABLE;
    const { kind, value } = token;
    if (isConstant(token) && !this.#inline(at)) return `$${at + 1}`;
    if (kind === 'string') return `'${value.replaceAll("'", "''")}'`;
    if (kind === 'variable' || kind === 'bytes') return `${quoteName(UNKNOWN_FUNCTION)}()`;
    if (kind === 'number') return value;
    if (kind !== 'symbol' && nameOf(token) === this.#newRow && is(tokens[at + 1], '.')) return 'excluded';
    if (kind === 'name' || (kind === 'word' && (RESERVED.test(value) || /^[\d$]/.test(value))))
      return quoteName(nameOf(token));
    if (value === '||') return this.#mode.pipesAsConcat ? UNTRANSLATABLE : 'or';
    if (value === 'mod' && !is(tokens[at + 1], '(')) return '%';
    if (value === 'straight_join') return is(tokens[at - 1], 'select') ? '' : 'join';
    if (/^(true|false)$/.test(value) && !isKeyword(tokens[at - 1], /^(is|not)$/))
      return this.#inline(at) ? `${+(value === 'true')}` : `$${at + 1}`;
    return DROPPED.test(value) ? '' : (SPELLINGS.get(value) ?? value);
  }
}
