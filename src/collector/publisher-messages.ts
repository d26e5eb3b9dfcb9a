// What a PublisherHandle and its thread share.
import { writeSync } from 'node:fs';
import type { Target } from './publisher-target.js';

/** Places in shared memory, which can be read in an exit listener, where no message arrives any more. */
export const SLOT = {
  /** Posted to the thread, and not yet read by it. */
  postedBytes: 0,
  postedRecords: 1,
  /** The publisher's `undelivered`. */
  heldRecords: 2,
  /** The ticket of the latest `drain` that is over. */
  drained: 3,
} as const;

export interface PublisherData {
  target: Target;
  shared: BigInt64Array;
}

export type ToPublisher = { type: 'chunk'; bytes: Uint8Array; records: number } | { type: 'drain'; ticket: bigint };

/** Bypasses `process.stderr`, which the application may have replaced, and which a thread cannot use at exit. */
export function tell(message: string): void {
  try {
    writeSync(2, `isowatch: ${message}\n`);
  } catch {
    // There is nowhere else to say it.
  }
}
