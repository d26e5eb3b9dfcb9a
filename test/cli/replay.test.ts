import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ProgressLine } from '../../src/cli/progress-line.js';
import { replay } from '../../src/cli/replay.js';
import { openInput } from '../../src/trace/open-input.js';
import { freshFolder, isowatch } from '../support/process.js';

const lines = (records: object[]) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

/** Round n of each process increments row n. Every hundredth time, neither sees the other. */
function recording(process: 0 | 1, from: number, to: number, { part = 0, last = true, rows = 1 } = {}): string {
  const rounds = Array.from({ length: to - from }, (_, index) => {
    const n = from + index;
    const [xid, time] = [10 + 2 * n + process, n * 1000 + process * 100];
    const seen = n % 100 === 0 ? xid - process : xid;
    const others = Array.from({ length: rows - 1 }, (_row, row) => `c${row}`);
    const read = { access: 1, time, snapshot: `${seen}:${seen}:`, keys: [`k${n}`, ...others] };
    const write = { access: 2, time: time + 1, position: xid, keys: [`k${n}`] };
    return { id: `p${process}.${n}`, xid, start: time, end: time + 2, ops: [read, write] };
  });
  return lines([
    { isowatch: 1, source: `p${process}`, part, clock: `host${process}`, origin: 1e15 },
    { type: 'table', id: 1, key: 'db/1', name: 'stock', columns: ['id', 'n'], identity: ['id'] },
    { type: 'access', id: 1, table: 1, mode: 'read', sql: 'SELECT', columns: ['n'] },
    { type: 'access', id: 2, table: 1, mode: 'update', sql: 'UPDATE', columns: ['n'] },
    ...rounds,
    ...(last ? [{ type: 'end' }] : []),
  ]);
}

async function replayed(files: Record<string, string>, window?: number) {
  const folder = freshFolder(files);
  const warnings: string[] = [];
  const inputs = Object.keys(files).map((name) => openInput(join(folder, name)));
  const report = await replay(inputs, { level: 'si', window, warn: (warning) => warnings.push(warning) });
  return { report, warnings, found: report.findings.map(({ kind, count }) => [kind, count]) };
}

describe('a long trace', () => {
  const files = {
    'a.0.jsonl': recording(0, 0, 1000, { last: false }),
    'a.1.jsonl': recording(0, 1000, 2000, { part: 1 }),
    'b.0.jsonl': recording(1, 0, 2000),
  };

  test('gives through a window what it gives whole, across processes and rotated files', async () => {
    const [whole, windowed] = [await replayed(files, Infinity), await replayed(files, 100)];
    expect(whole.found).toEqual([['lost-update', 20]]);
    expect(windowed).toMatchObject({ found: whole.found, warnings: [] });
    expect(windowed.report).toMatchObject({ levels: whole.report.levels, coverage: whole.report.coverage });
  });

  test('says so when processes joined end to end outrun the window, even on different hosts', async () => {
    const { report, warnings } = await replayed({ 'all.jsonl': Object.values(files).join('') }, 100);
    expect(report.coverage.unobserved['outside-window']).toBeGreaterThan(1000);
    expect(warnings).toEqual([expect.stringContaining('reached past the window of 100')]);
  });

  test('is checked again, whole, when the default window proves too small', async () => {
    const joined = recording(0, 0, 26_000, { rows: 6 }) + recording(1, 0, 500);
    const { report, warnings, found } = await replayed({ 'all.jsonl': joined });
    expect([found, warnings, report.coverage.unobserved]).toEqual([[['lost-update', 5]], [], {}]);
  });

  test('still counts a missing file, and refuses a repeated transaction', async () => {
    const { 'a.0.jsonl': _first, ...rest } = files;
    expect((await replayed(rest, 100)).report.coverage.droppedRecords).toBe(1);
    await expect(replayed({ ...files, 'copy.jsonl': files['b.0.jsonl'].replace('"p1"', '"p2"') }, 100)).rejects.toThrow(
      'duplicate transaction id',
    );
  });

  test('that turns out not to be packable loses nothing of what was packed', async () => {
    const core = Array.from({ length: 6000 }, (_, n) => ({
      id: `t${n}`,
      ...(n === 5999 && { unit: 'u' }),
      ops: [
        { read: 'x', version: n === 50 ? 49 : n },
        { write: 'x', version: n + 1 },
      ],
    }));
    const { report, found } = await replayed({ 'core.jsonl': lines([{ isowatch: 1 }, ...core]) }, 5500);
    expect([report.transactions, found]).toEqual([6000, [['lost-update', 1]]]);
  });
});

test('a wrong --window is named', async () => {
  const cwd = freshFolder({ 'a.jsonl': recording(0, 0, 1) });
  expect(await isowatch(['check', 'a.jsonl', '--window', '5'], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('--window must be'),
  });
});

describe('progress', () => {
  function shown(isTTY: boolean, times: number[]): string[] {
    const written: string[] = [];
    let now = 0;
    const line = new ProgressLine({ isTTY, columns: 20, write: (text) => written.push(String(text)) > 0 }, () => now);
    for (now of times) line.show(`at ${now} ms of work`);
    line.clear();
    return written;
  }

  test('appears after a second, keeps to one line, and is erased', () => {
    process.env.TERM = 'xterm';
    const erase = '\r\u001b[K';
    expect(shown(true, [500, 1000, 1050, 1100])).toEqual([
      `${erase}isowatch: at 1000 m`,
      `${erase}isowatch: at 1100 m`,
      erase,
    ]);
  });

  test('never shows for short work, or off a terminal', () => {
    expect([shown(true, [900]), shown(false, [5000])]).toEqual([[], []]);
  });
});
