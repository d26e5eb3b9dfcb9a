// The share of runs of a lightly loaded service that expose its lost update: provoke.mjs [runs]. Build first.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import pg from 'pg';

const [REQUESTS, PER_SECOND, ACCOUNTS] = [24, 6, 4];
const path = (name) => fileURLToPath(new URL(name, import.meta.url));
const chance = (...keys) => createHash('sha256').update(keys.join()).digest().readUInt32BE() / 2 ** 32;

async function deposit(pool, id) {
  const client = await pool.connect();
  try {
    await client.query('BEGIN');
    const { rows } = await client.query('SELECT balance FROM accounts WHERE id = $1', [id]);
    await client.query('UPDATE accounts SET balance = $1 WHERE id = $2', [rows[0].balance + 1, id]);
    await client.query('COMMIT');
  } finally {
    client.release();
  }
}

/** Requests arrive as a Poisson process. The run's number decides when, and for which account. */
async function serve(url, run) {
  const pool = new pg.Pool({ connectionString: url });
  const server = createServer((request, response) => {
    void deposit(pool, Number(request.url.slice(1))).then(() => response.end());
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const send = (id) => fetch(`http://127.0.0.1:${server.address().port}/${id}`).then((answer) => answer.text());
  // A cold process is slow enough to overlap by itself. These go to different accounts.
  await Promise.all(Array.from({ length: ACCOUNTS }, (_, id) => send(id)));
  const requests = [];
  for (let turn = 0; turn < REQUESTS; turn++) {
    await sleep((-Math.log(1 - chance(run, turn, 'gap')) * 1000) / PER_SECOND);
    requests.push(send(Math.floor(chance(run, turn, 'account') * ACCOUNTS)));
  }
  await Promise.all(requests);
  server.close().closeAllConnections();
  await pool.end();
}

function measure(url, run, flags) {
  const service = [process.execPath, path('provoke.mjs'), 'serve', url, run];
  const command = [path('../../dist/src/cli/main.js'), 'run', '--json', ...flags, '--', ...service];
  const start = performance.now();
  const { stderr } = spawnSync(process.execPath, command, { encoding: 'utf8' });
  const { findings, transactions } = JSON.parse(stderr.trim().split('\n').at(-1));
  if (transactions !== REQUESTS + ACCOUNTS) throw new Error(`the service failed: ${stderr}`);
  const lost = findings.find(({ kind, status }) => kind === 'lost-update' && status === 'alert')?.count ?? 0;
  return { lost, seconds: (performance.now() - start) / 1000 };
}

const summarise = (runs) => ({
  runs: runs.length,
  exposed: runs.filter(({ lost }) => lost > 0).length,
  'lost updates': runs.reduce((sum, { lost }) => sum + lost, 0),
  'seconds a run': Number((runs.reduce((sum, { seconds }) => sum + seconds, 0) / runs.length).toFixed(1)),
});

async function compare(runs) {
  const { startServer } = await import('../../scripts/servers/start.mjs');
  const server = await startServer('postgres');
  try {
    const client = new pg.Client(server.url);
    await client.connect();
    await client.query(`CREATE TABLE accounts (id int PRIMARY KEY, balance int NOT NULL);
      INSERT INTO accounts SELECT id, 0 FROM generate_series(0, ${ACCOUNTS - 1}) id`);
    await client.end();
    const pairs = Array.from({ length: runs }, (_, run) => [
      measure(server.url, run, []),
      measure(server.url, run, ['--provoke', '--seed', run]),
    ]);
    console.table({
      run: summarise(pairs.map(([plain]) => plain)),
      'run --provoke': summarise(pairs.map(([, provoked]) => provoked)),
    });
  } finally {
    await server.stop();
  }
}

const [first = '20', ...rest] = process.argv.slice(2);
await (first === 'serve' ? serve(...rest) : compare(Number(first)));
