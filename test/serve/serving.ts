import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { createClient } from '@redis/client';
import { expect, onTestFinished, vi } from 'vitest';
import { startServer } from '../../scripts/servers/start.mjs';
import type { Report } from '../../src/findings/report.js';
import { CLI, freshFolder, isowatch, start } from '../support/process.js';

export const HEADER = '{"isowatch":1}\n';

export const eventually = <T>(check: () => T | Promise<T>) => vi.waitFor(check, { timeout: 40_000, interval: 40 });

export const lines = (...records: object[]) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

/** Two of these on one key, with versions 1 and 2, are a lost update. */
export const update = (key: string, version: number, from = 0) => ({
  id: `${key}.${version}`,
  name: 'update',
  ops: [
    { read: key, version: from },
    { write: key, version },
  ],
});

export const race = (key: string) => lines(update(key, 1), update(key, 2));

export const harmless = (prefix: string, count: number) =>
  Array.from({ length: count }, (_, index) => lines(update(`${prefix}${index}`, 1))).join('');

export const summary = ({ transactions, findings, coverage }: Report) => ({
  transactions,
  dropped: coverage.droppedRecords,
  findings: findings.map(({ kind, status, count }) => `${status} ${kind} ×${count}`),
});

/** A real `isowatch serve`, which ends with the test. */
export async function serving(args: string[], { store = freshFolder(), node = [] as string[], cwd = store } = {}) {
  const own = ['serve', '--port', '0', '--lease', '1s', '--store', store];
  const { child, finished } = start(process.execPath, [...node, CLI, ...own, ...args], { cwd });
  let said = '';
  child.stderr.on('data', (text: string) => (said += text));
  const stop = (signal: NodeJS.Signals) => (child.kill(signal), finished);
  onTestFinished(async () => void (await stop('SIGKILL')));
  await eventually(() => expect(said).toMatch(/serving at \S+\n/));
  const url = /serving at (\S+)/.exec(said)![1]!;
  const report = async (history = 'default') =>
    (await (await fetch(`${url}report.json?history=${history}`)).json()) as Report;
  return {
    child,
    store,
    stop,
    report,
    says: (pattern: RegExp) => eventually(() => expect(said).toMatch(pattern)),
    shows: (expected: Partial<ReturnType<typeof summary>>, history?: string) =>
      eventually(async () => expect(summary(await report(history))).toMatchObject(expected)),
    measures: (line: string) =>
      eventually(async () => expect((await (await fetch(`${url}metrics`)).text()).split('\n')).toContain(line)),
  };
}

export const segments = (store: string) =>
  readdirSync(join(store, 'default'))
    .filter((name) => name.endsWith('.jsonl'))
    .map((name) => join(store, 'default', name));

export async function replayed(store: string, history = 'default'): Promise<Report> {
  const { stdout, stderr } = await isowatch(['check', join(store, history), '--json']);
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

/** A Redis of the test's own, since collectors share out everything in one. */
export async function ownRedis(settings: object = {}) {
  const { url, stop } = await startServer('redis', settings);
  const client = createClient({ url, socket: { reconnectStrategy: false } }).on('error', () => {});
  await client.connect();
  onTestFinished(async () => {
    if (client.isOpen) client.destroy();
    await stop();
  });
  return {
    url,
    stop,
    client,
    async publish(seq: number, data: string, { source = 'app', history = 'default', records = 1 } = {}) {
      await client.sAdd('isowatch:histories', history);
      await client.xAdd(`isowatch:trace:${history}`, '*', { source, seq: `${seq}`, records: `${records}`, data });
    },
    drained: (history = 'default') =>
      eventually(async () => expect(await client.xLen(`isowatch:trace:${history}`)).toBe(0)),
  };
}
