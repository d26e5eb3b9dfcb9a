import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { freshDatabase, runSql } from '../support/postgres.js';
import { freshFolder, ROOT, QUICK_WASM, start } from '../support/process.js';
import { eventually, ownRedis, replayed, segments, serving } from './serving.js';

// Correct code: each increment locks the row first.
const COUNTER = `
  const { createMonitor } = require(${JSON.stringify(ROOT)});
  const { Client } = require('pg');
  const [url, options, times] = process.argv.slice(1);
  const monitor = createMonitor({ secret: 'one secret for all the processes', ...JSON.parse(options) });
  const client = monitor.wrap(new Client(url));
  client.connect().then(async () => {
    for (let done = 0; done < Number(times); done++) {
      await client.query('BEGIN');
      const { rows } = await client.query('SELECT n FROM counter WHERE id = $1 FOR UPDATE', [1]);
      await client.query('UPDATE counter SET n = $1 WHERE id = $2', [rows[0].n + 1, 1]);
      await client.query('COMMIT');
    }
    await client.end();
    await monitor.close();
  });`;

test.each(['folder', 'stream'])('kill -9 of an application makes no false alert, through a %s', async (way) => {
  const url = await freshDatabase(
    'CREATE TABLE counter (id int PRIMARY KEY, n int); INSERT INTO counter VALUES (1, 0)',
  );
  const place = way === 'folder' ? freshFolder() : (await ownRedis()).url;
  const serve = await serving(way === 'folder' ? [place] : ['--collector', place]);
  const options = JSON.stringify(way === 'folder' ? { trace: place } : { collector: place });
  const application = (times: number) => start(process.execPath, [QUICK_WASM, '-e', COUNTER, url, options, `${times}`]);

  const victim = application(Infinity);
  await eventually(async () => expect((await serve.report()).transactions).toBeGreaterThan(20));
  victim.child.kill('SIGKILL');
  await victim.finished;
  // It reads a value whose writer may never have been recorded.
  expect(await application(20).finished).toMatchObject({ code: 0, stderr: '' });

  const [{ n: committed }] = await runSql<{ n: number }>(url, 'SELECT n FROM counter');
  const storedText = () =>
    segments(serve.store)
      .map((path) => readFileSync(path, 'utf8'))
      .join('');
  await eventually(() => expect(storedText()).toContain('{"type":"end"}'));
  await eventually(async () => {
    const [live, stored] = [await serve.report(), await replayed(serve.store)];
    expect(stored.coverage.unobserved['unfinished-trace']).toBe(1);
    expect(live.transactions).toBe(stored.transactions);
    expect(live.transactions).toBeGreaterThan(40);
    expect(live.transactions).toBeLessThanOrEqual(committed);
    expect([...live.findings, ...stored.findings]).toEqual([]);
  });
});
