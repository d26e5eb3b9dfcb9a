// `isowatch check` on other tools' histories: histories.mjs [--keep FOLDER] [NAME…]. Build first.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const { values: options, positionals } = parseArgs({ allowPositionals: true, options: { keep: { type: 'string' } } });
const CLI = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url));
const SAY_USAGE = 'data:text/javascript,process.on("exit",()=>console.error(JSON.stringify(process.resourceUsage())))';
const SESSIONS = 20;
const LONGEST_LIST = 32;

/** Invocations and completions of a store whose clients read a snapshot, commit later, and hear of it later still. */
function* simulate({ count, store, keys, lists = false }) {
  let seed = 1;
  const random = (bound) => (seed = (seed * 48_271) % 2_147_483_647) % bound;
  const live = Array.from({ length: keys }, (_, key) => key);
  const values = new Map();
  const valuesOf = (key) => values.get(key) ?? [];
  const clients = Array.from({ length: SESSIONS }, () => ({ phase: 0 }));
  let [committed, written, fresh] = [0, 0, keys];
  while (committed < count || clients.some(({ phase }) => phase > 0)) {
    const session = random(SESSIONS);
    const client = clients[session];
    if (client.phase === 0) {
      if (committed >= count) continue;
      const chosen = new Set(Array.from({ length: 2 + random(5) }, () => live[random(keys)]));
      client.ops = Array.from(chosen, (key) => (random(2) ? { key, value: ++written } : { key, read: true }));
      yield { type: 'invoke', session, ops: client.ops };
    } else if (client.phase === 1) {
      client.ops = client.ops.map((op) => ({ ...op, seen: valuesOf(op.key) }));
    } else if (client.phase === 2) {
      const guarded = client.ops.filter(({ read }) => (store === 'ser' ? read : store === 'si' && !read));
      client.ok = guarded.every(({ key, seen }) => valuesOf(key).at(-1) === seen.at(-1));
      for (const { key, value } of client.ok ? client.ops.filter(({ read }) => !read) : []) {
        values.set(key, lists ? [...valuesOf(key), value] : [value]);
        if (valuesOf(key).length === LONGEST_LIST) live[live.indexOf(key)] = fresh++;
      }
      committed += Number(client.ok);
    } else yield { type: client.ok ? 'ok' : 'fail', session, ops: client.ops };
    client.phase = (client.phase + 1) % 4;
  }
}

function jepsen(shape) {
  const result = (seen) => (shape.lists ? `[${seen.join(' ')}]` : (seen[0] ?? 'nil'));
  return Array.from(simulate(shape), ({ type, session, ops }, index) => {
    const value = ops.map(({ key, value: written, read, seen }) =>
      read
        ? `[:r ${key} ${type === 'ok' ? result(seen) : 'nil'}]`
        : `[:${shape.lists ? 'append' : 'w'} ${key} ${written}]`,
    );
    return `{:type :${type}, :f :txn, :value [${value.join(' ')}], :process ${session}, :index ${index}}\n`;
  });
}

const plumeLines = ({ session, ops }, id) =>
  ops.map(({ key, value, read, seen }) => `${read ? 'r' : 'w'}(${key},${value ?? seen[0] ?? 0},${session},${id})\n`);

/** One session after another, so that the file tells nothing of time. */
const plume = (shape) =>
  [...simulate(shape)]
    .filter(({ type }) => type === 'ok')
    .sort((a, b) => a.session - b.session)
    .flatMap(plumeLines);

/** No sessions, and the transactions in no order: nothing but what was read tells of time. */
const scrambled = (shape) =>
  [...simulate(shape)]
    .filter(({ type }) => type === 'ok')
    .map(({ ops }, index) => ({ ops, session: Math.imul(index, 0x9e3779b1) >>> 0 }))
    .sort((a, b) => a.session - b.session)
    .flatMap(plumeLines);

const CASES = {
  'append-ser': [jepsen, { count: 100_000, store: 'ser', keys: 100, lists: true }],
  'append-si': [jepsen, { count: 100_000, store: 'si', keys: 100, lists: true }],
  'register-ser': [jepsen, { count: 100_000, store: 'ser', keys: 1000 }],
  'register-si': [jepsen, { count: 100_000, store: 'si', keys: 1000 }],
  'untimed-si-1k': [plume, { count: 1000, store: 'si', keys: 100 }],
  'untimed-si-10k': [plume, { count: 10_000, store: 'si', keys: 1000 }],
  'untimed-si-10k-hot': [plume, { count: 10_000, store: 'si', keys: 50 }],
  'untimed-pc-10k': [plume, { count: 10_000, store: 'pc', keys: 200 }],
  'untimed-si-100k': [plume, { count: 100_000, store: 'si', keys: 1000 }],
  'sessionless-si-10k': [plume, { count: 10_000, store: 'si', keys: 1000 }, '--ignore-sessions'],
  'scrambled-si-1k': [scrambled, { count: 1000, store: 'si', keys: 100 }],
};

const folder = options.keep ?? mkdtempSync(join(tmpdir(), 'isowatch-histories-'));
try {
  for (const name of positionals.length > 0 ? positionals : Object.keys(CASES)) {
    const [format, shape, ...flags] = CASES[name];
    const file = join(folder, name);
    writeFileSync(file, format(shape).join(''));
    const start = performance.now();
    const { stdout, stderr } = spawnSync(
      process.execPath,
      ['--import', SAY_USAGE, CLI, 'check', file, '--json', ...flags],
      { encoding: 'utf8' },
    );
    const seconds = ((performance.now() - start) / 1000).toFixed(1);
    if (!stdout) throw new Error(stderr);
    const { levels } = JSON.parse(stdout);
    const withVerdict = (verdict) =>
      Object.keys(levels)
        .filter((level) => levels[level] === verdict)
        .join(' ') || 'none';
    const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(stderr);
    const [peak, busy] = [Math.round(maxRSS / 1024), ((userCPUTime + systemCPUTime) / 1e6).toFixed(1)];
    console.log(
      `${name}: ${seconds} s, ${busy} s of processor, ${peak} MiB; violated: ${withVerdict('violated')}; inconclusive: ${withVerdict('inconclusive')}`,
    );
    if (levels[shape.store] === 'violated') throw new Error(`the store keeps ${shape.store}`);
  }
} finally {
  if (!options.keep) rmSync(folder, { recursive: true });
}
