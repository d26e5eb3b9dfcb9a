// The cycles that need no search, listed and counted as those of a trace are.
import { append } from '../dependencies/sorted.js';
import type { Anomaly } from './anomaly.js';
import { checkLanes, type Lane, stepOf } from './engine.js';
import { linksOf } from './explain.js';
import { type Facts, isGiven, type Key, type Version } from './facts.js';
import { atLeast, missed, overwritten } from './steps.js';

/** By version, those whose writers read it first. */
function heirsIn(versions: Version[]): Map<Version, Version[]> {
  const heirs = new Map<Version, Version[]>();
  for (const version of versions) if (version.base) append(heirs, version.base, version);
  return heirs;
}

/** Cuts a key into lanes whose order is certain. Edges between lanes are lost, and none is made up. */
function certainLanes(key: Key): Lane[] {
  const heirs = heirsIn(key.open);
  const placed = new Set<Version>();
  const lanes: Lane[] = [];
  const starts = [
    ...(heirs.get(key.known.at(-1)!) ?? []),
    ...key.open.filter(({ base, rank }) => base?.rank !== rank),
    ...key.open,
  ];
  for (const start of starts) {
    if (placed.has(start)) continue;
    const lane: Lane = lanes.length === 0 ? [...key.known] : [undefined];
    for (let next: Version | undefined = start; next && !placed.has(next); next = heirs.get(next)?.[0]) {
      placed.add(next);
      lane.push(next);
    }
    lanes.push(lane);
  }
  return lanes.length > 0 ? lanes : [key.known];
}

/** Of two transactions that read one version and then wrote the key, the later missed the earlier, whichever it is. */
function lostUpdates(facts: Facts): Anomaly | undefined {
  const rivalries = facts.keys.flatMap((key) =>
    [...heirsIn([...key.known, ...key.open]).values()].filter((heirs) => heirs.length > 1),
  );
  const [first, second] = rivalries[0] ?? [];
  if (!first || !second) return undefined;
  const cycle = [missed(second.writer, second.base!, first), overwritten(first, second)];
  const count = new Set(rivalries.flatMap((heirs) => heirs.slice(1).map(({ writer }) => writer))).size;
  const links = linksOf(cycle, facts, ({ type }) =>
    type === 'ww' && !isGiven(first, second)
      ? 'The history does not give this order, but both read the same value, so the other loses an update too.'
      : undefined,
  );
  return { kind: 'lost-update', violates: atLeast('psi'), count, links };
}

/** `complete` says that no search for further cycles was cut short. */
export async function evidentAnomalies(
  facts: Facts,
  ignoreSessions: boolean,
): Promise<{ anomalies: Anomaly[]; complete: boolean }> {
  const lanes = facts.keys.flatMap(certainLanes);
  const { findings, coverage } = await checkLanes(facts, lanes, ignoreSessions);
  const anomalies = findings.map(({ kind, violates, count, example }): Anomaly => {
    const cycle = example.edges.map((edge) => stepOf(edge, lanes));
    return { kind, violates, count, links: linksOf(cycle, facts) };
  });
  return { anomalies: anomalies.concat(lostUpdates(facts) ?? []), complete: !coverage.unobserved['search-budget'] };
}
