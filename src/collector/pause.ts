import { setTimeout as sleep } from 'node:timers/promises';

/** A sleep that `signal` cuts short without an error. */
export const pause = (ms: number, signal: AbortSignal): Promise<void> =>
  sleep(ms, undefined, { signal }).catch(() => {});
