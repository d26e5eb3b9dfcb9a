import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { CLI, freshFolder, run, start } from '../support/process.js';

const increment = (id: number) => `{"id":${id},"ops":[{"read":"x","version":0},{"write":"x","version":${id}}]}\n`;
const LOST_UPDATE = `{"isowatch":1}\n${increment(1)}${increment(2)}`;
const cwd = freshFolder({
  'lost.jsonl': LOST_UPDATE,
  'wide.jsonl': `{"isowatch":1}\n{"id":1,"ops":[${'{},'.repeat(1_500_000)}{}]}\n`,
});
const shell = (line: string) =>
  run('bash', ['-c', `isowatch() { "$0" "${CLI}" "$@"; }; ${line}`, process.execPath], { cwd });

async function piped(args: string[], bytes: Buffer) {
  const { child, finished } = start(process.execPath, [CLI, ...args, '--json']);
  child.stdin.end(bytes);
  const { code, stdout, stderr } = await finished;
  return { code, stderr, report: JSON.parse(stdout) };
}

test.each(['-', '/dev/stdin'])('check %s reads gzipped UTF-16 from a parent process', async (path) => {
  expect(await piped(['check', path], gzipSync(Buffer.from(LOST_UPDATE, 'utf16le')))).toMatchObject({
    code: 1,
    stderr: '',
    report: { transactions: 2, findings: [{ kind: 'lost-update' }] },
  });
});

test('check reads a shell’s process substitution', async () => {
  expect(await shell('isowatch check <(head -2 lost.jsonl) <(sed 2d lost.jsonl)')).toMatchObject({
    code: 1,
    stderr: '',
  });
});

test.each(['check', 'advise'])('%s is inconclusive on gzip that is cut off', async (command) => {
  const packed = gzipSync(`{"isowatch":1}\n{"id":1,"ops":[{"read":"x","version":0}]}\n`).subarray(0, -4);
  expect(await piped([command, '-'], packed)).toMatchObject({
    code: 3,
    stderr: 'isowatch: warning: standard input: the gzip data is cut off; everything before the cut is checked\n',
  });
});

test('a report never overwrites the file behind standard input', async () => {
  expect(await shell('isowatch check - --html lost.jsonl < lost.jsonl')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('it is a trace to check'),
  });
  expect(readFileSync(join(cwd, 'lost.jsonl'), 'utf8')).toBe(LOST_UPDATE);
});

test('a line that would not fit in the heap is refused, not a crash', async () => {
  expect(await run(process.execPath, ['--max-old-space-size=64', CLI, 'check', 'wide.jsonl'], { cwd })).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/^isowatch: wide\.jsonl:2: the line needs about \d+ MiB.*\n$/),
  });
});
