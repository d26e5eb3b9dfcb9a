import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import pg from 'pg';
import { fetchedProgram, installedProgram } from './debian.mjs';
import { freePort } from './sandbox.mjs';

const SETTINGS = [
  'listen_addresses=127.0.0.1',
  'unix_socket_directories=',
  'fsync=off',
  'full_page_writes=off',
  'max_connections=200',
  'max_prepared_transactions=10',
];

// Debian keeps each version's programs here, off the PATH.
const VERSIONS = '/usr/lib/postgresql';

function installedServer() {
  const newestFirst = (existsSync(VERSIONS) ? readdirSync(VERSIONS) : []).toSorted((a, b) => b - a);
  const folders = newestFirst.map((version) => join(VERSIONS, version, 'bin'));
  return installedProgram('postgres', folders);
}

/** Command lines for `postgres` and for the `initdb` beside it, which is of the same version. */
function programs(folder) {
  const chosen = process.env.ISOWATCH_TEST_POSTGRES || installedServer();
  const postgres =
    chosen && chosen !== 'fetch'
      ? [realpathSync(chosen)]
      : fetchedProgram('postgres', ['postgresql'], folder, { meta: true });
  return { postgres, initdb: [...postgres.slice(0, -1), join(dirname(postgres.at(-1)), 'initdb')] };
}

/** Returns a superuser's URL. With `standbyPort`, a streaming standby listens there. */
export async function start(sandbox, { standbyPort } = {}) {
  const { postgres, initdb } = programs(sandbox.folder);
  const password = randomBytes(12).toString('hex');
  writeFileSync(join(sandbox.folder, 'password'), password);
  await sandbox.run(initdb[0], [
    ...initdb.slice(1),
    '--pgdata=data',
    '--username=postgres',
    '--pwfile=password',
    '--auth=password',
    '--encoding=UTF8',
    '--locale=C',
    '--no-sync',
  ]);

  const urlOf = (port) => `postgres://postgres:${password}@127.0.0.1:${port}/postgres`;
  const serve = (folder, port, settings = []) =>
    sandbox.serve(
      postgres[0],
      [
        ...postgres.slice(1),
        '-D',
        folder,
        '-p',
        String(port),
        ...[...SETTINGS, ...settings].flatMap((line) => ['-c', line]),
      ],
      {
        // Immediate shutdown: it waits for no client and still frees the shared memory.
        stopSignal: 'SIGQUIT',
        async probe() {
          const client = new pg.Client({ connectionString: urlOf(port), ssl: false });
          await client.connect();
          await client.end();
        },
      },
    );

  if (standbyPort) {
    await sandbox.run('cp', ['-Rp', 'data', 'standby']);
    writeFileSync(join(sandbox.folder, 'standby', 'standby.signal'), '');
  }
  const port = await freePort();
  await serve('data', port);
  if (standbyPort) await serve('standby', standbyPort, [`primary_conninfo=${urlOf(port)}`]);
  return urlOf(port);
}
