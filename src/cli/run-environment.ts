// What `run` tells the processes that it watches.
import { join } from 'node:path';
import type { SessionSource } from '../../adapters/http/session-source.js';
import type { ProvokeSettings } from '../trace/provoke-settings.js';
import type { ValueMode } from '../trace/records.js';

export interface RunSettings {
  /** The path that each trace file's name extends. */
  stem: string;
  values: ValueMode;
  secret: string;
  partBytes?: number;
  units?: 'http';
  session?: SessionSource;
  provoke?: ProvokeSettings;
}

export function environmentFor(settings: RunSettings): NodeJS.ProcessEnv {
  const preload = join(__dirname, 'preload.js').replace(/["\\]/g, '\\$&');
  return {
    ...process.env,
    // First, so that the user's own preloads are watched too.
    NODE_OPTIONS: `--require "${preload}" ${process.env.NODE_OPTIONS ?? ''}`.trim(),
    ISOWATCH_RUN: JSON.stringify({ ...settings, secret: undefined }),
    ISOWATCH_SECRET: settings.secret,
  };
}

export function settingsFromEnvironment(): (Omit<RunSettings, 'secret'> & { secret?: string }) | undefined {
  const { ISOWATCH_RUN: settings, ISOWATCH_SECRET: secret } = process.env;
  return settings ? { ...JSON.parse(settings), secret: secret || undefined } : undefined;
}
