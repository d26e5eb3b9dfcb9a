import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import type { TraceEvent } from '../../src/trace/events.js';
import { FileOutlet, type FileOptions } from '../../src/trace/file-outlet.js';
import { openInput } from '../../src/trace/open-input.js';
import { readTraces } from '../../src/trace/read-traces.js';
import type { TraceRecord } from '../../src/trace/records.js';
import { findTraceFiles } from '../../src/trace/trace-files.js';
import { TraceWriter } from '../../src/trace/trace-writer.js';
import { freshFolder, ROOT, run } from '../support/process.js';

const PRIVACY = { secret: 'not for the trace', values: 'hashed' } as const;
const DEFINITIONS: TraceRecord[] = [
  { type: 'table', id: 1, key: 't', name: 'größe', columns: [], identity: [] },
  { type: 'access', id: 2, table: 1, mode: 'read', sql: 'SELECT', columns: [] },
];

const writerIn = (folder: string, options?: FileOptions) =>
  new TraceWriter([new FileOutlet(join(folder, 'p'), options)], 'p', PRIVACY);

/** Like a recorder's, its records cannot be read unless definitions follow each header. */
function record(writer: TraceWriter, ...ids: (string | number)[]) {
  for (const id of ids) {
    writer.write((fresh) => [
      ...(fresh ? DEFINITIONS : []),
      { id: `${id}`, ops: [{ access: 2, time: 0, keys: ['é'] }] },
    ]);
  }
}

const upTo = (count: number) => Array.from({ length: count }, (_, index) => `${index}`);

async function contents(folder: string) {
  const events: TraceEvent[] = [];
  for await (const batch of readTraces(findTraceFiles([folder]).map(openInput), () => {})) events.push(...batch);
  return {
    ids: events.flatMap((event) => (event.type === 'transaction' ? event.id : [])),
    dropped: events.reduce((sum, event) => sum + (event.type === 'dropped' ? event.count : 0), 0),
    ended: events.at(-1)?.type === 'end',
  };
}

const program = (body: string) => `
  const { FileOutlet } = require(${JSON.stringify(join(ROOT, 'dist/src/trace/file-outlet.js'))});
  const { TraceWriter } = require(${JSON.stringify(join(ROOT, 'dist/src/trace/trace-writer.js'))});
  const writer = new TraceWriter([new FileOutlet('p')], 'p', { secret: 's', values: 'hashed' });
  const record = (id) => writer.write(() => [{ id: String(id), ops: [] }]);
  ${body}`;

test('a writer with no records makes no file and leaves no listener', () => {
  const [folder, listeners] = [freshFolder(), process.listenerCount('exit')];
  writerIn(folder).close();
  expect(readdirSync(folder)).toEqual([]);
  expect(process.listenerCount('exit')).toBe(listeners);
});

test('rotated parts hold every record once, in order, and not the secret', async () => {
  const folder = freshFolder();
  const writer = writerIn(folder, { partBytes: 2000 });
  for (const id of upTo(1000)) {
    record(writer, id);
    if (Number(id) % 7 === 0) await nextTurn();
  }
  writer.close();
  expect(await contents(folder)).toEqual({ ids: upTo(1000), dropped: 0, ended: true });
  expect(readdirSync(folder).length).toBeGreaterThan(20);
  expect(readFileSync(join(folder, 'p.0.jsonl'), 'utf8')).not.toContain(PRIVACY.secret);
});

test('records reach the disk without a close, even under fake timers', async () => {
  const folder = freshFolder();
  const writer = writerIn(folder);
  vi.useFakeTimers();
  record(writer, ...upTo(3));
  while ((await contents(folder)).ids.length < 3);
  expect(vi.getTimerCount()).toBe(0);
  vi.useRealTimers();
  writer.close();
});

test('a full buffer counts each loss, and says so even if no record follows', async () => {
  const folder = freshFolder();
  const writer = writerIn(folder, { bufferBytes: 1000 });
  record(writer, ...upTo(100));
  await expect.poll(async () => (await contents(folder)).dropped, { timeout: 30_000 }).toBeGreaterThan(80);
  record(writer, 'later');
  writer.close();
  const { ids, dropped } = await contents(folder);
  expect([ids.length + dropped, ids.at(-1)]).toEqual([101, 'later']);
});

test('a fault while composing is a loss, not an exception', async () => {
  const folder = freshFolder();
  const writer = writerIn(folder);
  record(writer, 'before');
  writer.write(() => {
    throw new Error('fault');
  });
  record(writer, 'after');
  writer.close();
  expect(await contents(folder)).toEqual({ ids: ['before', 'after'], dropped: 1, ended: true });
});

test('records lost while the folder was gone are counted once it is back', async () => {
  const folder = join(freshFolder(), 'gone');
  const writer = writerIn(folder);
  record(writer, ...upTo(5));
  mkdirSync(folder);
  writer.close();
  expect(await contents(folder)).toEqual({ ids: [], dropped: 5, ended: true });
});

test('a disk that fails in mid-line leaves a readable trace with the loss in it', async () => {
  const folder = freshFolder({ 'app.js': program('for (let id = 0; id < 5000; id++) record(id);') });
  const result = await run('sh', ['-c', 'ulimit -f 8; exec "$0" app.js', process.execPath], { cwd: folder });
  expect(result).toMatchObject({ code: 0, stderr: '' });
  const { ids, dropped, ended } = await contents(folder);
  expect(ids.length).toBeLessThan(5000);
  expect(ids.length + dropped).toBeGreaterThanOrEqual(5000);
  expect(ended).toBe(true);
});

test('a loss that the disk will not even count is announced', async () => {
  const folder = freshFolder({ 'app.js': program('record(1); record(2);') });
  const result = await run('sh', ['-c', 'ulimit -f 0; exec "$0" app.js', process.execPath], { cwd: folder });
  expect(result).toMatchObject({ code: 0, stderr: expect.stringContaining("lacks 2 of this process's records") });
});

test.each([
  ['ends', '', 0],
  ['throws', 'throw new Error("crash")', 1],
  ['calls process.exit', 'process.exit(7)', 7],
])('nothing is lost when the program %s', async (_name, ending, code) => {
  const body = `process.on('exit', () => record('late')); for (let id = 0; id < 2000; id++) record(id); ${ending}`;
  const folder = freshFolder({ 'app.js': program(body) });
  expect(await run(process.execPath, ['app.js'], { cwd: folder })).toMatchObject({ code });
  expect(await contents(folder)).toEqual({ ids: [...upTo(2000), 'late'], dropped: 0, ended: true });
});
