// What a trace's fields leave out and a statement's text still shows. None of it is part of a proof.
import type { Access } from '../trace/events.js';

const named = (column: string): string =>
  `(?<![\\w$])["\`]?${column.replace(/[^\w]/g, (character) => (/[ -~]/.test(character) ? `\\${character}` : character))}["\`]?(?![\\w$])`;
const has = (text: string, pattern: string): boolean => new RegExp(pattern, 'i').test(text);
const whereOf = ({ sql }: Access): string => /\bwhere\b.*/is.exec(sql)?.[0] ?? '';

/** In MySQL a bare `?` may be a parameter. */
export const isLiteral = (access: Access, column: string, mysql: boolean): boolean =>
  has(whereOf(access), `${named(column)}\\s*=\\s*(?:'\\?'|true|false${mysql ? '' : '|\\?'})`);

export const isEquated = ({ sql }: Access, column: string): boolean =>
  has(sql, `${named(column)}\\)*\\s*=|[^<>!]=\\s*(?:\\w+\\()*(?:["\`\\w]+\\.)?${named(column)}`);

export const takesMaximum = ({ sql }: Access, column: string): boolean =>
  has(
    sql,
    `\\bmax\\(\\s*(?:["\`\\w]+\\.)?${named(column)}|order by\\s+(?:["\`\\w]+\\.)?${named(column)}\\s+desc\\s+limit`,
  );

export const aggregates = ({ sql }: Access): boolean => has(sql, '\\b(?:count|sum|min|max|avg)\\s*\\(|\\bgroup by\\b');

export const sums = ({ sql }: Access): boolean => has(sql, '\\b(?:sum|avg)\\s*\\(');

/** The columns that a write's WHERE fixes to one value. */
export function expectedBy(access: Access): string[] {
  const [where, { columns, identity }] = [whereOf(access), access.table];
  const test = access.expects || has(where, '\\bor\\b') ? 'is\\s+null' : '(?:=|is\\s+null)';
  const fixed = columns.filter((column) => !identity.includes(column) && has(where, `${named(column)}\\s*${test}`));
  return [...(access.expects ?? []), ...fixed];
}
