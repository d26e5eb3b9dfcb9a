// The exact decision of all seven levels. It has no budget.
import { type Grade, GRADES, type Graph } from '../dependencies/graph.js';
import type { Cycle } from './conditions.js';
import type { Level } from './levels.js';
import type { Suspect } from './ranking.js';
import { staleReads } from './stale-reads.js';
import { cycleThrough, edgeOnCycle } from './walks.js';

/** In the order of trial, each with what it implies. The last three count on rc having been decided. */
export const TRIALS: [Level, Level[]][] = [
  ['ser', ['si', 'pc', 'rc', 'psi', 'cc', 'ra']],
  ['si', ['pc', 'rc', 'psi', 'cc', 'ra']],
  ['pc', ['rc', 'cc', 'ra']],
  ['rc', []],
  ['psi', ['cc', 'ra']],
  ['cc', ['ra']],
  ['ra', []],
];

function witness(graph: Graph, level: Level, suspects: Suspect[], limit: Grade): Cycle | undefined {
  const budget = { left: Infinity };
  if (level === 'ra' || level === 'cc' || level === 'psi') {
    for (const { edges } of suspects) {
      const stale = edges.filter(({ type, grade }) => type === 'rw' && grade <= limit);
      if (stale.length === 0) continue;
      for (const found of staleReads(graph, level, stale, limit, budget)) return found.cycle();
    }
    return undefined;
  }
  const starts = suspects.flatMap(({ edges }) => edges.filter(({ type }) => level !== 'rc' || type !== 'rw'));
  const edge = edgeOnCycle(level, starts, limit);
  return edge && cycleThrough(level, edge, ({ grade }) => grade <= limit, budget);
}

/** The levels known to be broken, at each grade. */
export class Verdicts {
  readonly #broken = GRADES.map(() => new Set<Level>());

  isBroken(level: Level, limit: Grade): boolean {
    return this.#broken[limit]!.has(level);
  }

  record(levels: Level[], grade: Grade): void {
    for (const broken of this.#broken.slice(grade)) for (const level of levels) broken.add(level);
  }

  /** A cycle for each level that the new edges break. Record each before asking for the next. */
  *witnesses(graph: Graph, suspects: Suspect[], limit: Grade): Generator<Cycle> {
    const holding = new Set<Level>();
    for (const [level, implied] of TRIALS) {
      if (holding.has(level) || this.isBroken(level, limit)) continue;
      const cycle = witness(graph, level, suspects, limit);
      if (cycle) yield cycle;
      else for (const weaker of implied) holding.add(weaker);
    }
  }
}
