import { Gauge, Registry } from 'prom-client';
import { onTestFinished } from 'vitest';
import type { Report } from '../../src/findings/report.js';
import { startWebServer, type WebOptions } from '../../src/web/server.js';

/** A server for one test. It shows whatever `histories` holds at the time. */
export async function served(histories: Record<string, Report>, options: Partial<WebOptions> = {}) {
  const registry = new Registry();
  new Gauge({ name: 'sample', help: 'A sample.', registers: [registry] }).set(7);
  const reports = async () => new Map(Object.entries(histories));
  const server = await startWebServer({ host: '127.0.0.1', port: 0, registry, reports, ...options });
  onTestFinished(() => server.close());
  return server;
}
