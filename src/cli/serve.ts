import { readdirSync, realpathSync, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { lockFolder } from '../collector/folder-lock.js';
import { FolderSource } from '../collector/folder-source.js';
import { Histories } from '../collector/histories.js';
import { Leases } from '../collector/leases.js';
import { DEFAULT_HISTORY, isHistoryName, parseCollectorUrl, parseHistory } from '../collector/protocol.js';
import { StreamSource } from '../collector/stream-source.js';
import { parseLevel } from '../levels/levels.js';
import { createCollectorRegistry } from '../metrics/collector-metrics.js';
import { readIgnoreFile } from '../monitor/ignore-file.js';
import { InputError } from '../trace/input-error.js';
import { prepareFolder } from '../trace/trace-files.js';
import { startWebServer } from '../web/server.js';
import { EXIT } from './exit-code.js';
import { parsePort } from './parse-port.js';
import { parseBytes, parseMilliseconds } from './quantities.js';
import { say } from './terminal.js';

const DEFAULT_FOLDER = 'traces';
/** Beside a collector, `default` is a stream's name. */
const FOLDERS_BESIDE_STREAMS = 'folders';
const OPENING_PATIENCE_MS = 10_000;
const LEASE_RANGE_MS = [1000, 3_600_000] as const;

export interface ServeOptions {
  folders: string[];
  collector?: string;
  history: string[];
  store: string;
  level: string;
  ignore?: string;
  host: string;
  port: string;
  token?: string;
  publicUrl?: string;
  keepSize: string;
  keepAge: string;
  lease: string;
  removeStored?: boolean;
}

function parsePublicUrl(text: string | undefined): string | undefined {
  if (text === undefined) return undefined;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && url.href === url.origin + url.pathname) {
    return url.href.replace(/\/?$/, '/');
  }
  throw new InputError('--public-url must be an http or https URL with no user, query or fragment');
}

function parseLease(text: string): number {
  const ms = parseMilliseconds(text, '--lease');
  if (ms >= LEASE_RANGE_MS[0] && ms <= LEASE_RANGE_MS[1]) return ms;
  throw new InputError(`--lease must be from 1s to 1h, not ${JSON.stringify(text)}`);
}

/** A folder that is not there yet is made, since `serve` may start before the application. It may be read-only. */
function followedFolder(path: string, store: string): string {
  let exists = false;
  try {
    exists = statSync(path).isDirectory();
  } catch {
    // `prepareFolder` names the cause.
  }
  const folder = realpathSync(exists ? path : prepareFolder(path));
  if ((folder + sep).startsWith(store + sep)) throw new InputError('a followed folder cannot be in the store', path);
  return folder;
}

/** Aborted by SIGINT or SIGTERM. A second signal ends the process at once, which loses nothing either. */
function stopSignal(): AbortSignal {
  const stopping = new AbortController();
  const stop = (): void => {
    process.off('SIGINT', stop).off('SIGTERM', stop);
    stopping.abort();
  };
  process.on('SIGINT', stop).on('SIGTERM', stop);
  return stopping.signal;
}

export async function serve(options: ServeOptions): Promise<number> {
  const level = parseLevel(options.level);
  const ignore = readIgnoreFile(options.ignore);
  const port = parsePort(options.port);
  const publicUrl = parsePublicUrl(options.publicUrl);
  const leaseMs = parseLease(options.lease);
  const budget = {
    bytes: parseBytes(options.keepSize, '--keep-size'),
    ms: parseMilliseconds(options.keepAge, '--keep-age'),
  };
  const address = options.collector === undefined ? undefined : parseCollectorUrl(options.collector);
  const only = options.history.length > 0 ? options.history.map((name) => parseHistory(name)) : undefined;
  if (!address && only && only.length > 1) throw new InputError('folders are one history, so --history takes one name');
  const store = realpathSync(prepareFolder(options.store));
  const paths = options.folders.length > 0 || address ? options.folders : [DEFAULT_FOLDER];
  const folders = paths.map((path) => followedFolder(path, store));
  const nameForFolders = address ? FOLDERS_BESIDE_STREAMS : (only?.[0] ?? DEFAULT_HISTORY);
  const folderHistory = folders.length > 0 ? nameForFolders : undefined;

  const histories = new Histories({ level, ignore, store, budget, say });
  const known = only ?? readdirSync(store).filter(isHistoryName);
  const leases =
    address &&
    new Leases({ address, leaseMs, only, except: folderHistory, known, say }, (lease) =>
      histories.keep(lease.history, lease, (history) => new StreamSource(history, lease, address.url, say).run()),
    );
  const registry = createCollectorRegistry({
    level,
    // The server's own address may hold a token, and metrics are open to all.
    publicUrl: (): string => publicUrl ?? new URL('/', web.url).href,
    read: () => histories.read(),
    health: () => ({ redisUp: leases?.redisUp, ...histories.health() }),
  });
  const web = await startWebServer({
    host: options.host,
    port,
    token: options.token,
    registry,
    reports: async () => new Map(Array.from(await histories.read(), ([name, { report }]) => [name, report])),
  });

  let unlock: (() => void) | undefined;
  try {
    const signal = stopSignal();
    let following: Promise<void> | undefined;
    if (folderHistory !== undefined) {
      unlock = lockFolder(join(store, folderHistory));
      const settings = { folders, store, removeStored: options.removeStored ?? false, say };
      // The page is ready once it has the stored findings, unless the store keeps failing.
      await new Promise<void>((ready) => {
        setTimeout(ready, OPENING_PATIENCE_MS).unref();
        following = histories
          .keep(folderHistory, { signal, valid: true }, (history) => {
            ready();
            return new FolderSource(history, settings).run(signal);
          })
          .then(ready);
      });
      say(`following ${paths.join(', ')}`);
    }
    say(`serving at ${web.url}`);
    await Promise.all([following, leases?.run(signal)]);
    return EXIT.clean;
  } finally {
    web.close();
    unlock?.();
  }
}
