import { readFileSync } from 'node:fs';
import { isFields, type Fields } from '../trace/fields.js';
import { InputError } from '../trace/input-error.js';
import { causeOf } from '../trace/printable.js';

const DEFAULT_FILE = 'isowatch.config.json';

export interface ConfigFile {
  path: string;
  values: Fields;
}

function parse(text: string, path: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    // The parser's own message would quote the text, which may hold a password.
    const [, position] = /at position (\d+)/.exec(causeOf(error)) ?? [];
    const line = position === undefined ? undefined : text.slice(0, Number(position)).split('\n').length;
    throw new InputError('the config file is not valid JSON', path, line);
  }
}

/** Reads the file named, or else the one in `ISOWATCH_CONFIG`, or else the default, which need not exist. */
export function readConfigFile(named: unknown): ConfigFile {
  const chosen = named ?? (process.env.ISOWATCH_CONFIG || undefined);
  const path = chosen ?? DEFAULT_FILE;
  if (typeof path !== 'string' || path === '') throw new InputError('"config" must be the path of a file');
  let text: string;
  try {
    text = readFileSync(path, 'utf8');
  } catch (error) {
    if (chosen === undefined && (error as NodeJS.ErrnoException).code === 'ENOENT') return { path, values: {} };
    const origin = chosen !== undefined && named === undefined ? ' that ISOWATCH_CONFIG names' : '';
    throw new InputError(`cannot read the config file${origin}: ${causeOf(error)}`, path);
  }
  const values = parse(text.replace(/^\uFEFF/, ''), path);
  if (!isFields(values)) throw new InputError('the config file must hold one JSON object', path);
  if ('secret' in values) throw new InputError('the secret does not belong in a file; set ISOWATCH_SECRET', path);
  const { $schema: _forEditors, ...settings } = values;
  return { path, values: settings };
}
