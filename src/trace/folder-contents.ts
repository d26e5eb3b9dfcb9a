// Which files of a folder are checked.
import { basename } from 'node:path';
import { InputError } from './input-error.js';
import { isRegularFile, openInput } from './open-input.js';
import { hasHeader } from './pieces.js';
import { comesNext, isTraceName, pieceOf, withoutCompression } from './rotation.js';
import { filesIn, readingPath } from './trace-files.js';

const MOST_NAMED = 3;
const ARCHIVE_NAME = /\.(zip|tar|tgz|7z|rar)$/i;
const HISTORY_NAME = /\.(edn|json|txt|hist)$/i;

/** Says from its start whether a file is another tool's history. */
export type IsHistory = (head: string) => boolean;

async function headOrNothing(path: string): Promise<string> {
  try {
    return isRegularFile(path) ? await openInput(path).head() : '';
  } catch (error) {
    if (error instanceof InputError) return '';
    throw error;
  }
}

function listed(paths: string[]): string {
  const more = paths.length - MOST_NAMED;
  return paths.slice(0, MOST_NAMED).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

type Kind = 'named' | 'trace' | 'history' | 'unread' | 'other';

async function kindOf(path: string, isHistory: IsHistory): Promise<Kind> {
  if (isTraceName(basename(path))) return 'named';
  const [head, plain] = [await headOrNothing(path), withoutCompression(path)];
  if (hasHeader(head)) return 'trace';
  if (isHistory(head)) return HISTORY_NAME.test(plain) ? 'history' : 'unread';
  return ARCHIVE_NAME.test(plain) || /^\{.*"ops"\s*:\s*\[/.test(head) ? 'unread' : 'other';
}

/** A piece without a header is known by the name of the piece that has it. */
function adoptPieces(kinds: Map<string, Kind>): void {
  const bases = new Set([...kinds].flatMap(([path, kind]) => (kind === 'trace' ? pieceOf(path).base : [])));
  let last = '';
  for (const [path, kind] of kinds) {
    if (kind !== 'named' && (bases.has(pieceOf(path).base) || comesNext(last, path))) kinds.set(path, 'trace');
    if (kinds.get(path) === 'trace') last = path;
  }
}

/** Files named as traces; failing those, traces by content; failing those, other tools' histories. */
export async function historiesIn(
  folder: string,
  given: Set<string>,
  warn: (message: string) => void,
  isHistory: IsHistory,
): Promise<string[]> {
  const kinds = new Map<string, Kind>();
  for (const path of readingPath(folder, () => filesIn(folder))) kinds.set(path, await kindOf(path, isHistory));
  adoptPieces(kinds);
  const present = new Set(kinds.values());
  const chosen = (['named', 'trace', 'history'] as const).find((kind) => present.has(kind));
  const paths = [...kinds.keys()];
  const skipped = paths.filter((path) => ![chosen, 'other'].includes(kinds.get(path)) && !given.has(path));
  if (skipped.length > 0) warn(`skipped ${listed(skipped)}; to check such a file, name it`);
  if (!chosen) warn(`no .jsonl or .ndjson files in ${folder}, and no other history`);
  return paths.filter((path) => kinds.get(path) === chosen);
}
