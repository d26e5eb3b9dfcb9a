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

function seeded() {
  let seed = 1;
  return (bound) => (seed = (seed * 48_271) % 2_147_483_647) % bound;
}

/** Invocations and completions of a store whose clients read a snapshot, commit later, and hear of it later still. */
function* simulate({ count, store, keys, lists = false, crashes = false }) {
  const random = seeded();
  const live = Array.from({ length: keys }, (_, key) => key);
  const values = new Map();
  const valuesOf = (key) => values.get(key) ?? [];
  const clients = Array.from({ length: SESSIONS }, (_, session) => ({ phase: 0, session }));
  let [committed, written, fresh] = [0, 0, keys];
  while (committed < count || clients.some(({ phase }) => phase > 0)) {
    const client = clients[random(SESSIONS)];
    const { session } = client;
    if (client.phase === 0) {
      if (committed >= count) continue;
      const chosen = new Set(Array.from({ length: 2 + random(5) }, () => live[random(keys)]));
      client.ops = Array.from(chosen, (key) => (random(2) ? { key, value: ++written } : { key, read: true }));
      yield { type: 'invoke', session, ops: client.ops };
    } else if (client.phase === 1) {
      client.ops = client.ops.map((op) => ({ ...op, seen: valuesOf(op.key) }));
    } else if (client.phase === 2) {
      if (store === 'rc') client.ops = client.ops.map((op) => (random(2) ? { ...op, seen: valuesOf(op.key) } : op));
      const guarded = client.ops.filter(({ read }) => (store === 'ser' ? read : store === 'si' && !read));
      client.ok = guarded.every(({ key, seen }) => valuesOf(key).at(-1) === seen.at(-1));
      for (const { key, value } of client.ok ? client.ops.filter(({ read }) => !read) : []) {
        values.set(key, lists ? [...valuesOf(key), value] : [value]);
        if (valuesOf(key).length === LONGEST_LIST) live[live.indexOf(key)] = fresh++;
      }
      committed += Number(client.ok);
    } else if (crashes && random(10) === 0) {
      yield { type: 'info', session, ops: client.ops };
      client.session += SESSIONS;
    } else yield { type: client.ok ? 'ok' : 'fail', session, ops: client.ops };
    client.phase = (client.phase + 1) % 4;
  }
}

/** Replicas that apply one another's transactions late, in causal order, and keep the last writer's value. */
function* replicate({ count, keys }) {
  const random = seeded();
  const replicas = Array.from({ length: SESSIONS }, () => ({ values: new Map(), applied: new Set(), log: [] }));
  const copied = replicas.map(() => replicas.map(() => 0));
  const apply = ({ values, applied, log }, ops) => {
    if (applied.size === applied.add(ops).size) return;
    log.push(ops);
    for (const { key, value } of ops) if (value > (values.get(key) ?? 0)) values.set(key, value);
  };
  for (let done = 0, written = 0; done < count; done++) {
    const [session, peer] = [random(SESSIONS), random(SESSIONS)];
    const [replica, { log }] = [replicas[session], replicas[peer]];
    while (copied[session][peer] < log.length) apply(replica, log[copied[session][peer]++]);
    const ops = Array.from(new Set(Array.from({ length: 2 + random(5) }, () => random(keys))), (key) =>
      random(2) ? { key, value: ++written } : { key, read: true, seen: [replica.values.get(key)] },
    );
    apply(replica, ops);
    yield* ['invoke', 'ok'].map((type) => ({ type, session, ops }));
  }
}

const eventsOf = (shape) => [...(shape.store === 'cc' ? replicate : simulate)(shape)];

function jepsen(shape) {
  const result = (seen) => (shape.lists ? `[${seen.join(' ')}]` : (seen[0] ?? 'nil'));
  return eventsOf(shape).map(({ type, session, ops }, index) => {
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
  eventsOf(shape)
    .filter(({ type }) => type === 'ok')
    .sort((a, b) => a.session - b.session)
    .flatMap(plumeLines);

/** No sessions, and the transactions in no order: nothing but what was read tells of time. */
const scrambled = (shape) =>
  eventsOf(shape)
    .filter(({ type }) => type === 'ok')
    .map(({ ops }, index) => ({ ops, session: Math.imul(index, 0x9e3779b1) >>> 0 }))
    .sort((a, b) => a.session - b.session)
    .flatMap(plumeLines);

/** Each transaction reads what the last one wrote. */
const chain = ({ count }) =>
  Array.from(
    { length: count },
    (_, id) => `r(0,${id},${id % SESSIONS},${id})\nw(0,${id + 1},${id % SESSIONS},${id})\n`,
  );

const CASES = {
  'append-ser': [jepsen, { count: 100_000, store: 'ser', keys: 100, lists: true }],
  'append-si': [jepsen, { count: 100_000, store: 'si', keys: 100, lists: true }],
  'register-ser': [jepsen, { count: 100_000, store: 'ser', keys: 1000 }],
  'register-si': [jepsen, { count: 100_000, store: 'si', keys: 1000 }],
  'append-rc': [jepsen, { count: 100_000, store: 'rc', keys: 100, lists: true }],
  'register-rc': [jepsen, { count: 100_000, store: 'rc', keys: 100 }],
  'register-cc': [jepsen, { count: 100_000, store: 'cc', keys: 1000 }],
  'register-crashes': [jepsen, { count: 100_000, store: 'si', keys: 1000, crashes: true }],
  'register-hot': [jepsen, { count: 100_000, store: 'pc', keys: 1 }],
  'untimed-cc-10k': [plume, { count: 10_000, store: 'cc', keys: 200 }],
  'untimed-si-1k': [plume, { count: 1000, store: 'si', keys: 100 }],
  'untimed-si-10k': [plume, { count: 10_000, store: 'si', keys: 1000 }],
  'untimed-si-10k-hot': [plume, { count: 10_000, store: 'si', keys: 50 }],
  'untimed-pc-10k': [plume, { count: 10_000, store: 'pc', keys: 200 }],
  'untimed-si-100k': [plume, { count: 100_000, store: 'si', keys: 1000 }],
  'sessionless-si-10k': [plume, { count: 10_000, store: 'si', keys: 1000 }, '--ignore-sessions'],
  'scrambled-si-1k': [scrambled, { count: 1000, store: 'si', keys: 100 }],
  'scrambled-si-10k': [scrambled, { count: 10_000, store: 'si', keys: 1000 }],
  chain: [chain, { count: 1_000_000, store: 'ser' }],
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
