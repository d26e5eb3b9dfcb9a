// The edges between a history's transactions, and what a cycle of them breaks.
import type { Kind, Relation } from '../findings/finding.js';
import { isPair, kindOfShape } from '../findings/kinds.js';
import { levelsBrokenByShape } from '../levels/conditions.js';
import { type Level, LEVELS } from '../levels/levels.js';
import type { Facts, Version } from './facts.js';

export interface Step {
  type: Relation;
  from: number;
  to: number;
  /** What was read or overwritten. */
  older?: Version;
  /** What overwrote it. */
  newer?: Version;
}

export const readFrom = (older: Version, reader: number): Step => ({
  type: 'wr',
  from: older.writer,
  to: reader,
  older,
});

export const overwritten = (older: Version, newer: Version): Step => ({
  type: 'ww',
  from: older.writer,
  to: newer.writer,
  older,
  newer,
});

export const missed = (reader: number, older: Version, newer: Version): Step => ({
  type: 'rw',
  from: reader,
  to: newer.writer,
  older,
  newer,
});

/** The level and those that demand more. */
export const atLeast = (level: Level): Level[] =>
  LEVELS.slice(LEVELS.indexOf(level)).filter((other) => level !== 'pc' || other !== 'psi');

export const levelsBroken = (cycle: Step[]): Level[] =>
  levelsBrokenByShape(cycle, ({ type }) => type === 'po' || type === 'wr');

/** Joins runs of po, and starts at a stale reader. */
function joined(walk: Step[]): Step[] {
  const stale = walk.findIndex(({ type }) => type === 'rw');
  const start = stale >= 0 ? stale : walk.findIndex(({ type }) => type !== 'po');
  const cycle: Step[] = [];
  for (const step of [...walk.slice(start), ...walk.slice(0, start)]) {
    const last = cycle.at(-1);
    if (step.type === 'po' && last?.type === 'po') cycle[cycle.length - 1] = { ...last, to: step.to };
    else cycle.push(step);
  }
  return cycle;
}

/** A walk through split transactions may meet one twice. One of its two loops then breaks the level too. */
export function simpleCycle(walk: Step[], level: Level): Step[] {
  const path: Step[] = [];
  const places = new Map<number, number>();
  for (const step of walk) {
    places.set(step.from, path.push(step) - 1);
    const start = places.get(step.to);
    if (start === undefined) continue;
    const loop = path.splice(start);
    if (levelsBroken(joined(loop)).includes(level)) return joined(loop);
    for (const { from } of loop) places.delete(from);
  }
  return joined(walk);
}

/** Names a cycle that starts at its stale reader, if it has one. */
export function kindOfCycle(cycle: Step[], { nodes }: Facts): Kind {
  const broken = levelsBroken(cycle);
  if (!isPair(cycle, broken)) return kindOfShape(cycle, broken, ({ from }) => nodes[from]!.writes.length === 0);
  const [rw, back] = cycle as [Step, Step];
  if (back.type === 'po') return 'own-write-missed';
  const sameKey = rw.older!.key === back.older!.key;
  if (back.type === 'ww') return sameKey ? 'lost-update' : 'cycle';
  return sameKey ? 'non-repeatable-read' : 'fractured-read';
}
