// What `run --provoke` and the processes that it watches tell each other.
import type { CallSite } from './records.js';

export interface ProvokeSettings {
  /** The longest hold, in milliseconds. */
  delay: number;
  seed: number;
  /** Holds the two files below, and one for each hold that is under way. */
  folder: string;
  guided: boolean;
}

export interface Named {
  sql: string;
  site?: CallSite;
}

/** A predicted stale read, and the write before which to hold. */
export interface Guide {
  read: Named;
  write: Named;
}

export const GUIDES_FILE = 'guides.json';
export const TALLY_FILE = 'tally';

/** Each event adds one character to the tally. The last three are reasons why a hold was not made. */
export const TALLY = { held: 'h', met: 'm', lock: 'l', timeout: 't', budget: 'b' } as const;
