// A rewritten statement runs in place of the application's: once, and only where that one would have run.
import mysql from 'mysql2/promise';
import { expect, onTestFinished, test } from 'vitest';
import { freshUser } from '../support/mysql.js';
import { stage } from './stage.js';

const TABLE = 'CREATE TABLE t (id int PRIMARY KEY, n int, spare int); INSERT INTO t VALUES (1, 0, 0)';
const BROKEN = 'BEGIN SET @runs = @runs + 1; SET @n = (SELECT spare FROM other);';
const UPSERT = 'INSERT INTO t (id) VALUES (1) ON DUPLICATE KEY UPDATE n = ?';

test('a trigger or function that fails as an addition could runs once', async () => {
  const triggers = ['INSERT', 'UPDATE', 'DELETE'].map(
    (event) => `CREATE TRIGGER on_${event} BEFORE ${event} ON t FOR EACH ROW ${BROKEN} END`,
  );
  const { a } = await stage(`${TABLE}; CREATE TABLE other (id int); ${triggers.join(';')};
    CREATE FUNCTION broken() RETURNS int READS SQL DATA ${BROKEN} RETURN 1; END`);
  const writes = [
    'UPDATE t SET n = ?',
    'DELETE FROM t WHERE id = ?',
    'INSERT INTO t (id, n) VALUES (2, ?)',
    UPSERT,
    'UPDATE t SET n = ? WHERE broken()',
  ];
  for (const start of ['DO 0', 'BEGIN'])
    for (const sql of writes)
      for (const method of ['query', 'execute'] as const) {
        await a(`${start}; SET @runs = 0`);
        const error = await a.connection[method as 'query'](sql, [1]).catch((thrown: unknown) => thrown);
        expect([error, await a('SELECT @runs')], `${start}; ${method} ${sql}`).toMatchObject([
          { errno: 1054 },
          [{ '@runs': 1 }],
        ]);
      }
});

test.each(['query', 'execute'] as const)('by %s, an upsert whose additions fail is sent again', async (method) => {
  const { a, unwatched, url, monitor } = await stage(TABLE);
  const upsert = async (connection: mysql.Connection, n: number) => {
    await connection[method as 'query'](UPSERT, [n]);
    expect((await unwatched.query('SELECT n FROM t'))[0]).toEqual([{ n }]);
  };
  const user = await freshUser(url);
  await unwatched.query(`GRANT INSERT, UPDATE, SELECT (n) ON t TO ${user.name}`);
  const limited = monitor.wrap(await mysql.createConnection(user.url));
  onTestFinished(() => limited.destroy());
  await upsert(a.connection, 1);
  await unwatched.query('ALTER TABLE t DROP spare');
  await upsert(a.connection, 2);
  await upsert(limited, 3);
});

test('a prepared write fails once it is closed, or the session is reset', async () => {
  const { a } = await stage(TABLE);
  const write = 'UPDATE t SET n = n + 1';
  const [closed, forgotten] = [await a.connection.prepare(write), await a.connection.prepare(write)];
  const queued = [closed.execute([]), closed.execute([])];
  await closed.close();
  await Promise.all(queued);
  await expect(closed.execute([])).rejects.toMatchObject({ errno: 1243 });
  await forgotten.execute([]);
  await a.connection.changeUser({});
  await expect(forgotten.execute([])).rejects.toMatchObject({ errno: 1243 });
  expect(await a('SELECT n FROM t')).toEqual([{ n: 3 }]);
});
