import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startServer } from '../../scripts/servers/start.mjs';
import * as mysql from './mysql.js';
import { freshDatabase, freshRole, runSql } from './postgres.js';
import { start } from './process.js';

test('each database is new, and a new role has no privileges in it', async () => {
  const first = await freshDatabase('CREATE TABLE t (id int)');
  const second = await freshDatabase();
  expect(await runSql(first, 'SELECT * FROM t')).toEqual([]);
  await expect(runSql(second, 'SELECT * FROM t')).rejects.toMatchObject({ code: '42P01' });
  await expect(runSql((await freshRole(first)).url, 'SELECT * FROM t')).rejects.toMatchObject({ code: '42501' });
});

test('each MySQL database is new, and a new user cannot read it', async () => {
  const first = await mysql.freshDatabase("CREATE TABLE t (v text); INSERT INTO t VALUES ('🔩')");
  const second = await mysql.freshDatabase();
  expect(await mysql.runSql(first, 'DO 0; SELECT * FROM t')).toEqual([{ v: '🔩' }]);
  expect(await mysql.runSql(first, 'SELECT * FROM t; DO 0')).toEqual([]);
  expect(await mysql.runSql(first, 'DO 0; DO 0')).toEqual([]);
  await expect(mysql.runSql(second, 'SELECT * FROM t')).rejects.toMatchObject({ code: 'ER_NO_SUCH_TABLE' });
  const { url } = await mysql.freshUser(first);
  await expect(mysql.runSql(url, 'SELECT * FROM t')).rejects.toMatchObject({ code: 'ER_TABLEACCESS_DENIED_ERROR' });
});

test('a server and its data go when its owner is killed', async () => {
  const program = `import('./scripts/servers/start.mjs').then(async (m) => console.log((await m.startServer('postgres')).url))`;
  const { child, finished } = start(process.execPath, ['-e', program]);
  const url = String(await once(child.stdout, 'data')).trim();
  const [row] = await runSql<{ data_directory: string }>(url, 'SHOW data_directory');
  const folder = dirname(row!.data_directory);
  expect(existsSync(folder)).toBe(true);

  child.kill('SIGKILL');
  // The keeper holds the owner's stderr, so this also waits for the keeper.
  await finished;
  expect(existsSync(folder)).toBe(false);
  await expect(runSql(url, 'SELECT 1')).rejects.toMatchObject({ code: 'ECONNREFUSED' });
});

// Only Debian and its relatives have packages to fetch.
test.runIf(existsSync('/etc/debian_version'))(
  'a fetched PostgreSQL runs on its own files',
  { timeout: 300_000 },
  async () => {
    vi.stubEnv('ISOWATCH_TEST_POSTGRES', 'fetch');
    onTestFinished(() => void vi.unstubAllEnvs());
    const { url, stop } = await startServer('postgres');
    onTestFinished(stop);
    const folders = await runSql<{ setting: string }>(
      url,
      "SELECT setting FROM pg_config WHERE name IN ('BINDIR', 'SHAREDIR', 'PKGLIBDIR')",
    );
    const fetched = { setting: expect.stringContaining(process.env.ISOWATCH_TEST_DOWNLOADS!) };
    expect(folders).toEqual([fetched, fetched, fetched]);
  },
);
