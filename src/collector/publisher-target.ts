import { InputError } from '../trace/input-error.js';
import type { ValueMode } from '../trace/records.js';
import { parseCollectorUrl, parseHistory, type CollectorAddress } from './protocol.js';

/** How long an ending process waits for its last records to be taken. */
export const TAIL_PATIENCE_MS = 2000;

export interface Target extends CollectorAddress {
  history: string;
}

interface TargetOptions {
  collector?: string;
  history?: string;
  secret?: string;
}

/** Where to publish, if anywhere. */
export function chooseTarget({ collector, history, secret }: TargetOptions, values: ValueMode): Target | undefined {
  const name = parseHistory(history);
  if (collector === undefined) return undefined;
  const address = parseCollectorUrl(collector);
  if (values === 'hashed' && !secret && !process.env.ISOWATCH_SECRET) {
    throw new InputError(
      'publishing to a collector needs ISOWATCH_SECRET, the same in every process of the history, or races between ' +
        'them stay hidden; make one with "openssl rand -base64 24"',
    );
  }
  return { ...address, history: name };
}

export const undeliveredNote = ({ shown }: Target, records: number): string =>
  `the collector at ${shown} did not confirm ${records} ${records === 1 ? 'record' : 'records'}`;
