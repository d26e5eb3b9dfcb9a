import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { TraceEvent } from '../../src/trace/events.js';
import { RecordDecoder } from '../../src/trace/record-decoder.js';
import { isowatch } from '../pg/stage.js';
import { freshFolder } from '../support/process.js';

type Monitor = ReturnType<typeof isowatch.createMonitor>;

export function decode(text: string): TraceEvent[] {
  const decoder = new RecordDecoder('trace');
  return text.split('\n').flatMap((line, at) => (line ? (decoder.decode(JSON.parse(line), at) ?? []) : []));
}

/** Runs `work` under a monitor, and reads its trace back. */
export async function recording(work: (monitor: Monitor) => Promise<unknown>) {
  const folder = freshFolder();
  const monitor = isowatch.createMonitor({ trace: folder });
  try {
    await work(monitor);
  } finally {
    await monitor.close();
  }
  const text = readdirSync(folder)
    .map((file) => readFileSync(join(folder, file), 'utf8'))
    .join('');
  const events = decode(text);
  const transactions = events.filter((event) => event.type === 'transaction');
  const accesses = transactions.flatMap(({ ops }) => ops.flatMap((op) => ('access' in op ? [op.access] : [])));
  const locks = events.filter((event) => event.type === 'lock');
  const names = [...new Set(locks.flatMap(({ name }) => name ?? []))];
  return {
    text,
    events,
    transactions,
    accesses,
    locks,
    /** Names are numbered as they first appear. */
    story: locks.map(
      ({ action, name, table, target, mode, until }) =>
        `${action} ${table ?? (name ? `#${names.indexOf(name)}` : `every ${target}`)} ${mode} until ${until}`,
    ),
    /** For each access that has any, its mode and its precautions. */
    precautions: accesses.flatMap(({ mode, shared, skipLocked, onConflict, guard, expects, absent }) => {
      const marks = Object.entries({ shared, skipLocked, onConflict, guard, expects, absent }).filter(
        ([, value]) => value,
      );
      return marks.length > 0 ? [[mode, ...marks.map((mark) => mark.join('='))].join(' ')] : [];
    }),
  };
}
