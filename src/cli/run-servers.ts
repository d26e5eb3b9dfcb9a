import { DEFAULT_HISTORY } from '../collector/protocol.js';
import type { Level } from '../levels/levels.js';
import type { LiveChecker } from '../monitor/live-checker.js';
import type { WebOptions, WebServer } from '../web/server.js';
import { parsePort } from './parse-port.js';
import { say } from './terminal.js';

const LOOPBACK = '127.0.0.1';

export interface ServerOptions {
  port?: string;
  host?: string;
  token?: string;
  metricsPort?: string;
  metricsHost?: string;
  history?: string;
}

/** Serves the page and the metrics where asked. Returns a function that stops doing so. */
export async function startServers(level: Level, checker: LiveChecker, options: ServerOptions): Promise<() => void> {
  const port = options.port === undefined ? undefined : parsePort(options.port);
  const metricsPort = options.metricsPort === undefined ? undefined : parsePort(options.metricsPort, '--metrics-port');
  const servers: WebServer[] = [];
  const stop = (): void => servers.forEach((server) => server.close());
  if (port === undefined && metricsPort === undefined) return stop;

  const { createRegistry }: typeof import('../metrics/metrics.js') = require('../metrics/metrics.js');
  const { newToken }: typeof import('../web/access.js') = require('../web/access.js');
  const { startWebServer }: typeof import('../web/server.js') = require('../web/server.js');
  let page: string | undefined;
  const registry = createRegistry(
    level,
    () => checker.read(),
    () => page,
  );
  const reports: WebOptions['reports'] = async () =>
    new Map([[options.history ?? DEFAULT_HISTORY, (await checker.read()).report]]);
  const start = async (where: Pick<WebOptions, 'host' | 'port' | 'token'>): Promise<string> => {
    const server = await startWebServer({ ...where, registry, reports });
    servers.push(server);
    return server.url;
  };
  try {
    page = port === undefined ? undefined : await start({ port, host: options.host || LOOPBACK, token: options.token });
    // A token that nobody is told keeps the page off a port that was opened only for metrics.
    const metrics =
      metricsPort === undefined
        ? page
        : await start({ port: metricsPort, host: options.metricsHost || LOOPBACK, token: newToken() });
    if (page) say(`findings at ${page}`);
    say(`metrics at ${new URL('/metrics', metrics)}`);
    return stop;
  } catch (error) {
    stop();
    throw error;
  }
}
