// What publishers and collectors agree on. Publishers load this in the application, so it must stay light.
import { InputError } from '../trace/input-error.js';

export const DEFAULT_HISTORY = 'default';

/** A set of the names of all histories. Anyone may write to it, so a reader checks each with `isHistoryName`. */
export const HISTORIES_KEY = 'isowatch:histories';

export const streamKey = (history: string): string => `isowatch:trace:${history}`;

/** The fields of one stream entry. Numbers are in decimal. */
export type Entry = {
  /** The publisher's id, which is also the `source` of the headers in `data`. */
  source: string;
  /** Counts this publisher's entries from 0. A repeat is a resend after a timeout; a jump is entries trimmed unread. */
  seq: string;
  /** How many records are lost if this entry is, counting those that its `dropped` lines stand for. */
  records: string;
  /** Whole lines of a trace. They begin with a header and define every table and access that they use. */
  data: string;
};

/** No publisher sends an entry with more `data` than this. */
export const LARGEST_ENTRY_BYTES = 4 << 20;

// Lower case only, because some file systems would give two names one folder.
const HISTORY_NAME = /^[a-z\d][a-z\d_-]{0,63}$/;

/** A name that is safe as a folder's name and as a metric's label. */
export const isHistoryName = (name: unknown): name is string => typeof name === 'string' && HISTORY_NAME.test(name);

export function parseHistory(name: unknown = DEFAULT_HISTORY): string {
  if (isHistoryName(name)) return name;
  throw new InputError(
    `${JSON.stringify(name)} cannot name a history: use up to 64 lower-case letters, digits, "-" and "_", ` +
      'beginning with a letter or digit',
  );
}

export interface CollectorAddress {
  /** For the client only: it may hold a password. */
  url: string;
  /** For messages. */
  shown: string;
}

function decodes(text: string): boolean {
  try {
    decodeURIComponent(text);
    return true;
  } catch {
    return false;
  }
}

/** No error quotes the text: in a malformed URL, any part may be the password. */
export function parseCollectorUrl(text: unknown): CollectorAddress {
  const url = typeof text === 'string' && URL.canParse(text) ? new URL(text) : undefined;
  const wellFormed =
    url !== undefined &&
    /^rediss?:$/.test(url.protocol) &&
    url.hostname !== '' &&
    /^(\/\d{0,9})?$/.test(url.pathname + url.search + url.hash) &&
    decodes(url.username) &&
    decodes(url.password);
  if (wellFormed) return { url: url.href, shown: `${url.protocol}//${url.host}${url.pathname}` };
  throw new InputError(
    'the collector must be a URL like redis://[user:password@]host[:port][/database], or rediss:// for TLS; ' +
      'percent-encode any of / ? # % in the password',
  );
}
