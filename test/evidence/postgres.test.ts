import { expect, test } from 'vitest';
import { connect, isowatch } from '../pg/stage.js';
import { freshDatabase } from '../support/postgres.js';
import { recording } from './recording.js';

const SCHEMA = `CREATE TABLE item (id int PRIMARY KEY, mail text, gone boolean, span int4range, version int, stock int,
    UNIQUE (mail, stock), EXCLUDE USING gist (span WITH &&));
  CREATE UNIQUE INDEX ON item (version, lower(mail)) WHERE NOT gone;
  CREATE INDEX ON item (stock);
  INSERT INTO item (id, version, stock) VALUES (1, 1, 5)`;

test('advisory and table locks are recorded when granted, under hidden names', async () => {
  const url = await freshDatabase(SCHEMA);
  const [client, rival] = [await connect(url), await connect(url)];
  await rival.query('SELECT pg_advisory_lock(99)');
  const { story, locks, transactions, text } = await recording(async (monitor) => {
    monitor.wrap(client);
    await isowatch.unit('job', async () => {
      await client.query('SELECT pg_advisory_lock(42)');
      await client.query('BEGIN');
      await client.query('LOCK item IN SHARE MODE; LOCK item IN ROW SHARE MODE; LOCK TABLE public.item');
      await client.query('SELECT pg_advisory_xact_lock_shared(hashtext($1))', ['carol@example.org']);
      await client.query("SELECT 1, pg_try_advisory_xact_lock(hashtext('carol@example.org'))::text");
      await client.query('SELECT * FROM item');
      await client.query('COMMIT');
      await client.query('SELECT pg_advisory_unlock($1::bigint)', [42]);
    });
    expect((await client.query('SELECT pg_try_advisory_lock(99) AS got')).rows).toEqual([{ got: false }]);
    await client.query('SELECT pg_advisory_unlock(99)');
    await client.query('SELECT pg_advisory_lock(id) FROM item WHERE id = 7');
    await client.query('SELECT CASE WHEN false THEN pg_advisory_lock(3) END');
    await client.query('WITH unused AS (SELECT pg_advisory_lock(3)) SELECT 1');
    await client.query('SELECT id FROM item WHERE id = 1 AND pg_try_advisory_lock(4, 2)');
    await client.query('SELECT pg_advisory_unlock_all()');
  });
  expect(story).toEqual([
    'acquire #0 exclusive until release',
    'acquire item shared until transaction',
    'acquire item exclusive until transaction',
    'acquire #2 shared until transaction',
    'acquire #2 exclusive until transaction',
    'release #0 exclusive until release',
    'acquire #3 exclusive until release',
    'release every name exclusive until release',
  ]);
  const { id, unit } = transactions[0]!;
  expect(locks.map((lock) => lock.transaction === id)).toEqual([false, true, true, true, true, false, false, false]);
  expect(locks.map((lock) => lock.unit)).toEqual([...Array(6).fill(unit), undefined, undefined]);
  expect(new Set(locks.map(({ connection }) => connection)).size).toBe(1);
  expect(locks[0]).toMatchObject({ sql: 'SELECT pg_advisory_lock(?)', site: { line: expect.any(Number) } });
  expect(text).not.toContain('carol');
});

test('constraints, lock modes, guards and upserts are recorded', async () => {
  const client = await connect(await freshDatabase(SCHEMA));
  const { accesses, precautions } = await recording(async (monitor) => {
    monitor.wrap(client);
    for (const sql of [
      'SELECT stock FROM item WHERE id = 1 FOR UPDATE',
      'SELECT stock FROM item WHERE id = 1 FOR SHARE',
      'SELECT stock FROM item WHERE id = 1 FOR KEY SHARE',
      'SELECT id FROM item LIMIT 1 FOR UPDATE SKIP LOCKED',
      'UPDATE item SET stock = 4, version = 2 WHERE id = 1 AND version = 1 AND stock >= 1',
      'UPDATE item SET stock = 4 WHERE id = 1 AND version = 1',
      'INSERT INTO item (id) VALUES (1) ON CONFLICT DO NOTHING',
      'INSERT INTO item (id) VALUES (2) ON CONFLICT (id) DO UPDATE SET stock = 1 WHERE item.version = 3',
    ])
      await client.query(sql);
  });
  expect(accesses[0]!.table.constraints).toEqual([
    { columns: ['id'] },
    { columns: ['mail', 'stock'] },
    { columns: ['span'], exclusion: true },
    { columns: ['version', 'mail'], expression: true, partial: ['gone'] },
  ]);
  expect(precautions).toEqual([
    'read shared=row',
    'read shared=key',
    'read skipLocked=true',
    'update guard=version,stock expects=version',
    'refused guard=version expects=version',
    'refused onConflict=ignore',
    'insert onConflict=update guard=version expects=version',
  ]);
});
