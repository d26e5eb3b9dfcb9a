import timers from 'node:timers';
import { shadow } from '../../shared/until-done.js';
import type { Command } from './driver.js';

// Taken early, since a test may fake it.
const { clearTimeout: realClearTimeout } = timers;

/**
 * Starts the command's `timeout` now, and keeps the driver from starting it anew at each send. `answersInstead` may
 * prevent the error. The function that is returned stops the timer.
 */
export function startDeadline(command: Command, answersInstead: () => boolean): (() => void) | undefined {
  if (!command.timeout) return undefined;
  let isStarted = false;
  const restore = shadow(command, ['_setTimeout', '_handleTimeoutError'], (original, name) =>
    (name === '_setTimeout' ? isStarted : answersInstead()) ? undefined : original(),
  );
  command._setTimeout?.();
  isStarted = true;
  return () => {
    if (command.queryTimeout) realClearTimeout(command.queryTimeout);
    command.queryTimeout = null;
    restore?.();
  };
}
