import type { Registry } from 'prom-client';
import type { Level } from '../levels/levels.js';
import { HistoryMetrics, type Reading } from './history-metrics.js';
import { Instruments } from './instruments.js';

export type { Reading };

/** A registry that takes one reading per scrape. `publicUrl` is the address of the findings page, if there is one. */
export function createRegistry(
  level: Level,
  read: () => Promise<Reading>,
  publicUrl?: () => string | undefined,
): Registry {
  const instruments = new Instruments(async () => metrics.show(new Map([['', await read()]]), publicUrl?.()));
  const metrics: HistoryMetrics = new HistoryMetrics(instruments, level);
  return instruments.registry;
}
