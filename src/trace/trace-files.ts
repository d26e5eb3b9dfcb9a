// How trace files are named and found.
import { randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { InputError } from './input-error.js';
import { causeOf } from './printable.js';
import { sortKey } from './rotation.js';

const TRACE_NAME = /\.(jsonl|ndjson)$/i;
const PART_NAME = /^(.+)\.(\d+)\.jsonl$/;

const randomTag = (): string => randomBytes(4).toString('hex');

/** Starts the file names of one run. Later runs sort later. */
export const newRunName = (): string => `${new Date().toISOString().replace(/[-:]|\..*/g, '')}-${randomTag()}`;

/** Process ids repeat across containers, and threads share one. */
export const newSourceName = (): string => `${process.pid}-${randomTag()}`;

export const partPath = (stem: string, part: number): string => `${stem}.${part}.jsonl`;

export function parsePartName(name: string): { stem: string; part: number } | undefined {
  const [, stem, part] = PART_NAME.exec(name) ?? [];
  return stem === undefined ? undefined : { stem, part: Number(part) };
}

// Node's own recursive mkdir never returns where a file system answers ENOENT under a parent that exists.
function makeFolder(folder: string): void {
  if (statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return;
  if (dirname(folder) !== folder) makeFolder(dirname(folder));
  try {
    mkdirSync(folder);
  } catch (error) {
    if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) throw error;
  }
}

/** Creates the folder and proves that it takes a file. Returns its absolute path, which survives `chdir`. */
export function prepareFolder(path: string): string {
  if (typeof path !== 'string' || path === '') throw new InputError('the trace folder must be a non-empty path');
  const folder = resolve(path);
  const probe = join(folder, `.probe-${randomTag()}`);
  try {
    makeFolder(folder);
    try {
      writeFileSync(probe, '\n', { flag: 'wx' });
    } finally {
      rmSync(probe, { force: true });
    }
  } catch (error) {
    throw new InputError(`cannot write traces here: ${causeOf(error)}`, path);
  }
  return folder;
}

/** In order of name, with numbers as numbers. Hidden files are left out. */
export function filesIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !name.startsWith('.') && name !== 'node_modules')
    .map((entry) => ({ entry, key: sortKey(entry.name) }))
    .sort((a, b) => (a.key < b.key ? -1 : 1))
    .flatMap(({ entry }) => {
      const path = join(folder, entry.name);
      return entry.isDirectory() ? filesIn(path) : [path];
    });
}

/** The same for every path to one file. */
export function fileIdentity(file: string): string {
  const { dev, ino } = statSync(file, { bigint: true });
  return ino ? `${dev}:${ino}` : resolve(file);
}

/** Makes a failure of the file system an `InputError`. */
export function readingPath<Result>(path: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    throw new InputError(causeOf(error), (error as NodeJS.ErrnoException).path ?? path);
  }
}

/** The files that `paths` name, each once. A folder gives only plain traces, which can be followed as they grow. */
export function findTraceFiles(paths: string[]): string[] {
  const files = new Map<string, string>();
  for (const path of paths) {
    readingPath(path, () => {
      const found = statSync(path).isDirectory() ? filesIn(path).filter((file) => TRACE_NAME.test(file)) : [path];
      for (const file of found) {
        const identity = fileIdentity(file);
        if (!files.has(identity)) files.set(identity, file);
      }
    });
  }
  return [...files.values()];
}
