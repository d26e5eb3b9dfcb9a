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

export const totals = ({ sql }: Access): boolean => has(sql, '\\b(?:count|sum|avg)\\s*\\(');

export const testedBy = (access: Access): string[] =>
  access.table.columns.filter((column) => has(whereOf(access), named(column)));

/** An upsert that would add to a row that is there. Its access says so only in the runs that found one. */
export const addsOnConflict = ({ sql }: Access): boolean =>
  has(
    sql,
    '\\b(?:do\\s+update\\s+set|duplicate\\s+key\\s+update)\\s+(["`\\w]+)\\s*=\\s*(?:(?!excluded)["`\\w]+\\.)?\\1\\s*[+-]',
  );

export const isLimited = ({ sql }: Access): boolean => has(sql, '\\blimit\\b|\\bfetch\\s+(?:first|next)\\b');

/** The columns that a write's WHERE fixes to one value, or tests as a state which the write then leaves. */
export function expectedBy(access: Access): string[] {
  const [where, { columns, identity }] = [whereOf(access), access.table];
  const test = access.expects || has(where, '\\bor\\b') ? 'is\\s+null' : '(?:=|is\\s+null)';
  const fixed = columns.filter((column) => !identity.includes(column) && has(where, `${named(column)}\\s*${test}`));
  const states = (has(where, '\\bor\\b') ? [] : (access.guard ?? [])).filter(
    (it) =>
      access.columns.includes(it) &&
      has(
        where,
        `${named(it)}\\s*(?:<>|!=|(?:not\\s+)?in\\b|is\\s+(?:distinct|(?:not\\s+)?(?:true|false))|and\\b|returning\\b|;|$)`,
      ) &&
      has(access.sql.slice(0, -where.length), `${named(it)}\\s*=\\s*(?:'\\?'|true|false)`) &&
      !has(where, `[<>]=?\\s*(?:["\`\\w]+\\.)?${named(it)}`),
  );
  return [...(access.expects ?? []), ...fixed, ...states];
}
