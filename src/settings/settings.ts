// Where a setting comes from when no flag or option gives it: a variable, and then the config file.
import { dirname, isAbsolute, join } from 'node:path';
import { parseSessionSource } from '../../adapters/http/session-source.js';
import { parseCollectorUrl, parseHistory } from '../collector/protocol.js';
import { parseLevel } from '../levels/levels.js';
import { isFields } from '../trace/fields.js';
import { InputError } from '../trace/input-error.js';
import { choosePrivacy } from '../trace/secret.js';
import type { ConfigFile } from './config-file.js';
import { nearName } from './near-name.js';

const PREFIX = 'ISOWATCH_';
const NOT_SETTINGS = /^ISOWATCH_(RUN|SECRET|CONFIG|SERVER_SETTINGS|TEST_.*)$/;

/** Values that can be judged alone, and so be refused with their origin. */
const CHECKS: Record<string, (text: string) => unknown> = {
  level: parseLevel,
  values: choosePrivacy,
  session: parseSessionSource,
  collector: parseCollectorUrl,
  history: parseHistory,
};

export interface Setting {
  name: string;
  value: unknown;
  /** The variable, or the file and key. */
  origin: string;
  /** The config file, if it came from there. */
  file?: string;
}

export const variableFor = (name: string): string => PREFIX + name.replace(/[A-Z]/g, '_$&').toUpperCase();

/** Kubernetes sets these in every pod for a Service whose name begins with `isowatch`. */
const isServiceLink = (variable: string, value: string): boolean =>
  /_(SERVICE_(HOST|PORT)|PORT_\d+_(TCP|UDP))/.test(variable) ||
  (variable.endsWith('_PORT') && /^(tcp|udp):/.test(value));

function readVariable(variable: string): string | undefined {
  const value = process.env[variable];
  return !value || NOT_SETTINGS.test(variable) || isServiceLink(variable, value) ? undefined : value;
}

/** In the file, a command's own section comes before the top level. */
export function findSetting(name: string, { path, values }: ConfigFile, command?: string): Setting | undefined {
  const variable = variableFor(name);
  const value = readVariable(variable);
  if (value !== undefined) return { name, value, origin: variable };
  const section = command === undefined ? undefined : values[command];
  const inSection = isFields(section) && Object.hasOwn(section, name);
  const inFile = inSection ? section[name] : values[name];
  if (inFile === undefined || inFile === null) return undefined;
  return { name, value: inFile, origin: `${path}: "${inSection ? `${command}.` : ''}${name}"`, file: path };
}

/** The value as a flag would give it. A path in the file is relative to the file. */
export function settingText({ name, value, origin, file }: Setting, isPath: boolean): string {
  if (typeof value !== 'string' && typeof value !== 'number') throw new InputError('must be text or a number', origin);
  const text = String(value);
  try {
    CHECKS[name]?.(text);
  } catch (error) {
    throw error instanceof InputError ? new InputError(error.message, origin) : error;
  }
  return isPath && file !== undefined && text !== '' && !isAbsolute(text) ? join(dirname(file), text) : text;
}

export function settingSwitch({ value, origin }: Setting): boolean {
  const text = typeof value === 'object' ? '' : String(value).toLowerCase();
  if (!['true', '1', 'false', '0'].includes(text)) throw new InputError('must be true or false', origin);
  return text === 'true' || text === '1';
}

export interface Stranger {
  message: string;
  /** It is close to a known name. */
  misspelt: boolean;
}

export function unknownVariables(known: string[]): Stranger[] {
  const variables = new Set(known.map(variableFor));
  return Object.keys(process.env)
    .filter((variable) => variable.startsWith(PREFIX) && !variables.has(variable) && readVariable(variable))
    .map((variable) => {
      const near = nearName(variable.slice(PREFIX.length), [...known, 'secret', 'config']);
      const advice = near === undefined ? '' : `; did you mean ${variableFor(near)}?`;
      return { message: `${variable} is not a setting, and is ignored${advice}`, misspelt: near !== undefined };
    });
}

export function unknownKeys(values: object, known: string[], section?: string): Stranger[] {
  return Object.keys(values)
    .filter((key) => !known.includes(key))
    .map((key) => {
      const near = nearName(key, known);
      const advice = near === undefined ? `choose from ${known.join(', ')}` : `did you mean "${near}"?`;
      const message = `${JSON.stringify(key)} is not a setting${section ? ` of ${section}` : ''}; ${advice}`;
      return { message, misspelt: near !== undefined };
    });
}

/** Adds to an error the origin of each setting that it mentions, by flag or by value. */
export function withOrigins(error: unknown, used: { flag?: string; value: unknown; origin: string }[]): unknown {
  if (!(error instanceof InputError)) return error;
  const words = ` ${error.message.replace(/["';,]|:(?= )/g, ' ')} `;
  const origins = used
    .filter(({ flag, value }) => [flag, value].flat().some((word) => word !== undefined && words.includes(` ${word} `)))
    .map(({ origin }) => origin);
  return origins.length === 0 ? error : new InputError(`${error.message} (set by ${origins.join(' and ')})`);
}
