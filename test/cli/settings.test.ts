import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { Command, Option } from 'commander';
import { expect, onTestFinished, test, vi } from 'vitest';
import { applySettings } from '../../src/cli/apply-settings.js';
import { monitorSettings } from '../../src/settings/monitor-settings.js';
import { variableFor } from '../../src/settings/settings.js';
import { freshFolder, isowatch, ROOT, run } from '../support/process.js';

const TRACE = '{"isowatch":1}\n{"id":"t","ops":[{"write":"x","version":1}]}\n';
const json = (value: unknown) => (typeof value === 'string' ? value : JSON.stringify(value));
const project = (config: unknown) => freshFolder({ 'isowatch.config.json': json(config), 't.jsonl': TRACE });

function stub(config: unknown, env: Record<string, string> = {}) {
  const folder = project(config);
  const all = { ISOWATCH_CONFIG: join(folder, 'isowatch.config.json'), ...env };
  for (const [name, value] of Object.entries(all)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
  return folder;
}

/** The options of a command that the settings code has never heard of. */
function later(...args: string[]) {
  const program = new Command().exitOverride();
  const command = program
    .command('later')
    .option('--level <level>', '', 'ser')
    .option('--max-depth <n>', '', (text) => Number(text))
    .option('--out <file>')
    .option('--follow <folder...>')
    .option('--quiet')
    .addOption(new Option('--kind <kind>').choices(['a', 'b']))
    .action(() => {});
  program.command('other').option('--port <port>');
  applySettings(program);
  program.parse(['later', ...args], { from: 'user' });
  return command.opts();
}

test.each([
  [{}, '', [], 'ser'],
  [{ level: 'rc' }, '', [], 'rc'],
  [{ level: 'rc', later: { level: 'ra' } }, '', [], 'ra'],
  [{ level: 'rc', later: { level: 'ra' } }, 'cc', [], 'cc'],
  [{ level: 'rc' }, 'wrong', ['--level', 'si'], 'si'],
])('the file %j, the variable %j and the flags %j give %s', (config, variable, flags, level) => {
  stub(config, { ISOWATCH_LEVEL: variable });
  expect(later(...flags).level).toBe(level);
});

test('every kind of option can be set, and paths in the file are relative to it', () => {
  const folder = stub({
    $schema: 'x',
    maxDepth: 3,
    out: 'o.txt',
    follow: ['a', '/b'],
    quiet: true,
    kind: 'b',
    port: 1,
  });
  const follow = [join(folder, 'a'), '/b'];
  expect(later()).toEqual({ level: 'ser', maxDepth: 3, out: join(folder, 'o.txt'), follow, quiet: true, kind: 'b' });
  stub({ quiet: true }, { ISOWATCH_MAX_DEPTH: '4', ISOWATCH_OUT: 'o', ISOWATCH_FOLLOW: 'a:b', ISOWATCH_QUIET: '0' });
  expect(later()).toEqual({ level: 'ser', maxDepth: 4, out: 'o', follow: ['a', 'b'], quiet: false });
});

test.each([
  [{ levle: 'si' }, {}, /config\.json: "levle" is not a setting; did you mean "level"\?/],
  [{ 'max-depth': 1 }, {}, /did you mean "maxDepth"/],
  [{ other: { level: 'si' } }, {}, /"level" is not a setting of other; choose from port/],
  [{ later: 1 }, {}, /"later" must be an object/],
  [{ later: { level: 'strong' } }, {}, /config\.json: "later\.level": unknown level "strong"/],
  [{ out: {} }, {}, /"out": must be text or a number/],
  [{ secret: 'hush' }, {}, /set ISOWATCH_SECRET/],
  ['{\n"collector": "redis://:hush@h",\n}', {}, /config\.json:3: the config file is not valid JSON$/],
  ['[]', {}, /one JSON object/],
  [{}, { ISOWATCH_QUIET: 'maybe' }, /^ISOWATCH_QUIET: must be true or false/],
  [{}, { ISOWATCH_KIND: 'c' }, /^ISOWATCH_KIND: Allowed choices are a, b/],
  [{}, { ISOWATCH_CONFIG: 'absent.json' }, /^absent\.json: cannot read the config file that ISOWATCH_CONFIG names/],
])('the file %j with the variables %j is refused', (config, env, message) => {
  stub(config, env);
  expect(later).toThrow(message);
});

test('check reads the default file, and only warns of an unknown variable', async () => {
  const fromKubernetes = { ISOWATCH_PORT: 'tcp://127.0.0.1:9464', ISOWATCH_SERVICE_HOST: '127.0.0.1' };
  const env = { ISOWATCH_LEVLE: 'rc', ISOWATCH_SECRET: 's', ISOWATCH_TEST_OWN: '1', ...fromKubernetes };
  const { code, stdout, stderr } = await isowatch(['check', 't.jsonl'], {
    cwd: project({ level: 'si', json: true }),
    env,
  });
  expect([code, JSON.parse(stdout).level]).toEqual([0, 'si']);
  expect(stderr).toBe(
    'isowatch: warning: ISOWATCH_LEVLE is not a setting, and is ignored; did you mean ISOWATCH_LEVEL?\n',
  );
});

test.each([
  ['', { ISOWATCH_METRICS_PORT: 'http' }, /--metrics-port must be a number.*\(set by ISOWATCH_METRICS_PORT\)/],
  ['', { ISOWATCH_IGNORE: 'absent' }, /cannot read the ignore file.*\(set by ISOWATCH_IGNORE\)/],
  ['', { ISOWATCH_COLLECTOR: 'http://:hush@127.0.0.1' }, /ISOWATCH_COLLECTOR: the collector must be a URL(?!.*hush)/],
  ['--collector=redis://127.0.0.1:0', { ISOWATCH_SECRET: '' }, /needs ISOWATCH_SECRET/],
  ['--history=shop', {}, /--history needs --collector/],
  ['--config=absent.json', {}, /absent\.json: cannot read the config file/],
])('run %s with %j is refused in one line', async (flag, env, cause) => {
  const { code, stdout, stderr } = await isowatch(['run', ...(flag ? [flag] : []), 'echo', 'ran'], { env });
  expect([code, stdout, stderr]).toEqual([2, '', expect.stringMatching(/^isowatch: .*\n$/)]);
  expect(stderr).toMatch(cause);
});

test('createMonitor takes what it is not given from the same places', async () => {
  const cwd = project({ level: 'rc', trace: 'kept', strict: true, run: { level: 'ser' } });
  const script = `const { createMonitor } = require(${JSON.stringify(ROOT)});
    const level = async (options) => console.log((await createMonitor(options).close()).level);
    level().then(() => (process.env.ISOWATCH_LEVEL = 'cc', level({ level: undefined }))).then(() => level({ level: 'si' }))`;
  expect(await run(process.execPath, ['-e', script], { cwd })).toMatchObject({ stdout: 'rc\ncc\nsi\n', stderr: '' });
  expect(readdirSync(cwd)).toContain('kept');
});

test('under run, createMonitor leaves the trace and the collector to run', () => {
  stub({ level: 'si', trace: 't' }, { ISOWATCH_RUN: '{}', ISOWATCH_COLLECTOR: 'redis://127.0.0.1:0' });
  expect(monitorSettings({})).toMatchObject([{ name: 'level', value: 'si' }]);
});

test("createMonitor names a misspelt key, and takes no command's option for one", async () => {
  stub({ colector: 'x' });
  expect(() => monitorSettings({})).toThrow('did you mean "collector"?');
  const commands = [...(await isowatch(['help'])).stdout.matchAll(/^ {2}(\w+) \[options\]/gm)].map(([, name]) => name!);
  const help = (await Promise.all(commands.map((name) => isowatch(['help', name])))).map(({ stdout }) => stdout).join();
  const flags = [...help.matchAll(/^ {2}(--[\w-]+)/gm)].map(([, flag]) => new Option(flag!).attributeName());
  const given = { level: 1, trace: 1, values: 1, ignore: 1, collector: 1, history: 1, config: undefined };
  const names = flags.filter((name) => name !== 'config');
  expect(names).toContain('metricsPort');
  const variables = Object.fromEntries(names.map((name) => [variableFor(name), 'x']));
  stub(Object.fromEntries([...names, ...commands].map((name) => [name, 'x'])), variables);
  const warning = vi.spyOn(process, 'emitWarning');
  expect([monitorSettings(given), warning.mock.calls]).toEqual([[], []]);
});
