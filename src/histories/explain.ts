// Cycles and refutations in words.
import { type Level, LEVEL_NAMES } from '../levels/levels.js';
import { type Anomaly, did, type Link } from './anomaly.js';
import type { Facts, Version } from './facts.js';
import type { MicroOp } from './history.js';
import type { Refutation } from './search/solve.js';
import { atLeast, kindOfCycle, levelsBroken, type Step } from './steps.js';

const MOST_NAMED = 6;

function linkOf({ type, from, to, older, newer }: Step, { nodes }: Facts): Link {
  const ends = { type, from: nodes[from]!.entry, to: nodes[to]!.entry };
  if (type === 'po') return { ...ends, because: (a, b) => `${a} ended before ${b} began, in the same session.` };
  const readBy = (node: number, read: Version): MicroOp =>
    nodes[node]!.reads.find(({ version }) => version === read)!.op;
  const first = type === 'rw' ? readBy(from, older!) : older!.op!;
  const second = type === 'wr' ? readBy(to, older!) : newer!.op!;
  const sentences: Record<typeof type, Link['because']> = {
    wr: (a, b) => `${a} ${did(first)}, and ${b} ${did(second)}.`,
    ww: (a, b) => `${a} ${did(first)}, and ${b} later ${did(second)}.`,
    rw: (a, b) => `${a} ${did(first)} and so missed that ${b} ${did(second)}.`,
  };
  return { ...ends, first, second, because: sentences[type] };
}

export const linksOf = (cycle: Step[], facts: Facts, noteOn?: (step: Step) => string | undefined): Link[] =>
  cycle.map((step) => {
    const [link, note] = [linkOf(step, facts), noteOn?.(step)];
    return note ? { ...link, because: (from, to) => `${link.because(from, to)} ${note}` } : link;
  });

/** With an edge that rests on a choice, the cycle proves only what the search did: that this level cannot hold. */
export function anomalyOf({ cycle, otherwise }: Refutation, level: Level, facts: Facts): Anomaly {
  const noteOn = (step: Step): string | undefined => {
    const other = otherwise.get(step);
    if (!other) return undefined;
    if (other.length === 0)
      return `The history does not give the order of these two writes. Every order breaks ${LEVEL_NAMES[level]}, and this is one example.`;
    const ids = [...new Set(other.map(({ from }) => facts.nodes[from]!.entry.id))];
    const named = ids.slice(0, MOST_NAMED).join(', ') + (ids.length > MOST_NAMED ? ' and more' : '');
    return `The order of these two writes is inferred: the opposite also breaks ${LEVEL_NAMES[level]} (see transactions ${named}).`;
  };
  const broken = levelsBroken(cycle);
  const violates = otherwise.size === 0 ? broken : atLeast(level);
  const stale = cycle.filter(({ type }) => type === 'rw').length;
  return {
    kind: broken.join() === violates.join() ? kindOfCycle(cycle, facts) : 'cycle',
    violates,
    count: stale || cycle.length,
    links: linksOf(cycle, facts, noteOn),
  };
}
