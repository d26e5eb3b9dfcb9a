import { statementCache } from '../../shared/bounded-cache.js';
import { display } from '../../sql/syntax/lexer.js';
import { parse, unparsedDisplay, type Statement as Parsed } from '../../sql/syntax/parser.js';
import { clausesOf, type Clauses } from './clauses.js';
import { is, isKeyword, lex, type Mode, type Token } from './lexer.js';
import { kindOf, type StatementKind } from './statement-kind.js';
import { ordinalsIn, Translator } from './translate.js';

const LONGEST_TEXT = 500_000;

/** Shared by all texts that differ only in literals. */
export interface Statement extends StatementKind {
  sql: string;
  parsed?: Parsed;
  clauses?: Clauses;
  /** The analyser folds names to lower case, which a table's name must not be. */
  spellings: Map<string, string>;
  /** It asks for ROW_COUNT() or FOUND_ROWS(). */
  readsCounters: boolean;
  /** It calls a lock function, or is LOCK TABLES or UNLOCK TABLES. */
  locks?: 'names' | 'tables' | 'no tables';
}

/** A statement as it stands in one text. */
export interface Written {
  statement: Statement;
  tokens: Token[];
}

const byShape = statementCache<Statement>();

export const COUNTER = /^(row_count|found_rows)$/;

export const LOCK_FUNCTION = /^(get_lock|release_lock|release_all_locks)$/;

function locksIn(tokens: Token[]): Statement['locks'] {
  const [first, second] = tokens;
  if (isKeyword(first, /^(un)?lock$/) && isKeyword(second, /^tables?$/))
    return is(first, 'lock') ? 'tables' : 'no tables';
  const runsCalls = isKeyword(first, /^(select|do|set)$/);
  return runsCalls && tokens.some((token) => isKeyword(token, LOCK_FUNCTION)) ? 'names' : undefined;
}

export const setsMode = (tokens: Token[]): boolean => tokens.some(({ value }) => /sql_mode$/i.test(value));

/** A name that follows FROM or the like is the likeliest to be a table's. */
export function spellingsIn(text: string, tokens: Token[]): Map<string, string> {
  const spellings = new Map<string, string>();
  for (const [at, token] of tokens.entries()) {
    if (token.kind !== 'word' && token.kind !== 'name') continue;
    const spelled = token.kind === 'name' ? token.value : text.slice(token.start, token.end);
    const lead = tokens[is(tokens[at - 1], '.') ? at - 3 : at - 1];
    if (isKeyword(lead, /^(from|join|update|into)$/) || !spellings.has(spelled.toLowerCase()))
      spellings.set(spelled.toLowerCase(), spelled);
  }
  return spellings;
}

function describe(text: string, tokens: Token[], shape: string[], ordinals: number[], mode: Mode): Statement {
  const kind = kindOf(tokens);
  // A password or a routine's body can hide in any word of other statements.
  const sql = kind.data || kind.gap ? display(shape) : (tokens[0]?.value ?? '');
  const readsCounters = tokens.some((token, at) => isKeyword(token, COUNTER) && is(tokens[at + 1], '('));
  const statement: Statement = { ...kind, sql, spellings: new Map(), readsCounters, locks: locksIn(tokens) };
  if (statement.locks === 'tables') return { ...statement, sql: display(shape), spellings: spellingsIn(text, tokens) };
  if (!kind.data) return statement;
  const clauses = kind.data === 'write' ? clausesOf(tokens) : undefined;
  const translated = new Translator(tokens, mode, (place) => ordinals.includes(place));
  const [parsed] = kind.data === 'write' && !clauses ? [] : parse(translated.statement(clauses)).statements;
  if (parsed?.data) return { ...statement, parsed, clauses, spellings: spellingsIn(text, tokens) };
  if (kind.data === 'write' && !clauses) return { ...statement, gap: 'unsupported-statement' };
  return { ...statement, gap: 'unparsed', sql: unparsedDisplay(text.slice(tokens[0]?.start)) };
}

function statementOf(text: string, tokens: Token[], shape: string[], mode: Mode): Statement {
  const ordinals = ordinalsIn(tokens);
  const key = `${+mode.ansiQuotes}${+mode.pipesAsConcat}${+mode.highNot}${ordinals.map((place) => tokens[place]?.value).join()}\0${shape.join('')}`;
  return byShape.get(key) ?? byShape.set(key, describe(text, tokens, shape, ordinals, mode));
}

function unreadable(text: string, tokens: Token[]): Written[] {
  const { commitsFirst, changes = tokens.length === 0 ? 'session' : undefined } = kindOf(tokens);
  const kind: StatementKind = { commitsFirst, changes, gap: 'unparsed', compound: true };
  return [{ statement: { ...kind, sql: unparsedDisplay(text), spellings: new Map(), readsCounters: false }, tokens }];
}

/** A text that holds a compound statement counts as that one statement. */
export function statementsIn(text: string, mode: Mode): Written[] {
  const { tokens, shape, readable } = lex(text.slice(0, text.length > LONGEST_TEXT ? 100 : undefined), mode);
  if (!readable || text.length > LONGEST_TEXT) return unreadable(text, tokens);
  const found: Written[] = [];
  for (let from = 0, to = 0; from < tokens.length; from = ++to) {
    while (to < tokens.length && !is(tokens[to], ';')) to++;
    if (to === from) continue;
    const own = to - from === tokens.length ? tokens : tokens.slice(from, to);
    const statement = statementOf(text, own, shape.slice(from, to), mode);
    if (statement.compound) return from === 0 ? [{ statement, tokens }] : unreadable(text, []);
    // The server reads what follows under the new mode, where a name may be a string, and a string may end elsewhere.
    if (statement.changes === 'session' && setsMode(own) && /["\\]/.test(text.slice(tokens[to]?.end ?? text.length)))
      return unreadable(text, []);
    found.push({ statement, tokens: own });
  }
  return found;
}
