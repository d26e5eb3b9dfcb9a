import { randomBytes } from 'node:crypto';
import pg from 'pg';
import { afterAll } from 'vitest';
import { SERVERS, serverUrl } from './servers.js';

const databases: string[] = [];
const roles: string[] = [];

let strategy: Promise<string> | undefined;

/** Far cheaper where checkpoints are, as on the tests' own server. Before PostgreSQL 15 it is the only way. */
async function copyStrategy(url: string): Promise<string> {
  if (process.env[SERVERS.postgres]) return '';
  const [row] = await runSql<{ server_version_num: string }>(url, 'SHOW server_version_num');
  return Number(row!.server_version_num) >= 150_000 ? 'STRATEGY FILE_COPY' : '';
}

const uniqueName = (): string => `isowatch_${randomBytes(6).toString('hex')}`;

/** Runs SQL on a connection of its own, and returns the last statement's rows. */
export async function runSql<Row = Record<string, unknown>>(url: string, sql: string): Promise<Row[]> {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return [await client.query(sql)].flat().at(-1)?.rows ?? [];
  } finally {
    await client.end();
  }
}

/** A superuser's URL for a new database in which `schema` has run. It is dropped after the test file. */
export async function freshDatabase(schema?: string): Promise<string> {
  const url = new URL(await serverUrl('postgres'));
  const name = uniqueName();
  await runSql(url.href, `CREATE DATABASE ${name} ${await (strategy ??= copyStrategy(url.href))}`);
  databases.push(name);
  url.pathname = name;
  if (schema) await runSql(url.href, schema);
  return url.href;
}

/** A new role with no privileges, and its URL for the given database. Roles are server-wide, hence the unique name. */
export async function freshRole(databaseUrl: string): Promise<{ name: string; url: string }> {
  const url = new URL(databaseUrl);
  url.username = uniqueName();
  url.password = uniqueName();
  await runSql(databaseUrl, `CREATE ROLE ${url.username} LOGIN PASSWORD '${url.password}'`);
  roles.push(url.username);
  return { name: url.username, url: url.href };
}

afterAll(async () => {
  if (databases.length + roles.length === 0) return;
  const admin = new pg.Client(await serverUrl('postgres'));
  await admin.connect();
  try {
    for (const name of databases.splice(0)) await admin.query(`DROP DATABASE ${name} WITH (FORCE)`);
    for (const name of roles.splice(0)) await admin.query(`DROP ROLE ${name}`);
  } finally {
    await admin.end();
  }
});
