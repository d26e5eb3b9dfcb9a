// Names a race as the checker would name the cycle that proves it.
import type { Kind, Scope } from '../findings/finding.js';
import { fingerprintOf, identityFrom } from '../findings/identity.js';
import { landsOnWriteHalf, type GraphLevel } from '../levels/conditions.js';
import { LEVELS, type Level } from '../levels/levels.js';
import { accessOf, isSearch, sameRow, stepsOf, writes, type Step } from './programs.js';
import type { Race } from './races.js';

type Edge = Race['cycle'][number];

export interface Anomaly {
  race: Race;
  kind: Kind;
  scope: Scope;
  violates: Level[];
  fingerprint: string;
  /** Of the same cycle, where the checker would report another one first. */
  ownFingerprint: string;
}

export function sharedColumns({ kind, from, to }: Edge): string[] {
  const [a, b] = [from.operation, to.operation];
  const [first, second] = [kind === 'rw' ? a.reads : a.writes, kind === 'wr' ? b.reads : b.writes];
  return (first ?? second ?? []).filter((column) => !second || second.includes(column));
}

function missesRow({ kind, from: { operation: read }, to: { operation: write } }: Edge): boolean {
  if (kind !== 'rw' || !isSearch(read)) return false;
  // The checker takes the deletion of a row that was returned for a plain stale read.
  if (write.kind === 'delete' && !read.tag!.act!.empty) return false;
  return !write.writes || write.writes.some((column) => accessOf(read)!.filter?.includes(column));
}

/** Of the dependencies that join two instances, the checker shows the overwriting of the write that was missed. */
function strengthened(race: Race): Race {
  const [out, back] = race.cycle;
  if (race.cycle.length !== 2 || out!.kind !== 'rw' || back!.kind === 'wr') return race;
  const [missed, own] = [out!.to.operation, back!.to.operation];
  const stale = sharedColumns(out!);
  const overwrites = (step: Step, columns: readonly string[] = []): boolean =>
    sameRow(out!.from.operation, step) && columns.some((it) => step.writes?.includes(it));
  const beside = race.instances[0]!.template.transactions[back!.to.transaction]!.operations;
  const operation = [own, ...beside].find((it) => overwrites(it, stale)) ?? own;
  if (!overwrites(operation, missed.writes)) return race;
  return { ...race, cycle: [out!, { kind: 'ww', from: out!.to, to: { ...back!.to, operation } }] };
}

/** Two runs that each change a row of their own and miss the other's are likelier than two that pick the same row. */
function onOwnRows(race: Race): Race {
  const [out, back] = race.cycle;
  if (race.cycle.length !== 2 || !missesRow(out!) || back!.to.operation !== out!.to.operation) return race;
  const [search, write] = [out!.from.operation, out!.to.operation];
  const picked = stepsOf(race.instances[0]!.template).some((it) => it.tag!.act?.found && sameRow(it, write));
  if (picked || search.identity || write.identity?.every((it) => 'constant' in write.key[it]!)) return race;
  return { ...race, cycle: [out!, { kind: 'rw', from: { ...out!.from, instance: 1 }, to: back!.to }] };
}

function brokenBy(cycle: Edge[]): Level[] {
  const stale = cycle.filter(({ kind }) => kind === 'rw').length;
  if (stale === 0) return [...LEVELS];
  const survives = (level: GraphLevel): boolean =>
    cycle.every(({ kind }, index) => kind !== 'rw' || !landsOnWriteHalf(level, { type: cycle.at(index - 1)!.kind }));
  const cc = stale === 1 && cycle.every(({ kind }) => kind !== 'ww');
  const [pc, si] = [survives('pc'), survives('si')];
  const broken = { rc: false, ra: cc && cycle.length === 2, cc, pc, psi: stale === 1, si, ser: true };
  return LEVELS.filter((level) => broken[level]);
}

function kindOfPair(rw: Edge, back: Edge): Kind {
  const [read, missed, source, end] = [rw.from, rw.to, back.from, back.to].map((it) => it.operation) as [
    Step,
    Step,
    Step,
    Step,
  ];
  const sameItem = missed === source || sameRow(missed, source);
  if (sameItem && writes(end)) return 'lost-update';
  if (back.kind === 'ww') return 'cycle';
  return sameItem && end.reads?.some((it) => read.reads?.includes(it)) ? 'non-repeatable-read' : 'fractured-read';
}

function kindOf({ cycle, instances }: Race, broken: Level[]): Kind {
  const only = (type: Edge['kind']): boolean => cycle.every(({ kind }) => kind === type);
  if (broken.includes('rc')) return only('ww') ? 'write-cycle' : 'circular-flow';
  const stale = cycle.findIndex(({ kind }) => kind === 'rw');
  const pair = cycle.length === 2 && !only('rw') ? kindOfPair(cycle[stale]!, cycle[1 - stale]!) : undefined;
  if (pair !== 'lost-update' && cycle.some(missesRow)) return 'phantom';
  if (pair) return pair;
  if (only('rw')) return 'write-skew';
  if (broken.includes('cc')) return 'causality-violation';
  if (broken.includes('psi')) return 'cycle';
  if (broken.includes('pc') && cycle.every(({ kind }) => kind !== 'ww')) return 'long-fork';
  const observed = instances.some(({ template }) => !stepsOf(template).some(writes));
  return observed && !broken.includes('si') ? 'read-only-anomaly' : 'cycle';
}

/** The checker sees a stale fill from the cache's side: the miss did not see a write that the fill then overwrote. */
function fillFingerprint({ cycle, instances }: Race): string | undefined {
  const { kind, from, to } = cycle.at(-1)!;
  if (kind !== 'ww' || to.operation.commutes !== 'fill') return undefined;
  const miss = stepsOf(instances[0]!.template).find(
    ({ tag }) => tag!.act?.absent && tag!.act.row === to.operation.tag!.act!.row,
  );
  const texts = new Set([miss, from.operation, to.operation].map((it) => it?.tag!.act!.role.shape));
  return fingerprintOf(identityFrom(texts, 'lost-update', 'unit', []));
}

export function anomalyOf(found: Race): Anomaly {
  const race = onOwnRows(strengthened(found));
  const { cycle } = race;
  const violates = brokenBy(cycle);
  const kind = kindOf(race, violates);
  const apart = cycle.some(({ from }, index) => from.transaction !== cycle.at(index - 1)!.to.transaction);
  const scope = apart ? 'unit' : 'transaction';
  const texts = new Set(cycle.flatMap(({ from, to }) => [from, to].map((it) => it.operation.tag!.act?.role.shape)));
  const ownFingerprint = fingerprintOf(identityFrom(texts, kind, scope, violates));
  return { race, kind, scope, violates, fingerprint: fillFingerprint(race) ?? ownFingerprint, ownFingerprint };
}
