import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, test } from 'vitest';
import lock from '../../package-lock.json';
import { freshDatabase } from '../support/postgres.js';
import { freshFolder, ROOT, run } from '../support/process.js';
import { copyCheckout } from './checkout.js';
import { PROGRAMS } from './programs.js';

const INSTALL_TIMEOUT_MS = 600_000;
const BESIDE = (['pg', '@types/pg', '@types/node'] as const).map(
  (name) => `${name}@${lock.packages[`node_modules/${name}`].version}`,
);

async function succeed(cwd: string, command: string, args: string[], env?: NodeJS.ProcessEnv) {
  const { code, stdout, stderr } = await run(command, args, { cwd, env });
  expect(code, stdout + stderr).toBe(0);
}

async function tarball() {
  const checkout = copyCheckout();
  const destination = freshFolder();
  symlinkSync(join(ROOT, 'node_modules'), join(checkout, 'node_modules'));
  await succeed(checkout, 'npm', ['pack', '--pack-destination', destination]);
  return join(destination, readdirSync(destination)[0]!);
}

async function gitUrl() {
  const checkout = copyCheckout();
  const settings = ['user.name=test', 'user.email=test@example.invalid', 'commit.gpgsign=false'];
  await succeed(checkout, 'git', ['init']);
  await succeed(checkout, 'git', ['add', '.']);
  await succeed(checkout, 'git', [...settings.flatMap((line) => ['-c', line]), 'commit', '-m', 'Snapshot']);
  return `git+${pathToFileURL(checkout)}`;
}

const filesIn = (folder: string) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name).slice(folder.length + 1));

test('the lock file names no registry', () => {
  expect(Object.entries(lock.packages).filter(([, entry]) => 'resolved' in entry)).toEqual([]);
});

describe.for([
  { name: 'npm pack', source: tarball },
  { name: 'a git URL', source: gitUrl },
])('installed from $name', ({ source }) => {
  let app: string;

  beforeAll(async () => {
    app = freshFolder(PROGRAMS);
    await succeed(app, 'npm', ['install', '--prefer-offline', '--no-audit', '--no-fund', await source(), ...BESIDE]);
  }, INSTALL_TIMEOUT_MS);

  test.for(['race.cjs', 'race.mjs'])('run and check report the lost update in %s', async (program) => {
    const cli = join(app, 'node_modules/.bin/isowatch');
    const trace = freshFolder();
    const options = { cwd: app, env: { DATABASE_URL: await freshDatabase() } };

    const live = await run(cli, ['run', '--level', 'si', '--trace', trace, '--', 'node', program], options);
    expect(live).toMatchObject({ code: 1, stdout: 'done\n', stderr: expect.stringMatching(/lost.update/i) });
    expect(live.stderr).toContain(`${program}:9`);

    const replay = await run(cli, ['check', trace, '--level', 'si', '--json'], options);
    expect(replay.code).toBe(1);
    expect(JSON.parse(replay.stdout).findings).toMatchObject([{ kind: 'lost-update', status: 'alert', count: 1 }]);
  });

  test('a session declared through require reaches a monitor made through import', async () => {
    const DATABASE_URL = await freshDatabase('CREATE TABLE counter (id int PRIMARY KEY, n int)');
    await succeed(app, 'node', ['mixed.mjs'], { DATABASE_URL });
    const folder = join(app, 'mixed-trace');
    const trace = filesIn(folder).map((file) => readFileSync(join(folder, file), 'utf8'));
    expect(trace.join('')).toMatch(/"session":"[^"]*declared-through-require/);
  });

  test('strict TypeScript compiles against the shipped types', async () => {
    await succeed(app, join(ROOT, 'node_modules/.bin/tsc'), []);
  });

  test('it holds the build, the manual, its examples and nothing else', () => {
    const files = filesIn(join(app, 'node_modules/isowatch'));
    const wanted =
      /^(dist\/(src|adapters)\/.+\.(js|d\.ts)|dashboards\/(?!generator).+\.(yml|json)|docs\/.+\.(md|png)|examples\/(?!litmus).+\.(txn|jsonl|edn|mjs)|README\.md|LICENSE|package\.json)$/;
    expect(files.filter((file) => !wanted.test(file))).toEqual([]);
    expect(files).toEqual(
      expect.arrayContaining([
        'LICENSE',
        'README.md',
        'dist/src/index.d.ts',
        'dashboards/compose.yml',
        'examples/programs/vote.txn',
      ]),
    );
  });
});
