import { existsSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { IGNORE_FILE } from '../findings/finding.js';

function nearest(name: string, folder: string): string | undefined {
  if (existsSync(join(folder, name))) return folder;
  return dirname(folder) === folder ? undefined : nearest(name, dirname(folder));
}

/** The checkout around a folder, or the folder itself if it is in none. Code review knows files by their path in it. */
export class Repository {
  readonly #folder: string;
  readonly #root: string;
  /** A file to stand for the whole project. */
  readonly anchor: string;

  constructor(folder: string) {
    // Node resolves links before it names a module's file.
    this.#folder = realpathSync(folder);
    this.#root = nearest('.git', this.#folder) ?? this.#folder;
    const project = nearest('package.json', this.#folder);
    this.anchor = (project && this.uriOf(join(project, 'package.json'))) ?? IGNORE_FILE;
  }

  /** A relative URI, unless the file lies outside or is installed rather than committed. */
  uriOf(file: string): string | undefined {
    const path = relative(this.#root, resolve(this.#folder, file));
    const parts = path.split(sep);
    if (path === '' || isAbsolute(path) || parts[0] === '..' || parts.includes('node_modules')) return undefined;
    // The trip through UTF-8 replaces lone surrogates, which cannot be encoded.
    return parts.map((part) => encodeURIComponent(Buffer.from(part).toString())).join('/');
  }
}
