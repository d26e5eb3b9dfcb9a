import type { Counter, Registry } from 'prom-client';
import type { Level } from '../levels/levels.js';
import { HistoryMetrics, type Reading } from './history-metrics.js';
import { Instruments } from './instruments.js';

export interface CollectorHealth {
  /** Absent when the collector only follows folders. */
  redisUp?: boolean;
  storeBytes: number;
  storeWritable: boolean;
  refusedRecords: number;
}

export interface CollectorSources {
  level: Level;
  /** The findings page, as the reader of an alert reaches it. */
  publicUrl: () => string;
  /** By name, the histories that this collector checks now. */
  read: () => Promise<Map<string, Reading>>;
  health: () => CollectorHealth;
}

function setTotal(counter: Counter, total: number): void {
  counter.reset();
  counter.inc(total);
}

/** The metrics of each history under a `history` label, and the collector's own. */
export function createCollectorRegistry({ level, publicUrl, read, health }: CollectorSources): Registry {
  const instruments = new Instruments(refresh);
  const metrics = new HistoryMetrics(instruments, level, 'history');
  const histories = instruments.gauge('isowatch_collector_histories', 'Histories that this collector checks.');
  const redis = instruments.gauge('isowatch_collector_redis_up', '1 while the collector reaches its Redis.');
  const size = instruments.gauge('isowatch_store_bytes', 'The size of the stored traces.');
  const writable = instruments.gauge('isowatch_store_writable', '1 while the store can be written.');
  const refused = instruments.counter('isowatch_refused_records_total', 'Records refused as oversized or malformed.');
  const memory = instruments.gauge('process_resident_memory_bytes', 'Resident memory of the collector.');
  const cpu = instruments.counter('process_cpu_seconds_total', 'Processor time used by the collector.');

  async function refresh(): Promise<void> {
    const readings = await read();
    metrics.show(readings, publicUrl());
    histories.set(readings.size);
    const { redisUp, storeBytes, storeWritable, refusedRecords } = health();
    if (redisUp === undefined) redis.remove({});
    else redis.set(Number(redisUp));
    size.set(storeBytes);
    writable.set(Number(storeWritable));
    setTotal(refused, refusedRecords);
    memory.set(process.memoryUsage.rss());
    const { user, system } = process.cpuUsage();
    setTotal(cpu, (user + system) / 1e6);
  }

  return instruments.registry;
}
