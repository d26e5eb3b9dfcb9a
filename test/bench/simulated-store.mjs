// Core traces of a simulated store, as lines. Seeded, so that every run measures the same input.

const random = (seed) => (bound) => (seed = (seed * 48271) % 2147483647) % bound;
const line = (record) => `${JSON.stringify(record)}\n`;

/**
 * Clients take turns at random, one operation at a time, on a multi-version store that keeps `level`: `rc` reads the
 * latest version, `si` reads a snapshot and lets the first committer win, and `ser` also validates its reads.
 */
export function* contended(count, { level, keys, sessions = 32, clients = 32, reads = 6, writes = 4 }) {
  const pick = random(7);
  const commits = Array.from({ length: keys }, () => [0]);
  const running = [];
  let [committed, begun] = [0, 0];
  const latest = (key) => commits[key].at(-1);
  yield line({ isowatch: 1 });
  while (committed < count) {
    const client = pick(clients);
    const work = (running[client] ??= { snapshot: committed, ops: [], turn: begun++ });
    if (work.ops.length < reads) {
      const key = pick(keys);
      const version = level === 'rc' ? latest(key) : commits[key].findLast((at) => at <= work.snapshot);
      work.ops.push({ key, version });
      continue;
    }
    running[client] = undefined;
    // Some of the writes go to keys that were read.
    const written = [...new Set(Array.from({ length: writes }, (_, n) => (n % 2 ? pick(keys) : work.ops[n].key)))];
    const guarded = { rc: [], si: written, ser: work.ops.map(({ key }) => key) }[level];
    if (guarded.some((key) => latest(key) > work.snapshot)) continue;
    committed++;
    for (const key of written) if (commits[key].push(committed) > 256) commits[key].splice(0, 128);
    const ops = [
      ...work.ops.map(({ key, version }) => ({ read: `k${key}`, version })),
      ...written.map((key) => ({ write: `k${key}`, version: committed })),
    ];
    const session = client + clients * (work.turn % (sessions / clients));
    yield line({ id: `t${committed}`, session: `s${session}`, ops });
  }
}

/** Every transaction increments one counter, and one in a hundred loses the increment before it. */
export function* hotKey(count) {
  yield line({ isowatch: 1 });
  for (let n = 1; n <= count; n++) {
    const ops = [
      { read: 'counter', version: n - (n % 100 === 0 ? 2 : 1) },
      { write: 'counter', version: n },
    ];
    yield line({ id: `t${n}`, ops });
  }
}

/** A chain of short transactions, and a long one that read a tenth of their keys before them and the last key after. */
export function* longTransaction(count) {
  yield line({ isowatch: 1 });
  for (let n = 1; n < count; n++) {
    const ops = [
      { read: `k${n - 1}`, version: Number(n > 1) },
      { write: `k${n}`, version: 1 },
    ];
    yield line({ id: `t${n}`, ops });
  }
  const stale = Array.from({ length: count / 10 }, (_, n) => ({ read: `k${n * 10 + 1}`, version: 0 }));
  yield line({ id: 'long', ops: [...stale, { read: `k${count - 1}`, version: 1 }] });
}
