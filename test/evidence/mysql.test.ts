import mysql from 'mysql2/promise';
import { expect, onTestFinished, test } from 'vitest';
import { isowatch } from '../pg/stage.js';
import { freshDatabase } from '../support/mysql.js';
import { recording } from './recording.js';

const SCHEMA = `CREATE TABLE Item (id int PRIMARY KEY, mail varchar(50), version int, stock int,
    UNIQUE (mail, stock), UNIQUE (mail(5)), KEY (stock));
  CREATE TABLE other (id int PRIMARY KEY);
  INSERT INTO Item (id, version, stock) VALUES (1, 1, 5)`;

async function connect(url: string) {
  const connection = await mysql.createConnection(url);
  onTestFinished(() => connection.destroy());
  return connection;
}

test('named and table locks are recorded when granted, under hidden names', async () => {
  const url = await freshDatabase(SCHEMA);
  const [connection, rival] = [await connect(url), await connect(url)];
  await rival.query("SELECT GET_LOCK('evidence: taken', 0)");
  const { story, locks, transactions, text } = await recording(async (monitor) => {
    monitor.wrap(connection);
    await isowatch.unit('job', async () => {
      await connection.execute('SELECT GET_LOCK(?, 5) AS got', ['evidence:carol']);
      await connection.query('SELECT * FROM Item');
      await connection.query("DO RELEASE_LOCK(CONCAT('evidence:', 'carol'))");
    });
    expect((await connection.query("SELECT GET_LOCK('evidence: taken', 0) AS got"))[0]).toEqual([{ got: 0 }]);
    await connection.query("SELECT RELEASE_LOCK('evidence: taken')");
    await connection.query("SELECT GET_LOCK('evidence: taken', 0) = 0");
    await connection.query("SELECT 0, COALESCE(GET_LOCK('evidence: free', 0), 0)");
    await connection.query('SELECT RELEASE_ALL_LOCKS()');
    await connection.query('LOCK TABLES Item WRITE, other AS o READ');
    await connection.query('UNLOCK TABLES');
    await connection.query('LOCK TABLE other WRITE');
    for (const sql of ['BEGIN', 'COMMIT', 'BEGIN', 'COMMIT']) await connection.query(sql);
  });
  expect(story).toEqual([
    'acquire #0 exclusive until release',
    'release #0 exclusive until release',
    'acquire #1 exclusive until release',
    'release every name exclusive until release',
    'acquire Item exclusive until release',
    'acquire other shared until release',
    'release every table exclusive until release',
    'acquire other exclusive until release',
    'release every table exclusive until release',
  ]);
  const { unit } = transactions[0]!;
  expect(locks.slice(0, 3).map((lock) => lock.unit)).toEqual([unit, unit, undefined]);
  expect(text).not.toContain('carol');
});

test('constraints, lock modes, guards and upserts are recorded', async () => {
  const connection = await connect(await freshDatabase(SCHEMA));
  const { accesses, precautions } = await recording(async (monitor) => {
    monitor.wrap(connection);
    for (const sql of [
      'SELECT stock FROM Item WHERE id = 1 FOR UPDATE',
      'SELECT stock FROM Item WHERE id = 1 LOCK IN SHARE MODE',
      'SELECT id FROM Item LIMIT 1 FOR UPDATE SKIP LOCKED',
      'UPDATE Item SET stock = 4, version = 2 WHERE id = 1 AND version = 1 AND stock >= 1',
      'INSERT IGNORE INTO other VALUES (1)',
      'INSERT INTO Item (id) VALUES (2) ON DUPLICATE KEY UPDATE stock = 1',
      'REPLACE INTO other VALUES (2)',
    ])
      await connection.query(sql);
  });
  expect(accesses[0]!.table.constraints).toEqual([
    { columns: ['id'] },
    { columns: ['mail', 'stock'] },
    { columns: ['mail'], expression: true },
  ]);
  expect(precautions).toEqual([
    'read shared=row',
    'read skipLocked=true',
    'update guard=version,stock expects=version',
    'insert onConflict=ignore',
    'insert onConflict=update',
    'insert onConflict=update',
  ]);
});

test('a transaction says whether innodb_snapshot_isolation was on', async () => {
  const connection = await connect(await freshDatabase(SCHEMA));
  const [offered] = await connection.query<mysql.RowDataPacket[]>("SHOW VARIABLES LIKE 'innodb_snapshot_isolation'");
  const { transactions } = await recording(async (monitor) => {
    monitor.wrap(connection);
    for (const setting of ['ON', 'OFF']) {
      if (offered.length > 0) await connection.query(`SET SESSION innodb_snapshot_isolation = ${setting}`);
      await connection.query('SELECT * FROM Item');
    }
  });
  expect(transactions.map(({ snapshotIsolation }) => snapshotIsolation === true)).toEqual([offered.length > 0, false]);
});
