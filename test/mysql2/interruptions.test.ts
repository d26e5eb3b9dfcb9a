// What is aimed at the application's statement, but meets one of isowatch's own queries.
import { once } from 'node:events';
import net from 'node:net';
import mysql from 'mysql2/promise';
import { describe, expect, onTestFinished, test } from 'vitest';
import { stage } from './stage.js';

const SCHEMA = `CREATE TABLE t (id int PRIMARY KEY, n int); CREATE TABLE u LIKE t;
  INSERT INTO t VALUES (1, 0); INSERT INTO u VALUES (1, 0)`;
const WRITE = 'UPDATE t SET n = n + 1';
/** Before a text of several statements, isowatch reads the table's columns. */
const SEVERAL = `${WRITE}; DO 0`;

const failure = (answer: Promise<unknown>) => answer.catch((error: unknown) => error);

async function untilWaiting(admin: mysql.Connection, { threadId }: mysql.Connection) {
  const sql = "SELECT 1 FROM information_schema.processlist WHERE id = ? AND state LIKE '%metadata lock'";
  while ((await admin.query<mysql.RowDataPacket[]>(sql, [threadId]))[0].length === 0);
}

describe('while isowatch waits for a table', () => {
  test('the timeout fires, and the statement goes on as it would at the server', async () => {
    const { a, unwatched } = await stage(SCHEMA);
    await unwatched.query('LOCK TABLES t WRITE');
    await expect(a.connection.query({ sql: SEVERAL, timeout: 20 })).rejects.toMatchObject({
      code: 'PROTOCOL_SEQUENCE_TIMEOUT',
    });
    await unwatched.query('UNLOCK TABLES');
    expect(await a('SELECT n FROM t')).toEqual([{ n: 1 }]);
  });

  test('KILL QUERY stops a text', async () => {
    const { a, unwatched } = await stage(SCHEMA);
    await unwatched.query('LOCK TABLES t WRITE');
    const done = failure(a(SEVERAL));
    await untilWaiting(unwatched, a.connection);
    await unwatched.query(`KILL QUERY ${a.connection.threadId}; UNLOCK TABLES`);
    expect([await done, await a('SELECT n FROM t')]).toMatchObject([{ errno: 1317, sql: SEVERAL }, [{ n: 0 }]]);
  });

  test('the timeout and then KILL QUERY stop a prepared statement', async () => {
    const { a, b, c, unwatched } = await stage(SCHEMA);
    // After SET TRANSACTION it passes through, so that the driver has it prepared and isowatch does not.
    await a('SET TRANSACTION READ WRITE');
    await a.connection.execute(WRITE);
    await b('BEGIN; SELECT n FROM t');
    const altered = c('ALTER TABLE t ADD extra int');
    await untilWaiting(unwatched, c.connection);
    expect(await failure(a.connection.execute({ sql: WRITE, timeout: 20 }))).toMatchObject({
      code: 'PROTOCOL_SEQUENCE_TIMEOUT',
    });
    await untilWaiting(unwatched, a.connection);
    await unwatched.query(`KILL QUERY ${a.connection.threadId}`);
    await a('DO 0');
    await b('COMMIT');
    await altered;
    expect(await a('SELECT n FROM t')).toEqual([{ n: 1 }]);
  });

  test('a deadlock reaches the application, and aborts its transaction', async () => {
    const { a, b, unwatched, monitor } = await stage(SCHEMA);
    await a('BEGIN');
    await a('UPDATE u SET n = 1');
    const locked = b('LOCK TABLES t WRITE, u WRITE');
    await untilWaiting(unwatched, b.connection);
    const done = failure(a(SEVERAL));
    await locked;
    await b('UNLOCK TABLES');
    expect(await done).toMatchObject({ errno: 1213 });
    await a('COMMIT');
    expect(await monitor.report()).toMatchObject({ transactions: 0 });
    expect(await a('SELECT t.n + u.n AS n FROM t, u')).toEqual([{ n: 0 }]);
  });
});

describe('during the read-back', () => {
  /** A watched connection through a relay, which hands the read-back to `meet` in place of the server. */
  async function relayed(meet: (client: net.Socket, forward: () => void) => void) {
    const staged = await stage(SCHEMA);
    const url = new URL(staged.url);
    const [port, host] = [Number(url.port || 3306), url.hostname];
    const relay = net.createServer((client) => {
      const server = net.connect(port, host);
      for (const socket of [client, server]) socket.setNoDelay().on('error', () => {});
      server.pipe(client);
      client.on('close', () => server.destroy());
      client.on('data', (data) => {
        if (data.includes('UUID_SHORT(), @isowatch')) meet(client, () => server.write(data));
        else server.write(data);
      });
    });
    await once(relay.listen(0, '127.0.0.1'), 'listening');
    url.host = `127.0.0.1:${(relay.address() as net.AddressInfo).port}`;
    const connection = staged.monitor.wrap(await mysql.createConnection(url.href));
    onTestFinished(() => (connection.destroy(), void relay.close()));
    return { ...staged, connection };
  }

  test.each(['destroy', 'resetAndDestroy'] as const)('a connection lost by %s fails only what follows', async (cut) => {
    const { connection, a, gaps } = await relayed((client) => client[cut]());
    const errors: unknown[] = [];
    connection.on('error', (error) => errors.push(error));
    const answers = await Promise.all([connection.query(WRITE), failure(connection.query('DO 0'))]);
    expect(answers).toMatchObject([[{ affectedRows: 1 }, undefined], { fatal: true }]);
    expect([errors, await a('SELECT n FROM t'), await gaps()]).toEqual([[], [{ n: 1 }], { 'unknown-outcome': 1 }]);
  });

  test('the deadline brings the answer, not an error', async () => {
    const stalled: (() => void)[] = [];
    const { connection, monitor } = await relayed((_client, forward) => stalled.push(forward));
    // The driver's timer is fired by hand, so that it cannot fire sooner.
    const core = Reflect.get(connection, 'connection');
    const answer = connection.query({ sql: WRITE, timeout: 60_000 });
    await expect.poll(() => stalled.length, { timeout: 30_000 }).toBe(1);
    core._command.queryTimeout._onTimeout();
    expect((await answer)[0]).toMatchObject({ affectedRows: 1 });
    stalled[0]!();
    await connection.query('DO 0');
    expect(await monitor.report()).toMatchObject({ transactions: 1 });
  });
});
