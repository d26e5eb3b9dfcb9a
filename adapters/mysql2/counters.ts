// ROW_COUNT() and FOUND_ROWS() describe the last statement, which may have been one of isowatch's own.
import type { Edit } from '../sql/edited-text.js';
import { quoteName } from './definition.js';
import { closing, find, is, isKeyword, items, type Token } from './text/lexer.js';
import { COUNTER, type Written } from './text/statements.js';

/** The two columns that go first in the first query after one of the application's. */
export const COUNTERS = 'ROW_COUNT(), FOUND_ROWS()';

const MODIFIER = /^(all|distinct|distinctrow|high_priority|straight_join|sql_\w+)$/;
const AFTER_LIST = /^(from|into|where|group|having|order|limit|union|except|intersect|for|lock)$/;
const ENDS_EXPRESSION = /^(end|null|true|false|unknown)$/;
const OPERATOR = /^(and|or|xor|not|is|div|mod|like|rlike|regexp|between|collate|escape|binary)$/;

/** An alias follows AS, or straight after something that is complete. */
function endsInAlias(before: Token | undefined, last: Token): boolean {
  if (!/^(name|word|string)$/.test(last.kind) || isKeyword(last, ENDS_EXPRESSION)) return false;
  return before?.kind === 'symbol' ? is(before, ')') : !isKeyword(before, OPERATOR);
}

/** A result column without an alias is named by its text, which must not show the change. */
function keepNames(text: string, tokens: Token[], changed: number[]): Edit[] {
  const lists = [...tokens.keys()].filter((place) => is(tokens[place], 'select'));
  return lists.flatMap((select) => {
    const start = find(tokens, select + 1, (token) => !isKeyword(token, MODIFIER));
    const end = find(tokens, start, (token) => is(token, ')') || isKeyword(token, AFTER_LIST));
    return items(tokens, start, end).flatMap(([from, to]) => {
      const [first, last] = [tokens[from], tokens[to - 1]];
      if (!first || !last || endsInAlias(tokens[to - 2], last)) return [];
      if (!changed.some((place) => place >= from && place < to)) return [];
      return [{ at: last.end, text: ` AS ${quoteName(text.slice(first.start, last.end))}` }];
    });
  });
}

/** What the two would give had isowatch asked nothing. Each is unset while the server's own is right. */
export class Counters {
  #values: { row_count?: string; found_rows?: string } = {};

  get areSaved(): boolean {
    return this.#values.row_count !== undefined;
  }

  save(rowCount: string | null | undefined, foundRows: string | null | undefined): void {
    this.#values.row_count ??= rowCount ?? undefined;
    this.#values.found_rows ??= foundRows ?? undefined;
  }

  /** One of the application's statements has run. Any SELECT in it sets FOUND_ROWS(), and on MySQL so does an UPDATE. */
  ran(setsFoundRows: boolean): void {
    this.#values = setsFoundRows ? {} : { found_rows: this.#values.found_rows };
  }

  /** Puts the saved values into the first statement of a text, and FOUND_ROWS() into those up to its first query. */
  edits(text: string, statements: Written[]): Edit[] {
    const firstQuery = statements.findIndex(({ statement }) => statement.data === 'query');
    return statements.flatMap(({ statement, tokens }, index) => {
      if (
        !statement.readsCounters ||
        !(statement.data || statement.changes === 'session' || statement.gap) ||
        statement.commitsFirst
      )
        return [];
      const valueAt = (place: number): string | undefined => {
        if (!isKeyword(tokens[place], COUNTER) || !is(tokens[place + 1], '(')) return undefined;
        if (is(tokens[place], 'row_count')) return index === 0 ? this.#values.row_count : undefined;
        return firstQuery < 0 || index <= firstQuery ? this.#values.found_rows : undefined;
      };
      const changed = [...tokens.keys()].filter((place) => valueAt(place) !== undefined);
      const edits = changed.flatMap((place): Edit[] => [
        // The call stays, to give the result its type.
        { at: tokens[place]?.start ?? 0, text: `IF(1, ${valueAt(place)}, ` },
        { at: tokens[closing(tokens, place + 1)]?.end ?? 0, text: ')' },
      ]);
      return [...edits, ...keepNames(text, tokens, changed)];
    });
  }
}
