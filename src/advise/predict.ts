// From races to predictions: one for each cause, ranked, each with the change that removes it.
import type { IgnoreList, Kind } from '../findings/finding.js';
import { fixFor } from '../findings/fixes.js';
import { boundaryOf } from '../levels/conditions.js';
import { LEVELS, type Level } from '../levels/levels.js';
import type { LearnedKind, Prediction } from './advice.js';
import { anomalyOf, type Anomaly } from './anomaly.js';
import { smallestChange } from './changes.js';
import { accessOf, stepsOf, writes, type Program } from './programs.js';
import { causeOf, racesOf, staleStep, type Budget } from './races.js';
import { storyOf } from './story.js';

export interface Setting {
  level: Level;
  ignore: IgnoreList;
  kinds: Map<string, LearnedKind>;
  search: Budget;
  changes: Budget;
}

/** Anomalies with one stale statement, or one fingerprint. The first stands for all. */
interface Cause {
  anomalies: Anomaly[];
  group: Program[];
}

const GRAVEST: Kind[] = ['lost-update', 'phantom', 'write-skew'];

/** Lower is graver: a wrong write outlasts a wrong answer, and two requests meet more often than three. */
function rankOf({ kind, race }: Anomaly): number {
  const decides = staleStep(race).kind === 'read' && stepsOf(race.instances[0]!.template).some(writes);
  const place = GRAVEST.includes(kind) ? GRAVEST.indexOf(kind) : GRAVEST.length;
  return (decides ? 0 : 100) + Math.min(race.instances.length, 9) * 10 + place;
}

function causesIn(group: Program[], { search, level }: Setting): Cause[] {
  const anomalies: Anomaly[] = [];
  search.attempt(() => {
    for (const race of racesOf(group, search)) anomalies.push(anomalyOf(race));
  });
  const allowed = ({ violates }: Anomaly): number => Number(!violates.includes(level));
  const causes = new Map<string, Cause>();
  for (const anomaly of anomalies.sort((a, b) => allowed(a) - allowed(b) || rankOf(a) - rankOf(b))) {
    const { race, ownFingerprint } = anomaly;
    const start = causeOf(staleStep(race));
    // Seen from its other end, a cycle has the same statements. Elsewhere in the code, it only has the same texts.
    const cycle = [...new Set(race.cycle.flatMap(({ from, to }) => [from.operation, to.operation].map(causeOf)))];
    const same = ownFingerprint + cycle.sort().join();
    const cause = causes.get(start) ?? causes.get(same) ?? { anomalies: [], group };
    cause.anomalies.push(anomaly);
    causes.set(start, cause).set(same, cause);
  }
  return [...new Set(causes.values())];
}

export function predict(groups: Program[][], setting: Setting): Prediction[] {
  const { level, ignore, kinds, changes } = setting;
  const causes = groups.flatMap((group) => causesIn(group, setting));
  const known = new Set(causes.flatMap(({ anomalies }) => anomalies.map(({ race }) => causeOf(staleStep(race)))));
  const entries = causes.map(({ anomalies, group }) => {
    const anomaly = anomalies[0]!;
    const fingerprints = [...new Set(anomalies.flatMap((it) => [it.fingerprint, it.ownFingerprint]))];
    const reason = fingerprints.map((it) => ignore.get(it)).find((it) => it !== undefined);
    const readers = new Set(anomalies.map(({ race }) => race.instances[0]!.template.name));
    const instances = [...readers].reduce((sum, name) => sum + kinds.get(name)!.instances, 0);
    const standing = reason !== undefined ? 2 : Number(!anomaly.violates.includes(level));
    return { anomaly, anomalies, group, fingerprints, reason, instances, rank: standing * 1000 + rankOf(anomaly) };
  });
  entries.sort((a, b) => a.rank - b.rank || b.instances - a.instances);
  return entries.map(({ anomaly, anomalies, group, fingerprints, reason, instances }): Prediction => {
    const { kind, scope, violates, fingerprint, race } = anomaly;
    const races = anomalies.map((it) => it.race);
    const change = changes.spent ? undefined : changes.attempt(() => smallestChange(races, group, known, changes));
    const stores = race.cycle.map(({ from }) => accessOf(from.operation)?.table.store);
    return {
      kind,
      scope,
      status: reason === undefined ? 'predicted' : 'ignored',
      ...(reason !== undefined && { reason }),
      fingerprint,
      relatedFingerprints: fingerprints.slice(1),
      violates,
      allowedBy: LEVELS.filter((it) => !violates.includes(it)),
      boundary: boundaryOf(violates),
      instances,
      ...storyOf(anomaly, (name) => kinds.get(name)!.isolation),
      ...(change && { change }),
      fix: fixFor(kind, scope, violates, stores),
    };
  });
}
