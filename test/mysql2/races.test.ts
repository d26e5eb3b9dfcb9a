import callbacks from 'mysql2';
import mysql from 'mysql2/promise';
import { describe, expect, onTestFinished, test } from 'vitest';
import { isowatch } from '../pg/stage.js';
import { onMysql } from '../support/mysql.js';
import { stage, type Actor } from './stage.js';

const ACCOUNTS = `
  CREATE TABLE Account (id int AUTO_INCREMENT PRIMARY KEY, owner varchar(20) UNIQUE, balance int NOT NULL DEFAULT 0, tier int);
  INSERT INTO Account VALUES (1, 'Zoë', 100, 1), (2, '北', 100, 1);
  CREATE VIEW rich AS SELECT owner AS who, balance AS funds FROM Account WHERE balance > 0 AND owner <> 'x'`;
const READ = 'SELECT balance FROM Account WHERE id = 1';
const WRITE = 'UPDATE Account SET balance = 90 WHERE id = 1';

type Step = string | ((actor: Actor, turn: number) => Promise<unknown>);
const take = (step: Step, actor: Actor, turn: number) =>
  typeof step === 'string' ? actor(step.replaceAll('#', `${turn}`)) : step(actor, turn);

/** Both read, then each writes and commits in turn. `#` is the actor's number. */
async function overlap(actors: Actor[], read: Step, write: Step, begin = 'BEGIN') {
  for (const [turn, actor] of actors.entries()) {
    await actor(begin);
    await take(read, actor, turn + 1);
  }
  for (const [turn, actor] of actors.entries()) {
    await take(write, actor, turn + 1).catch(() => {});
    await actor('COMMIT');
  }
}

describe('at REPEATABLE READ', () => {
  test.each<[string, Step, Step]>([
    ['an update that changes nothing', READ, WRITE],
    [
      'prepared statements',
      (q) => q('SELECT * FROM Account WHERE id = ?', 1),
      (q) => q('UPDATE Account SET balance = ? WHERE id = ?', 5, 1),
    ],
    ['a case-insensitive search', `SELECT balance FROM Account WHERE owner = 'ZOE'`, WRITE],
    ['a view', `SELECT funds FROM rich WHERE who = "Zoë"`, WRITE],
    [
      'an upsert',
      READ,
      onMysql
        ? 'INSERT INTO Account (id, balance) VALUES (1, 5) AS new ON DUPLICATE KEY UPDATE balance = new.balance'
        : 'INSERT INTO Account (id, balance) VALUES (1, 5) ON DUPLICATE KEY UPDATE balance = VALUES(balance)',
    ],
    ['REPLACE', READ, 'REPLACE INTO Account (id, balance) VALUES (1, 5)'],
    ['several statements in one text', `SELECT 1; ${READ}`, `DO 0; ${WRITE}; SELECT 2`],
  ])('a lost update is found with %s', async (_name, read, write) => {
    const { a, b, monitor } = await stage(ACCOUNTS);
    await overlap([a, b], read, write);
    expect((await monitor.report()).findings).toMatchObject([
      { kind: 'lost-update', status: 'alert', boundary: 'pc-si', count: 1 },
    ]);
  });

  test('a lost update is found without BEGIN when autocommit is off', async () => {
    const { a, b, found } = await stage(ACCOUNTS);
    await overlap([a, b], READ, WRITE, 'SET autocommit = 0');
    expect(await found()).toEqual(['alert lost-update']);
  });

  test.each([
    ['SELECT count(*) FROM Account WHERE tier = 2', 'INSERT INTO Account (tier) VALUES (2)', ['alert phantom']],
    ['SELECT count(*) FROM Account WHERE tier = 1#', 'INSERT INTO Account (tier) VALUES (1#)', []],
    [
      `SELECT id FROM Account WHERE LOWER(owner) LIKE 'new%' LIMIT 1`,
      `INSERT INTO Account SET owner = 'NEW#'`,
      ['alert phantom'],
    ],
    ['SELECT MAX(tier) + 1 FROM Account', 'INSERT INTO Account (tier) VALUES (2)', ['alert phantom']],
    ['SELECT MAX(tier) + 1 FROM Account', 'INSERT INTO Account (tier) VALUES (0)', []],
    [
      'SELECT count(*) FROM Account x JOIN Account y ON x.tier = y.tier WHERE x.balance < 50',
      'UPDATE Account SET balance = 0 WHERE id = #',
      ['alert phantom'],
    ],
    ['SELECT sum(balance) FROM Account', 'UPDATE Account SET balance = 0 WHERE id = #', ['alert write-skew']],
    [READ, 'UPDATE Account SET tier = 5 WHERE id = 1', []],
    [READ, 'UPDATE Account SET balance = balance - 1 WHERE id = 1', ['benign lost-update']],
  ])('%s, then %s', async (read, write, expected) => {
    const { a, b, found } = await stage(ACCOUNTS);
    await overlap([a, b], read, write);
    expect(await found()).toEqual(expected);
  });

  test('plain reads keep their snapshot while a locking read sees the latest row', async () => {
    const { a, b, monitor } = await stage(ACCOUNTS);
    await a('BEGIN');
    await a(READ);
    await b(WRITE);
    await a(READ);
    await a('COMMIT');
    expect((await monitor.report()).findings).toEqual([]);
    await a('BEGIN');
    await a(READ);
    await b('UPDATE Account SET balance = 1 WHERE id = 1');
    await a(`${READ} LOCK IN SHARE MODE`);
    await a('COMMIT');
    expect((await monitor.report()).findings).toMatchObject([{ kind: 'non-repeatable-read' }]);
  });

  test.each([
    [['SET TRANSACTION ISOLATION LEVEL READ COMMITTED'], 1],
    [["SET @@$level = 'READ-COMMITTED'"], 1],
    [["SET @@session.$level = 'READ-COMMITTED'"], 2],
    [["SET $level = 'READ-COMMITTED'"], 2],
    [["SET @@$level = 'READ-COMMITTED'", "SET SESSION $level = 'REPEATABLE-READ'"], 0],
  ])('%j lowers the level of the next %i of two transactions', async (steps, lowered) => {
    const { a, b, monitor } = await stage(ACCOUNTS);
    const [variable] = (await a("SHOW VARIABLES LIKE 't%\\_isolation'")) as { Variable_name: string }[];
    await a(READ);
    for (const step of steps) await a(step.replace('$level', variable!.Variable_name));
    let changes = 0;
    for (const balance of [1, 2]) {
      await a('BEGIN');
      const before = JSON.stringify(await a(READ));
      await b('UPDATE Account SET balance = ? WHERE id = 1', balance);
      if (JSON.stringify(await a(READ)) !== before) changes++;
      await a('COMMIT');
    }
    expect([changes, (await monitor.report()).findings]).toMatchObject([
      lowered,
      lowered > 0 ? [{ kind: 'non-repeatable-read', count: lowered }] : [],
    ]);
  });
});

describe('the outcome is the server’s', () => {
  test.each([
    ['ROLLBACK', ['ROLLBACK'], []],
    ['a savepoint', ['ROLLBACK TO SAVEPOINT s', 'COMMIT'], []],
    [
      'an error that undoes only its statement',
      ['INSERT INTO Account (id) VALUES (2)', 'COMMIT'],
      ['alert lost-update'],
    ],
    ['DDL, which commits', ['CREATE TABLE other (id int)', 'ROLLBACK'], ['alert lost-update']],
    ['DDL that fails, and commits all the same', ['CREATE TABLE Account (id int)', 'ROLLBACK'], ['alert lost-update']],
    ['a second BEGIN, which commits', ['BEGIN', 'ROLLBACK'], ['alert lost-update']],
  ])('after %s', async (_name, steps, expected) => {
    const { a, b, found } = await stage(ACCOUNTS);
    await b('BEGIN');
    await b(READ);
    await a(WRITE);
    await b('SAVEPOINT s');
    await b(WRITE);
    for (const step of steps) await b(step).catch(() => {});
    expect(await found()).toEqual(expected);
  });

  test('a deadlock victim is aborted, though its COMMIT succeeds', async () => {
    const { a, b, monitor } = await stage(ACCOUNTS, 'SERIALIZABLE');
    for (const actor of [a, b]) await actor(`BEGIN; ${READ}`);
    const { done } = await a.blocked(WRITE);
    const results = [await b(WRITE).catch((error: unknown) => error), await done];
    expect(results).toContainEqual(expect.objectContaining({ errno: 1213 }));
    for (const actor of [a, b]) await actor('COMMIT');
    expect(await monitor.report()).toMatchObject({ findings: [], transactions: 1, aborted: 1 });
  });

  test('a lock timeout leaves the transaction open', async () => {
    const { a, b, c, found } = await stage(ACCOUNTS);
    await b(`SET innodb_lock_wait_timeout = 1; BEGIN`);
    await b(READ);
    await a(WRITE);
    await c('BEGIN; UPDATE Account SET tier = 2 WHERE id = 2');
    await expect(b('UPDATE Account SET tier = 3 WHERE id = 2')).rejects.toMatchObject({ errno: 1205 });
    await b(`${WRITE}; COMMIT`);
    expect(await found()).toEqual(['alert lost-update']);
  });
});

test.each([
  ['ROLLBACK', 'alert dirty-read'],
  ['UPDATE Account SET balance = 1 WHERE id = 1; COMMIT', 'alert intermediate-read'],
  ['COMMIT', undefined],
])('at READ UNCOMMITTED, a read of a write that is followed by %s', async (end, expected) => {
  const { a, b, found } = await stage(ACCOUNTS, 'READ UNCOMMITTED');
  await a(`BEGIN`);
  await a(WRITE);
  expect(await b(READ)).toEqual([{ balance: 90 }]);
  await a(end);
  expect(await found()).toEqual(expected ? [expected] : []);
});

test.each<[string, (url: string) => { client: object; query(sql: string): Promise<unknown>; end(): unknown }]>([
  [
    'a pool of one',
    (uri) => {
      const pool = mysql.createPool({ uri, connectionLimit: 1 });
      return { client: pool, query: (sql) => pool.execute(sql), end: () => pool.end() };
    },
  ],
  [
    'a callback pool cluster',
    (uri) => {
      const cluster = callbacks.createPoolCluster();
      cluster.add('one', { uri, connectionLimit: 1 });
      return {
        client: cluster,
        query: (sql) => new Promise((done) => cluster.of('*').query(sql, done)),
        end: () => cluster.end(),
      };
    },
  ],
])('units keep their own statements through %s', async (_name, open) => {
  const { url, monitor, found } = await stage(ACCOUNTS);
  const { client, query, end } = open(url);
  monitor.wrap(client);
  onTestFinished(async () => void (await end()));
  await Promise.all(['a', 'b'].map((name) => isowatch.unit(name, async () => [await query(READ), await query(WRITE)])));
  expect(await found()).toEqual(['alert lost-update in units']);
});

test('what passes through is counted', async () => {
  const { a, gaps } = await stage(`${ACCOUNTS};
    CREATE TABLE note (id int PRIMARY KEY) ENGINE = MyISAM;
    CREATE TABLE card (id int PRIMARY KEY, account int, FOREIGN KEY (account) REFERENCES Account (id) ON DELETE CASCADE);
    CREATE TRIGGER audit AFTER INSERT ON card FOR EACH ROW SET @seen = NEW.id;
    CREATE PROCEDURE touch() SELECT 1`);
  await a('INSERT INTO note VALUES (1)');
  await a('INSERT INTO card VALUES (1, 1)');
  await a('UPDATE Account a JOIN card c ON c.account = a.id SET a.tier = 2');
  await a('DELETE FROM Account WHERE id = 1');
  await a('CALL touch()');
  expect(await gaps()).toEqual({
    'storage-engine': 1,
    trigger: 1,
    'unsupported-statement': 1,
    cascade: 1,
    function: 1,
  });
});

test.each([
  ['北', 'alert'],
  ['Zoë', 'benign'],
])('after a refused write, a search by text for %s gives: %s', async (owner, status) => {
  const { a, b, found } = await stage(ACCOUNTS);
  await a('SET TRANSACTION ISOLATION LEVEL READ COMMITTED');
  await a('BEGIN');
  await a(`SELECT id, balance FROM Account WHERE owner = 'Zoë'`);
  await b('UPDATE Account SET balance = 7');
  await a('DELETE FROM Account WHERE balance = 100');
  await a(`SELECT id, balance FROM Account WHERE owner = '${owner}'`);
  await a('COMMIT');
  // The DELETE and the search each close a cycle, and either may name the finding.
  expect([...new Set((await found()).map((finding) => finding.split(' ')[0]))]).toEqual([status]);
});

test.each([
  ['query', (q: Actor) => q('UPDATE Account SET balance = 7')],
  ['execute', (q: Actor) => q('UPDATE Account SET balance = ?', 7)],
  [
    'a reset',
    (q: Actor) =>
      q(WRITE)
        .then(() => q.connection.changeUser({}))
        .then(() => q('UPDATE Account SET balance = 7')),
  ],
])('every row of a connection’s first write is recorded: %s', async (_name, writeAll) => {
  const { a, b, found, gaps } = await stage(ACCOUNTS);
  await a('BEGIN');
  await a(READ);
  await writeAll(b);
  await a(WRITE);
  await a('COMMIT');
  expect([await found(), await gaps()]).toEqual([['alert lost-update'], {}]);
});

test('a DELETE that hits another row than its preview showed is an alert', async () => {
  const { a, b, found } = await stage(`${ACCOUNTS}; UPDATE Account SET balance = 70 WHERE id = 1`, 'READ COMMITTED');
  await a('BEGIN');
  await a('SELECT id, balance FROM Account WHERE balance = 100');
  await b('UPDATE Account SET balance = balance + 30');
  await a('DELETE FROM Account WHERE balance = 100');
  await a('SELECT id, balance FROM Account');
  await a('COMMIT');
  expect(await found()).toContainEqual(expect.stringMatching(/^alert/));
});
