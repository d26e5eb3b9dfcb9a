// How logrotate, loggers and `split` name the pieces of one file, and in which order they were written.

const COMPRESSED = /\.(gz|zst|xz|bz2|lz4|z)$/i;
const EXTENSION = String.raw`\.(?:jsonl|ndjson)`;
const DATE = String.raw`\d{4}-?\d\d-?\d\d(?:[-_.T]?\d+)*`;
/** `bak`, `old` and `tmp` are no pieces: `split` counts from `aa` or `aaa`. */
const TAG = String.raw`${DATE}|\d+|[a-y][a-z]|a[a-z]{2,}`;
const TRACE_NAME = new RegExp(`${EXTENSION}(?:[-_.](?:${TAG}))?$`, 'i');
const TAG_AFTER = new RegExp(`^(.*\\.[a-z]+)[-_.](${TAG})()$`, 's');
const TAG_BEFORE = new RegExp(`^(.*?)(?:[-_.](?=${DATE})|\\.)(${DATE}|\\d+)(${EXTENSION})$`, 's');
/** What `split` writes, with any prefix. */
const COUNTED = new RegExp(`^(.*?)([a-z]{2}|\\d+)((?:${EXTENSION})?)$`, 's');

export const withoutCompression = (path: string): string => path.replace(COMPRESSED, '');

export const isTraceName = (name: string): boolean => TRACE_NAME.test(withoutCompression(name));

export interface Piece {
  path: string;
  /** The path of the file that it was rotated from. */
  base: string;
  /** A number, a date or letters. Empty for the file that is still written to. */
  tag: string;
  /** The tag follows the extension. */
  suffixed: boolean;
}

export function pieceOf(path: string): Piece {
  const plain = withoutCompression(path);
  const after = TAG_AFTER.exec(plain);
  const [, stem = plain, tag = '', extension = ''] = after ?? TAG_BEFORE.exec(plain) ?? [];
  return { path, base: stem + extension, tag, suffixed: after !== null };
}

/** Not a date or a process id, nor padded as `split` does it. */
const isCount = (tag: string): boolean => /^(0|[1-9]\d{0,2})$/.test(tag);

/** Whether a higher number is older, as with logrotate. isowatch's own parts count upwards. */
export function countsBackwards(family: Piece[]): boolean {
  const tagged = family.filter(({ tag }) => tag !== '');
  if (tagged.length === 0 || !tagged.every(({ tag }) => isCount(tag))) return false;
  return (
    tagged.every(({ suffixed }) => suffixed) ||
    (tagged.length < family.length && !tagged.some(({ tag }) => tag === '0'))
  );
}

/** Sorts numbers as numbers. */
export const sortKey = (name: string): string => name.replace(/\d+/g, (digits) => digits.padStart(20, '0')) + name;

/** Of two files with one tag, the compressed one was put away first. */
export function oldestFirst(family: Piece[], backwards: boolean): Piece[] {
  return family.toSorted((a, b) => {
    if (a.tag === b.tag) return b.path.length - a.path.length;
    if (a.tag === '' || b.tag === '') return a.tag === '' ? 1 : -1;
    return sortKey(a.tag) < sortKey(b.tag) === backwards ? 1 : -1;
  });
}

/** Whether no rotated file is missing between two neighbours, as far as their names tell. */
export function adjoins(older: Piece, newer: Piece, backwards: boolean): boolean {
  if (older.base !== newer.base || older.tag === '') return false;
  if (backwards) return [0, 1].includes(Number(older.tag) - Number(newer.tag));
  return newer.tag === '' || new RegExp(`^${DATE}$`).test(newer.tag) || comesNext(older.path, newer.path);
}

/** Whether the names differ only in a counter, and by one: `xab` after `xaa`, or `part-10` after `part-09`. */
export function comesNext(path: string, next: string): boolean {
  const [a, b] = [path, next].map((each) => COUNTED.exec(withoutCompression(each)));
  if (!a || !b || a[1] !== b[1] || a[3] !== b[3]) return false;
  const value = (counter = ''): number =>
    /\d/.test(counter) ? Number(counter) : counter.charCodeAt(0) * 26 + counter.charCodeAt(1);
  return value(b[2]) === value(a[2]) + 1;
}
