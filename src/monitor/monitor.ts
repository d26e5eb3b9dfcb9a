// First, before anything else loads the clock.
import { loadRealClock } from './real-clock.js';
import { join } from 'node:path';
import type { Registry } from 'prom-client';
import type { Observable } from 'rxjs';
import { Recorder, wrapClient } from '../../adapters/index.js';
import { PublisherHandle } from '../collector/publisher-handle.js';
import { chooseTarget } from '../collector/publisher-target.js';
import type { Finding } from '../findings/finding.js';
import type { Report } from '../findings/report.js';
import { parseLevel, type LevelName } from '../levels/levels.js';
import { createRegistry } from '../metrics/metrics.js';
import { monitorSettings } from '../settings/monitor-settings.js';
import { withOrigins } from '../settings/settings.js';
import { FileOutlet } from '../trace/file-outlet.js';
import { InputError } from '../trace/input-error.js';
import type { Outlet } from '../trace/outlet.js';
import type { ValueMode } from '../trace/records.js';
import { choosePrivacy } from '../trace/secret.js';
import { newRunName, newSourceName, prepareFolder } from '../trace/trace-files.js';
import { TraceWriter } from '../trace/trace-writer.js';
import { anomalyAssertion, type AssertOptions } from './assertion.js';
import { CheckerOutlet } from './checker-outlet.js';
import { GuardedObservable } from './guarded-observable.js';
import { readIgnoreFile } from './ignore-file.js';
import { LiveChecker } from './live-checker.js';
import { sinkFor } from './test-worker.js';

const BACKLOG_BYTES = 16 << 20;
const OPTION_NAMES = ['level', 'trace', 'values', 'secret', 'ignore', 'collector', 'history', 'config'];

/** An option that is absent is taken from its `ISOWATCH_*` variable, or else from the config file. */
export interface MonitorOptions {
  /** The level that the application needs. The default is `ser`. */
  level?: LevelName;
  /** A folder in which to keep the trace, for `isowatch check`. */
  trace?: string;
  /** `plain` stores keys and values in clear. The default is `hashed`. */
  values?: ValueMode;
  /** Hashes keys and values. The default is `ISOWATCH_SECRET`, or else a random one. */
  secret?: string;
  /** A file of fingerprints to accept, each with its reason. The default is `.isowatchignore`, if there is one. */
  ignore?: string;
  /** A `redis://` URL to which the trace is also published, for `isowatch serve`. It needs a secret. */
  collector?: string;
  /** Processes that publish under one name are checked together. The default is `default`. */
  history?: string;
  /** The config file. The default is `ISOWATCH_CONFIG`, or else `isowatch.config.json`, if there is one. */
  config?: string;
}

export interface Monitor {
  /** Watches a driver's client or pool. */
  wrap<Client extends object>(client: Client): Client;
  /** Each new finding, at any level and of any status. It completes on `close`. */
  readonly findings$: Observable<Finding>;
  readonly registry: Registry;
  /** Covers every transaction that finished before the call. */
  report(): Promise<Report>;
  /**
   * Rejects with an `AssertionError` that explains each alert which breaks the level and has gained cases since the
   * previous call. It also rejects when silence would mean nothing: nothing was observed, or records were lost.
   */
  assertNoAnomalies(options?: AssertOptions): Promise<void>;
  /** Stops watching and gives the final report. Wrapped clients go on working. */
  close(): Promise<Report>;
}

function checkOptionNames(options: unknown): void {
  if (typeof options !== 'object' || options === null) throw new InputError('createMonitor takes an object of options');
  const unknown = Object.keys(options).find((name) => !OPTION_NAMES.includes(name));
  if (unknown === undefined) return;
  throw new InputError(`unknown option ${JSON.stringify(unknown)}; choose from ${OPTION_NAMES.join(', ')}`);
}

export function startMonitor(options: MonitorOptions): Monitor {
  checkOptionNames(options);
  const settings = monitorSettings(options);
  try {
    return assemble({ ...options, ...Object.fromEntries(settings.map(({ name, value }) => [name, value])) });
  } catch (error) {
    throw withOrigins(error, settings);
  }
}

function assemble(options: MonitorOptions): Monitor {
  const level = parseLevel(options.level ?? 'ser');
  const ignore = readIgnoreFile(options.ignore);
  const privacy = choosePrivacy(options.values, options.secret);
  const target = chooseTarget(options, privacy.values);
  const source = newSourceName();
  const outlets: Outlet[] = [];
  if (options.trace !== undefined) {
    const stem = join(prepareFolder(options.trace), `${newRunName()}-${source}`);
    outlets.push(new FileOutlet(stem, { ownerOnly: privacy.values === 'plain' }));
  }
  const checker = new LiveChecker(level, BACKLOG_BYTES, ignore);
  const toChecker = new CheckerOutlet(checker);
  const publisher = target && new PublisherHandle(target);
  const toPublisher = publisher ? [new CheckerOutlet(publisher)] : [];
  const writer = new TraceWriter([...outlets, toChecker, ...toPublisher], source, privacy);
  const recorder = new Recorder(outlets[0] ? sinkFor(writer, outlets[0]) : writer, privacy);
  const report = (): Promise<Report> => {
    writer.flush(toChecker);
    return checker.report();
  };

  return {
    wrap(client) {
      loadRealClock();
      return wrapClient(client, recorder);
    },
    findings$: new GuardedObservable((subscriber) => checker.findings$.subscribe(subscriber)),
    registry: createRegistry(level, () => {
      writer.flush(toChecker);
      return checker.read();
    }),
    report,
    assertNoAnomalies: anomalyAssertion(report),
    async close() {
      recorder.stop();
      writer.close();
      const [last] = await Promise.all([checker.close(), publisher?.close()]);
      return last;
    },
  };
}
