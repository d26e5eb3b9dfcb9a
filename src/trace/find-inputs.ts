// What the paths on a command line stand for, in the order in which to read it.
import { statSync } from 'node:fs';
import { historiesIn, type IsHistory } from './folder-contents.js';
import { isRegularFile, isStandardInput, openInput, type Input } from './open-input.js';
import { hasHeader, joinPieces, redundantOf, seemsEarlier } from './pieces.js';
import { adjoins, comesNext, countsBackwards, oldestFirst, pieceOf, type Piece } from './rotation.js';
import { fileIdentity, readingPath } from './trace-files.js';

type Warn = (message: string) => void;

/** Copying a folder leaves its files' times this close, in any order. */
const SAME_TIME_MS = 2000;

export interface FoundInputs {
  inputs: Input[];
  /** Every path that was found, for `prepareReportFiles`. */
  files: string[];
}

async function withoutCopies(paths: string[]): Promise<string[]> {
  const kept = new Set(paths);
  for (const packed of paths) {
    const plain = packed.replace(/\.gz$/i, '');
    if (plain === packed || !kept.has(plain) || !isRegularFile(plain) || !isRegularFile(packed)) continue;
    const copy = await redundantOf(openInput(plain), openInput(packed));
    if (copy) kept.delete(copy.name);
  }
  return [...kept];
}

/** Some loggers count upwards in logrotate's names. That shows in what was recorded, or in which file has the header. */
async function runsBackwards(family: Piece[]): Promise<boolean> {
  if (!countsBackwards(family)) return false;
  const [lowest, next] = oldestFirst(family, false);
  if (!lowest || !next?.tag) return true;
  const highest = family.reduce((a, b) => (Number(b.tag) > Number(a.tag) ? b : a));
  const [low, high] = [await openInput(lowest.path).head(), await openInput(highest.path).head()];
  if (hasHeader(low) !== hasHeader(high)) return hasHeader(high);
  return seemsEarlier(high, low) ?? true;
}

function compareTimes(ordered: Piece[], warn: Warn): void {
  const changed = ({ path }: Piece): number => statSync(path).mtimeMs;
  const pairs = ordered.slice(1).map((newer, index) => ({ older: ordered[index]!, newer }));
  const odd = pairs.find(({ older, newer }) => changed(older) > changed(newer) + SAME_TIME_MS);
  if (!odd) return;
  warn(
    `${odd.older.path} is read before ${odd.newer.path}, as logrotate numbers files, though it was changed later; if that is wrong, cat them in order into isowatch check -`,
  );
}

/** Files that the user put in an order keep it. A folder or a shell's `*` gives the order of names, which is none. */
async function inOrder(
  family: Piece[],
  named: Set<string>,
  warn: Warn,
): Promise<{ pieces: Piece[]; backwards: boolean }> {
  if (family.length === 1) return { pieces: family, backwards: false };
  const backwards = await runsBackwards(family);
  const pieces = oldestFirst(family, backwards);
  const globbed = family[0]?.tag === '' && family.slice(1).every(({ suffixed }) => suffixed);
  const byName =
    backwards && family.every(({ path, suffixed }, at) => suffixed && path >= (family[at - 1]?.path ?? ''));
  if (family.every(({ path }) => named.has(path)) && !globbed && !byName) return { pieces: family, backwards };
  if (backwards) compareTimes(pieces, warn);
  return { pieces, backwards };
}

/** Line order is session order in the core format, so the rotated files of one trace come oldest first. */
async function arrange(paths: string[], named: Set<string>, warn: Warn): Promise<Input[]> {
  const families = new Map<string, Piece[]>();
  const baseOf = (piece: Piece): string => (isRegularFile(piece.path) ? piece.base : `\0${piece.path}`);
  for (const piece of paths.map(pieceOf)) {
    const base = baseOf(piece);
    const family = families.get(base) ?? [];
    family.push(piece);
    families.set(base, family);
  }
  const runs: { first: Input; others: Input[]; last: Piece }[] = [];
  for (const family of families.values()) {
    const { pieces, backwards } = await inOrder(family, named, warn);
    for (const piece of pieces) {
      const [input, run] = [openInput(piece.path), runs.at(-1)];
      const follows = run && (adjoins(run.last, piece, backwards) || comesNext(run.last.path, piece.path));
      if (follows && (await continues(run.first, input))) {
        run.others.push(input);
        run.last = piece;
        continue;
      }
      const followsHole = run?.last.base === piece.base && backwards && Number(run.last.tag) - Number(piece.tag) > 1;
      if (followsHole) warn(`a rotated file is missing between ${run.last.path} and ${piece.path}`);
      runs.push({ first: { ...input, followsHole }, others: [], last: piece });
    }
  }
  return runs.map(({ first, others }) => joinPieces(first, others));
}

/** isowatch gives each of its own parts a header, so an empty one is a crash and not a continuation. */
async function continues(first: Input, next: Input): Promise<boolean> {
  if (!isRegularFile(first.name) || !isRegularFile(next.name)) return false;
  const head = await next.head();
  if (hasHeader(head) || ('{"isowatch":'.startsWith(head) && /\.\d+\.jsonl$/.test(next.name))) return false;
  return hasHeader(await first.head());
}

/** Each file once. It warns of a folder that holds nothing to check, and of histories in it that are left out. */
export async function findInputs(paths: string[], warn: Warn, isHistory: IsHistory): Promise<FoundInputs> {
  const found = new Map<string, string>();
  const named = new Set(paths);
  for (const path of paths) {
    const isFolder = !isStandardInput(path) && readingPath(path, () => statSync(path).isDirectory());
    for (const file of isFolder ? await historiesIn(path, named, warn, isHistory) : [path]) {
      const identity = isStandardInput(file) ? '-' : readingPath(file, () => fileIdentity(file));
      if (!found.has(identity)) found.set(identity, file);
    }
  }
  const files = [...found.values()];
  return { inputs: await arrange(await withoutCopies(files), named, warn), files };
}
