// Small random histories, each format's spelling of them, and their verdicts by trying every order.
import { type Level, LEVELS } from '../../src/levels/levels.js';

type Random = (bound: number) => number;
/** Transaction number n writes the value n + 1. A read has the values that it saw, of which a register shows the last. */
export interface Sample {
  session: number;
  /** A late read follows its transaction's append to the list, and shows that too. */
  reads: { key: number; seen: number[]; late?: boolean }[];
  writes: number[];
  unknown?: boolean;
}

/** A store whose readers see less and less of the past, down to different pasts for each read. */
export function sampleOf(random: Random, size: number, prefixes: boolean): Sample[] {
  const [keys, sessions, mode] = [2 + random(2), 2 + random(size), random(5)];
  const samples: Sample[] = [];
  const pasts: Set<number>[] = [];
  for (let index = 0; index < size; index++) {
    const session = random(sessions);
    const writes = [...new Set(Array.from({ length: random(3) }, () => random(keys)))];
    const [cut, past] = [index - random(4), new Set<number>()];
    samples.forEach((other, earlier) => {
      const conflicts = mode % 2 === 1 && other.writes.some((key) => writes.includes(key));
      if (!conflicts && other.session !== session && (mode < 2 ? earlier >= cut : random(3) > 0)) return;
      for (const each of [earlier, ...(mode < 4 ? pasts[earlier]! : [])]) past.add(each);
    });
    const reads = Array.from({ length: random(3) + Number(writes.length === 0) }, () => {
      const key = random(keys);
      const values = samples.flatMap((other, earlier) => (other.writes.includes(key) ? earlier + 1 : []));
      const length =
        random(15) === 0 ? random(values.length + 1) : values.findLastIndex((value) => past.has(value - 1)) + 1;
      return { key, seen: values.slice(0, length) };
    });
    samples.push({ session, reads, writes });
    pasts.push(past);
  }
  // Now and then a read from the future, which may close a cycle without rw.
  const [reader, writer] = [random(size), random(size)];
  if (!prefixes && reader !== writer && random(6) === 0)
    for (const key of samples[writer]!.writes.slice(0, 1)) samples[reader]!.reads.push({ key, seen: [writer + 1] });
  return samples;
}

/** What only Jepsen can say: outcomes that only a reader proves, and reads after a transaction's own appends. */
export function blur(samples: Sample[], random: Random, lists: boolean): void {
  for (const [index, sample] of [...samples.entries()].reverse()) {
    const shows = ({ seen }: Sample['reads'][number]) => (lists ? seen : seen.slice(-1)).includes(index + 1);
    sample.unknown = random(2) === 0 && samples.slice(index + 1).some(({ reads }) => reads.some(shows));
    if (sample.unknown) sample.reads = sample.reads.filter(({ seen }) => seen.length > 0);
    for (const read of lists ? sample.reads : []) {
      const earlier = samples.slice(0, index).filter(({ writes }) => writes.includes(read.key));
      read.late = sample.writes.includes(read.key) && read.seen.length === earlier.length && random(2) === 0;
    }
  }
}

const bySession = (samples: Sample[]) =>
  [...new Set(samples.map(({ session }) => session))].map((session) =>
    samples.filter((each) => each.session === session),
  );

function jepsen(samples: Sample[], lists: boolean, invokes: boolean) {
  return bySession(samples)
    .flat()
    .flatMap((sample) => {
      const writes = sample.writes.map((key) => [lists ? 'append' : 'w', key, samples.indexOf(sample) + 1]);
      const [early, late] = [sample.reads.filter((read) => !read.late), sample.reads.filter((read) => read.late)];
      const reads = early.map(({ key, seen }) => ['r', key, lists ? seen : (seen.at(-1) ?? null)]);
      const rereads = late.map(({ key, seen }) => ['r', key, [...seen, samples.indexOf(sample) + 1]]);
      const ok = {
        type: sample.unknown ? 'info' : 'ok',
        process: sample.session,
        value: [...reads, ...writes, ...rereads],
      };
      return invokes
        ? [{ ...ok, type: 'invoke', value: [...reads.map(([, key]) => ['r', key, null]), ...writes] }, ok]
        : [ok];
    });
}

const asEdn = (records: object[]) =>
  records
    .map((record) =>
      JSON.stringify(record)
        .replaceAll(':', ' ')
        .replace(/"(\w+)"/g, ':$1')
        .replaceAll('null', 'nil'),
    )
    .join('\n');

function dbcop(samples: Sample[]) {
  return bySession(samples).map((session) =>
    session.map((sample) => ({
      events: [
        ...sample.reads.map(({ key, seen }) => ({ Read: { variable: key, version: seen.at(-1) ?? null } })),
        ...sample.writes.map((key) => ({ Write: { variable: key, version: samples.indexOf(sample) + 1 } })),
      ],
      committed: true,
    })),
  );
}

type Spelling = (samples: Sample[]) => string;

export const LIST_FORMATS: Spelling[] = [
  (samples) => asEdn(jepsen(samples, true, true)),
  (samples) => JSON.stringify(jepsen(samples, true, false), null, 1),
];

export const REGISTER_FORMATS: Spelling[] = [
  (samples) => `[${asEdn(jepsen(samples, false, false))}]`,
  (samples) => JSON.stringify(jepsen(samples, false, true)),
  (samples) => JSON.stringify(dbcop(samples)),
  (samples) => JSON.stringify({ params: { id: 0 }, info: '', data: dbcop(samples) }),
  (samples) =>
    samples
      .flatMap(({ session, reads, writes }, index) => [
        ...reads.map(({ key, seen }) => `r(${key},${seen.at(-1) ?? 0},${session},${index})`),
        ...writes.map((key) => `w(${key},${index + 1},${session},${index})`),
      ])
      .join('\n'),
  (samples) =>
    bySession(samples)
      .map((session) =>
        session.map((sample) => {
          const reads = sample.reads.map(({ key, seen }) => `k${key}==${seen.at(-1) ?? '?'}`);
          return `[${[...reads, ...sample.writes.map((key) => `k${key}:=${samples.indexOf(sample) + 1}`)].join(' ')}]`;
        }),
      )
      .map((session) => session.join(' '))
      .join('\n---\n'),
];

function* permutations(values: number[]): Generator<number[]> {
  if (values.length === 0) yield [];
  for (const first of values)
    for (const rest of permutations(values.filter((value) => value !== first))) yield [first, ...rest];
}

/** A relation is a mask of successors for each transaction. */
type Relation = number[];
const union = (a: Relation, b: Relation) => a.map((mask, node) => mask | b[node]!);
const compose = (a: Relation, b: Relation) =>
  a.map((mask) => b.reduce((all, next, node) => (mask & (1 << node) ? all | next : all), 0));
const closure = (a: Relation) => [0, 1, 2, 3].reduce((all) => union(all, compose(all, all)), a);
const irreflexive = (a: Relation) => a.every((mask, node) => !(mask & (1 << node)));

/** The conditions of docs/levels.md, word for word. */
function levelsUnder(samples: Sample[], orders: number[][], sessions: boolean): Level[] {
  const relation = (has: (a: Sample, b: Sample, from: number, to: number) => boolean) =>
    samples.map((a, from) =>
      samples.reduce((mask, b, to) => (from !== to && has(a, b, from + 1, to + 1) ? mask | (1 << to) : mask), 0),
    );
  const follows = (key: number, older: number, newer: number) =>
    orders[key]!.indexOf(older) < orders[key]!.indexOf(newer);
  const causal = relation(
    (a, b, from, to) =>
      (sessions && !a.unknown && a.session === b.session && from < to) ||
      b.reads.some(({ seen }) => seen.at(-1) === from),
  );
  const d = union(
    causal,
    relation((a, _, from, to) => a.writes.some((key) => follows(key, from, to))),
  );
  if (!irreflexive(closure(d))) return [];
  const rw = relation((a, _, __, to) => a.reads.some(({ key, seen }) => follows(key, seen.at(-1) ?? 0, to)));
  const forbidden = {
    rc: d,
    ra: compose(causal, rw),
    cc: compose(closure(causal), rw),
    pc: closure(union(d, compose(causal, rw))),
    psi: compose(closure(d), rw),
    si: closure(union(d, compose(d, rw))),
    ser: closure(union(d, rw)),
  };
  return LEVELS.filter((level) => irreflexive(forbidden[level]));
}

/** Nothing, if there are too many orders to try. */
export function verdictsByForce(samples: Sample[], lists: boolean, sessions: boolean) {
  let orders: number[][][] = [[]];
  for (let key = 0; key < 3; key++) {
    const reads = samples.flatMap((sample, index) =>
      sample.reads
        .filter((read) => lists && read.key === key)
        .map(({ seen, late }) => (late ? [...seen, index + 1] : seen)),
    );
    const writers = samples.flatMap(({ writes }, index) => (writes.includes(key) ? index + 1 : []));
    if (writers.length > 5) return undefined;
    const fitting = [...permutations(writers)].filter((order) =>
      reads.every((seen) => seen.every((value, place) => order[place] === value)),
    );
    orders = orders.flatMap((others) => fitting.map((order) => [...others, order]));
    if (orders.length > 600) return undefined;
  }
  const holding = new Set(orders.flatMap((order) => levelsUnder(samples, order, sessions)));
  return Object.fromEntries(LEVELS.map((level) => [level, holding.has(level) ? 'holds' : 'violated']));
}
