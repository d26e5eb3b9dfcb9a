// What one connection's server and session are like.
import type { Isolation } from '../../src/trace/records.js';
import type { Mode } from './text/lexer.js';
import { isolationIn } from './text/statement-kind.js';

export const MARKER = '/* isowatch */';

export type Flavour = 'mariadb' | 'mysql';

export interface Server {
  flavour: Flavour;
  store: string;
  database: string | null;
  user: string;
  connection: string;
  mode: Mode;
  isolation: Isolation | undefined;
  /** MariaDB's `innodb_snapshot_isolation`. */
  snapshotIsolation: boolean;
  /** The server has that variable. Asking one that lacks it would be an error. */
  offersSnapshotIsolation: boolean;
  replica: boolean;
  /** Results come as UTF-8, and so can be compared with captured values. */
  speaksUtf8: boolean;
  /** Writes can carry a capture: assignments run left to right, and no binary log replays the statement's text. */
  canCapture: boolean;
  rollsBackOnTimeout: boolean;
  safeUpdates: boolean;
  keyStep: number;
  /** `sql_select_limit`, which cuts results short without a word. */
  selectLimit: number;
  settings: Record<string, string>;
}

export const flavourOf = (version: string): Flavour => (/mariadb/i.test(version) ? 'mariadb' : 'mysql');

/** Shutdown, a deadlock, KILL QUERY, and MariaDB's KILL CONNECTION and `max_statement_time`. */
const STOPPING = new Set([1053, 1213, 1317, 1927, 1969]);

/** The error is aimed at whatever the connection is running, and says nothing of that statement's text. */
export const stopsStatement = (error: number): boolean => STOPPING.has(error);

/** It reads no table, so it starts no transaction. MySQL 8 has dropped `tx_isolation`; MariaDB 10 has only that. */
export const serverQuery = (flavour: Flavour, offersSnapshotIsolation: boolean): string =>
  `${MARKER} SELECT CONCAT_WS(' ', @@hostname, @@port, @@server_id, @@datadir), DATABASE(), CURRENT_USER(), CONNECTION_ID(),
    @@sql_mode, @@${flavour === 'mariadb' ? 'tx' : 'transaction'}_isolation, @@read_only, @@character_set_results,
    @@log_bin AND @@binlog_format = 'STATEMENT', @@innodb_rollback_on_timeout, @@auto_increment_increment, @@time_zone,
    @@sql_safe_updates, @@sql_select_limit, @@version, ${offersSnapshotIsolation ? '@@innodb_snapshot_isolation' : 0} LIMIT 1`;

/** The first release of each long-term series to have `innodb_snapshot_isolation`. From 11.6 all have it. */
const FIRST_PATCH: Record<string, number> = { '10.6': 18, '10.11': 8, '11.4': 2 };

function hasSnapshotIsolation(version: string): boolean {
  const [major = 0, minor = 0, patch = 0] = version.split('.').map((part) => Number.parseInt(part, 10));
  return major * 100 + minor >= 1106 || patch >= (FIRST_PATCH[`${major}.${minor}`] ?? Infinity);
}

const isOn = (value: string | null | undefined): boolean => value !== '0' && value !== 'OFF';

export function serverOf(flavour: Flavour, row: (string | null)[]): Server {
  const [
    store,
    database,
    user,
    connection,
    sqlMode,
    isolation,
    readOnly,
    charset,
    logsText,
    rollsBack,
    keyStep,
    zone,
    safeUpdates,
    selectLimit,
    version,
    snapshotIsolation,
  ] = row;
  const modes = new Set((sqlMode ?? '').split(','));
  return {
    flavour,
    store: store ?? '',
    database: database ?? null,
    user: user ?? '',
    connection: connection ?? '',
    mode: {
      ansiQuotes: modes.has('ANSI_QUOTES'),
      noBackslashEscapes: modes.has('NO_BACKSLASH_ESCAPES'),
      pipesAsConcat: modes.has('PIPES_AS_CONCAT'),
      highNot: modes.has('HIGH_NOT_PRECEDENCE'),
    },
    isolation: isolationIn(isolation ?? ''),
    snapshotIsolation: isOn(snapshotIsolation),
    offersSnapshotIsolation: flavour === 'mariadb' && hasSnapshotIsolation(version ?? ''),
    replica: isOn(readOnly),
    speaksUtf8: charset?.startsWith('utf8') === true,
    canCapture: !modes.has('SIMULTANEOUS_ASSIGNMENT') && !modes.has('ORACLE') && !isOn(logsText),
    rollsBackOnTimeout: isOn(rollsBack),
    safeUpdates: isOn(safeUpdates),
    keyStep: Number(keyStep),
    selectLimit: Number(selectLimit),
    settings: { time_zone: zone ?? '' },
  };
}

/** Means the same under any `sql_mode` and character set. */
export const quoteString = (text: string): string => `_utf8mb4 X'${Buffer.from(text).toString('hex')}'`;
