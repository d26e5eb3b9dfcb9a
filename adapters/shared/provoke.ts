// The switch for `run --provoke`. While it is off, this is all of it that the adapters load.
import type { Provoker } from './provoke-policy.js';

/** A delay that is under way. Give it what to do when it ends; the function that is returned ends it at once. */
export type Hold = (resume: () => void) => () => void;

export let provoker: Provoker | undefined;

export function provokeWith(chosen: Provoker): void {
  provoker = chosen;
}
