import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Worker } from 'node:worker_threads';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import type { Finding, Monitor, MonitorOptions } from '../../src/index.js';
import { freshDatabase } from '../support/postgres.js';
import { freshFolder, isowatch, ROOT, run } from '../support/process.js';

// The built package, since a worker thread cannot load TypeScript.
const load = createRequire(join(ROOT, 'package.json'));
const { createMonitor }: typeof import('../../src/index.js') = load('isowatch');
const SCHEMA = 'CREATE TABLE stock (id int PRIMARY KEY, n int); INSERT INTO stock VALUES (1, 10)';

async function watched(options?: MonitorOptions) {
  const connectionString = await freshDatabase(SCHEMA);
  const thread = new Promise<Worker>((started) => process.once('worker', started));
  const monitor = createMonitor(options);
  const pool = monitor.wrap(new pg.Pool({ connectionString }));
  onTestFinished(async () => void (await Promise.all([pool.end(), monitor.close()])));
  return { monitor, pool, thread: await thread };
}

async function loseUpdate(pool: pg.Pool) {
  const clients = [await pool.connect(), await pool.connect()];
  for (const client of clients) {
    await client.query('BEGIN');
    await client.query('SELECT id, n FROM stock WHERE id = 1');
  }
  for (const client of clients) {
    await client.query('UPDATE stock SET n = 9 WHERE id = 1');
    await client.query('COMMIT');
    client.release();
  }
}

async function metrics({ registry }: Monitor) {
  const samples = (await registry.metrics()).matchAll(/^isowatch_(\S+) (\S+)$/gm);
  return Object.fromEntries([...samples].map(([, series, value]) => [series, Number(value)]));
}

test('reports each bug once, counts every occurrence, and leaves a trace that agrees', async () => {
  const trace = freshFolder();
  const { monitor, pool } = await watched({ level: 'repeatable-read', trace });
  const seen: (Finding | 'complete')[] = [];
  monitor.findings$.subscribe({ next: (finding) => seen.push(finding), complete: () => seen.push('complete') });
  await loseUpdate(pool);
  expect(await monitor.report()).toMatchObject({ level: 'si', transactions: 2, findings: [{ count: 1 }] });
  await loseUpdate(pool);
  const report = await monitor.close();
  expect(report).toMatchObject({ transactions: 4, findings: [{ count: 2 }], inconclusive: [] });
  expect(seen).toMatchObject([{ kind: 'lost-update', status: 'alert' }, 'complete']);

  await loseUpdate(pool);
  expect([await monitor.close(), await monitor.report()]).toEqual([report, report]);
  const replay = JSON.parse((await isowatch(['check', trace, '--level', 'si', '--json'])).stdout);
  expect(replay).toMatchObject({ transactions: 4, levels: report.levels, coverage: report.coverage });
  expect(replay.findings).toMatchObject([{ count: 2, fingerprint: report.findings[0]?.fingerprint }]);
});

test.each([
  ['si', 1],
  ['rc', 0],
] as const)('at level %s, metrics start at zero and gain only the series of a violation', async (level, violations) => {
  const { monitor, pool } = await watched({ level });
  const before = await metrics(monitor);
  expect(Object.entries(before).filter(([series, value]) => series.includes('_total') && value !== 0)).toEqual([]);
  await loseUpdate(pool);
  await pool.query('TRUNCATE stock');
  await metrics(monitor);
  const after = await metrics(monitor);
  const gained = Array(violations).fill(expect.stringMatching(/^finding_occurrences\{level="si",kind="lost-update"/));
  expect(Object.keys(after)).toEqual([...Object.keys(before), ...gained]);
  expect(after).toMatchObject({
    'anomalies_total{kind="lost-update",boundary="pc-si",status="alert"}': 1,
    [`violations_total{level="${level}",kind="lost-update"}`]: violations,
    'unobserved_statements_total{reason="truncate"}': 1,
    'level_state{level="si",state="violated"}': 1,
    'level_state{level="si",state="holds"}': 0,
    'level_state{level="pc",state="holds"}': 1,
    dropped_records_total: 0,
    checker_up: 1,
  });
  expect(after['transactions_total{outcome="committed"}']).toBe((await monitor.report()).transactions);
});

test('when the checking thread dies, queries go on, findings stay and the loss is counted', async () => {
  const { monitor, pool, thread } = await watched();
  await loseUpdate(pool);
  await monitor.report();
  await thread.terminate();
  await loseUpdate(pool);
  expect(await monitor.report()).toMatchObject({
    findings: [{ kind: 'lost-update', count: 1 }],
    levels: { rc: 'inconclusive', si: 'violated' },
    coverage: { droppedRecords: 2 },
    inconclusive: [expect.stringContaining('checking stopped early')],
  });
  expect(await metrics(monitor)).toMatchObject({ checker_up: 0, dropped_records_total: 2 });
});

test('a checker that falls behind gets a bounded backlog, and the rest is counted', async () => {
  const { LiveChecker } = load('./dist/src/monitor/live-checker.js');
  const { CheckerOutlet } = load('./dist/src/monitor/checker-outlet.js');
  const { TraceWriter } = load('./dist/src/trace/trace-writer.js');
  const checker = new LiveChecker('ser', 10_000);
  const writer = new TraceWriter([new CheckerOutlet(checker)], 'p', { secret: 's', values: 'hashed' });
  // No acknowledgement can arrive during this loop.
  for (let id = 1; id <= 20_000; id++) writer.write(() => [{ id: `${id}`, ops: [{ write: 'x', version: id }] }]);
  writer.close();
  const { transactions, coverage, inconclusive, findings } = await checker.close();
  expect(transactions).toBeLessThan(5000);
  expect([transactions + coverage.droppedRecords, inconclusive.length, findings]).toEqual([20_000, 1, []]);
});

test('failing subscribers only warn, and an unclosed monitor lets the process end', async () => {
  const script = `import { createMonitor } from 'isowatch';
    import pg from 'pg';
    import { map } from 'rxjs';
    const monitor = createMonitor();
    const fail = () => { throw new Error('pager is down') };
    monitor.findings$.subscribe(fail);
    monitor.findings$.subscribe(async () => fail());
    monitor.findings$.pipe(map((finding) => finding.kind)).subscribe({ next: fail });
    monitor.findings$.pipe(map(fail)).subscribe();
    monitor.findings$.pipe(map((finding) => finding.kind)).subscribe(console.log);
    const pool = monitor.wrap(new pg.Pool({ connectionString: process.env.DATABASE_URL }));
    await (${loseUpdate})(pool);
    await monitor.report();
    await pool.end();`;
  const env = { DATABASE_URL: await freshDatabase(SCHEMA) };
  const { code, stdout, stderr } = await run(process.execPath, ['--input-type=module', '-e', script], { env });
  expect([code, stdout]).toEqual([0, 'lost-update\n']);
  expect(stderr.match(/IsowatchWarning: .*pager is down/g)).toHaveLength(4);
});

test.each([
  [{ level: 'strong' }, 'unknown level "strong"'],
  [{ values: 'clear' }, 'choose hashed or plain'],
  [{ secret: '' }, 'non-empty'],
  [{ traces: 'out' }, 'unknown option "traces"'],
  [{ trace: join(ROOT, 'package.json', 'traces') }, 'cannot write traces here'],
])('bad options fail at once: case %#', (options, message) => {
  expect(() => createMonitor(options as MonitorOptions)).toThrow(message);
});
