import { randomBytes } from 'node:crypto';
import mysql from 'mysql2/promise';
import { afterAll } from 'vitest';
import { serverUrl } from './servers.js';

const databases: string[] = [];
const users: string[] = [];

const uniqueName = (): string => `isowatch_${randomBytes(6).toString('hex')}`;

/** Runs SQL on a connection of its own, and returns the last statement's rows. */
export async function runSql<Row = Record<string, unknown>>(url: string, sql: string): Promise<Row[]> {
  const connection = await mysql.createConnection({ uri: url, multipleStatements: true });
  try {
    const [results, fields = []] = await connection.query(sql);
    const several = fields.some((one) => !one || Array.isArray(one));
    const last = several ? (results as unknown[]).at(-1) : results;
    return Array.isArray(last) ? last : [];
  } finally {
    await connection.end();
  }
}

/** `MYSQL_URL` names a MySQL server, not a MariaDB one. */
export const onMysql = process.env.MYSQL_URL
  ? !/mariadb/i.test((await runSql<{ v: string }>(process.env.MYSQL_URL, 'SELECT VERSION() AS v'))[0]!.v)
  : false;

/** An administrator's URL for a new database in which `schema` has run. It is dropped after the test file. */
export async function freshDatabase(schema?: string): Promise<string> {
  const url = new URL(await serverUrl('mariadb'));
  const name = uniqueName();
  await runSql(url.href, `CREATE DATABASE ${name} CHARACTER SET utf8mb4`);
  databases.push(name);
  url.pathname = name;
  if (schema) await runSql(url.href, schema);
  return url.href;
}

/** A new user, and its URL for the given database. A user with no privilege there could not even connect to it. */
export async function freshUser(databaseUrl: string, privileges = 'SHOW VIEW'): Promise<{ name: string; url: string }> {
  const url = new URL(databaseUrl);
  url.username = uniqueName();
  url.password = uniqueName();
  await runSql(databaseUrl, `CREATE USER ${url.username} IDENTIFIED BY '${url.password}'`);
  users.push(url.username);
  await runSql(databaseUrl, `GRANT ${privileges} ON ${url.pathname.slice(1)}.* TO ${url.username}`);
  return { name: url.username, url: url.href };
}

afterAll(async () => {
  if (databases.length + users.length === 0) return;
  const names = databases.splice(0);
  const url = await serverUrl('mariadb');
  // A connection that a failed test left in a transaction would block the DROP.
  const processes = await runSql<{ Id: number; db: string }>(url, 'SHOW PROCESSLIST');
  for (const { Id } of processes.filter(({ db }) => names.includes(db))) {
    await runSql(url, `KILL ${Id}`).catch((error) => {
      if (error.code !== 'ER_NO_SUCH_THREAD') throw error;
    });
  }
  const drops = [
    ...names.map((name) => `DROP DATABASE ${name}`),
    ...users.splice(0).map((name) => `DROP USER ${name}`),
  ];
  await runSql(url, drops.join(';'));
});
