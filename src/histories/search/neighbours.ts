// pc, si and ser hold once the edges between each version and the next all point forward. Only pairs that point
// backward become choices, so the cost follows the errors of the first guess and not the number of pairs.
import { isGiven, type Version } from '../facts.js';
import type { Step } from '../steps.js';
import type { Arrangement } from './arrangement.js';
import type { Clause } from './choices.js';

/** Going against real time outweighs any distance. */
const AGAINST_TIME = 2 ** 32;

/** How far the edges point backward. */
function strain(arrangement: Arrangement, steps: Step[]): number {
  const { graph, facts } = arrangement;
  let worst = 0;
  for (const step of steps) {
    const distance = graph.position[arrangement.tail(step)]! - graph.position[arrangement.head(step)]!;
    if (distance <= 0) continue;
    const { began = -Infinity } = facts.nodes[step.from]!.entry;
    const { ended = Infinity } = facts.nodes[step.to]!.entry;
    worst = Math.max(worst, distance + (ended < began ? AGAINST_TIME : 0));
  }
  return worst;
}

/** Returns a clause if no order works. */
export function orderNeighbours(arrangement: Arrangement): Clause | undefined {
  const { choices, lanes, facts } = arrangement;
  // A stack, so that a repair is finished before the next begins and a dead end undoes little else.
  const pending = lanes.flat().sort((a, b) => arrangement.positionOf(b) - arrangement.positionOf(a));
  const isSettled = new Uint8Array(facts.versions);
  const disturb = (version: Version): void => {
    if (isSettled[version.id]) pending.push(version);
    isSettled[version.id] = 0;
  };
  arrangement.onDisturbed = disturb;
  for (let older = pending.pop(); older; older = pending.pop()) {
    isSettled[older.id] = 1;
    const newer = arrangement.neighbour(older, 1);
    const steps = newer ? arrangement.stepsIf(older, newer) : [];
    const kept = strain(arrangement, steps);
    if (!newer || kept === 0) continue;
    disturb(older);
    const choice = arrangement.choiceOf(older, newer);
    const refuted = isGiven(older, newer)
      ? choices.require({ choices: [choice], witness: () => [] })
      : choices.guess(strain(arrangement, arrangement.stepsIf(newer, older)) < kept ? choice ^ 1 : choice);
    if (refuted) return refuted;
  }
  return undefined;
}
