// The server says whether a row matches a condition. An alert must agree with it, or there must be none.
import { expect, test } from 'vitest';
import { onMysql } from '../support/mysql.js';
import { stage } from './stage.js';

const SCHEMA = `CREATE TABLE t (id int AUTO_INCREMENT PRIMARY KEY, a int DEFAULT 9, b int DEFAULT 0, y year DEFAULT 2024,
  e enum('x', 'y') DEFAULT 'y', raw varbinary(4), word varchar(9) DEFAULT 'é', code varchar(9) COLLATE utf8mb4_${onMysql ? '0900' : 'nopad'}_bin DEFAULT '09')`;

/** Two transactions count the matching rows, and then each inserts one: a phantom exactly if the new row matches. */
async function race(condition: string, sqlMode = 'DEFAULT', ...values: number[]) {
  const { a, b, found, gaps } = await stage(SCHEMA);
  const count = `SELECT count(*) AS n FROM t WHERE ${condition}`;
  for (const actor of [a, b]) {
    for (const sql of [`SET sql_mode = ${sqlMode}`, 'BEGIN']) await actor(sql);
    await actor(count, ...values);
  }
  for (const actor of [a, b]) for (const sql of ["INSERT INTO t (raw) VALUES ('a')", 'COMMIT']) await actor(sql);
  const verdict = [...(await found()), ...Object.keys(await gaps())].join();
  const [{ n }] = (await a(count, ...values)) as [{ n: number }];
  return { matches: n > 0, verdict };
}

test.each([
  ['a > 1 <=> b', 'unparsed'],
  ['a > CASE WHEN b = 0 THEN 1 END <=> b', 'unparsed'],
  ['b BETWEEN 0 AND 5 <=> 0', 'unparsed'],
  ['a <=> 1 IN (0)', 'unparsed'],
  ['NOT a = 1', 'unparsed', "'HIGH_NOT_PRECEDENCE'"],
  ['a <> 0x09', 'possible phantom'],
  ['a - 0x09 > 0', 'possible phantom'],
  ['e <> 2', 'possible phantom'],
  ['y <> 24', 'possible phantom'],
  ["word = _latin1'é'", 'possible phantom'],
  ['code <> 9', ''],
  ['(a > 1) <=> b', ''],
])('a row that fails %s gives no alert', async (condition, verdict, sqlMode = undefined) => {
  expect(await race(condition, sqlMode)).toEqual({ matches: false, verdict });
});

test.each([
  'b <=> 0 AND a BETWEEN 1 AND 9 AND (a > 1) <=> 1',
  "raw = 0x61 AND e IN ('y') AND y = 2024",
  'a',
  'code = 9',
])('a row that passes %s gives one', async (condition) => {
  expect(await race(condition)).toEqual({ matches: true, verdict: 'alert phantom' });
});

test('a bound number is a DOUBLE', async () => {
  expect(await race('b + ? + ? = ?', 'DEFAULT', 0.1, 0.2, 0.3)).toEqual({ matches: false, verdict: '' });
  expect(await race('b + ? + ? > ?', 'DEFAULT', 0.1, 0.2, 0.3)).toEqual({ matches: true, verdict: 'alert phantom' });
});

test('an assignment is no comparison', async () => {
  const { a, gaps } = await stage(SCHEMA);
  await a('UPDATE t SET a = b <=> 0 WHERE a <=> 9');
  expect(await gaps()).toEqual({});
});
