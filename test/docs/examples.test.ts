// The manual's samples are accepted, and its commands that need no server run as shown.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseProgram } from '../../src/robustness/language/parser.js';
import { TraceDecoder } from '../../src/trace/trace-decoder.js';
import { CLI, freshFolder, isowatch, ROOT, run } from '../support/process.js';
import { blocksOf, callsOf, PAGES, read } from './manual.js';

const SHELL = 'set -o pipefail; isowatch() { "$NODE" "$CLI" "$@"; }; npx() { "$@"; }; ';
const TRACE = 'examples/traces/shop-race.jsonl';

const samplesIn = (language: string): string[][] =>
  PAGES.flatMap((page) => blocksOf(page, language).map((text) => [page, text]));

test.each(samplesIn('txn'))('a program in %s parses', (_page, text) => {
  expect(() => parseProgram(text!)).not.toThrow();
});

test.each(samplesIn('json').filter(([, text]) => text!.startsWith('{"isowatch"')))(
  'a trace in %s is accepted',
  (page, text) => {
    const decoder = new TraceDecoder(page!);
    const events = [...decoder.push(Buffer.from(text!)), ...decoder.end()];
    expect(events.filter(({ type }) => type === 'transaction')).toHaveLength(text!.match(/"ops"/g)!.length);
  },
);

describe.concurrent('commands', () => {
  const offline = PAGES.map((page) => ({
    page,
    lines: callsOf(page)
      .filter(({ command }) => ['check', 'advise', 'robust'].includes(command))
      .map(({ line }) => line),
  })).filter(({ lines }) => lines.length > 0);

  test.each(offline)('those of $page run, and exit as they say', async ({ lines }) => {
    // What the page's `run` and `serve` would have left.
    const cwd = freshFolder({ 'traces/shop.jsonl': read(TRACE), '.isowatch/default/shop.jsonl': read(TRACE) });
    cpSync(join(ROOT, 'examples'), join(cwd, 'examples'), { recursive: true });
    for (const line of lines) {
      const { code, stderr } = await run('bash', ['-c', SHELL + line], { cwd, env: { NODE: process.execPath, CLI } });
      const stated = /# exits (\d)/.exec(line)?.[1];
      expect(stderr, line).toBe('');
      expect(stated ? [Number(stated)] : [0, 1], line).toContain(code);
    }
  });

  test("the README's finding is real output, less some lines", async () => {
    const shown = blocksOf('README.md', 'text')[0]!.split('\n').filter(Boolean);
    const { stdout } = await isowatch(['check', TRACE, '--level', 'si'], { env: { NO_COLOR: '1' } });
    expect(stdout.split('\n').filter((line) => shown.includes(line))).toEqual(shown);
  });

  test("the settings page's config file and the judgement page's ignore file are taken", async () => {
    const cwd = freshFolder({
      'isowatch.config.json': blocksOf('docs/settings.md', 'json')[0]!,
      'ci/accepted.txt': blocksOf('docs/judgement.md', '')[0]!,
    });
    const { stdout } = await isowatch(['check', join(ROOT, TRACE), '--json'], { cwd });
    expect(JSON.parse(stdout)).toMatchObject({ level: 'si', unusedIgnores: ['847a5f07103f3e84'] });
  });

  const brokenTrace = `{"isowatch":1}${'\n'.repeat(40)}{"id":"t","ops":[{"read":"x","version":0},{"write":"x"}]}\n`;
  test.each([
    ['docs/language.md', 'robust shop.txn', { 'shop.txn': 'shared x\nprocess a {\n  transaction { x := ; }\n}\n' }, {}],
    ['docs/trace-format.md', 'check api.jsonl', { 'api.jsonl': brokenTrace }, {}],
    ['docs/settings.md', 'check .', { 'isowatch.config.json': '{"levle":"si"}' }, {}],
    ['docs/settings.md', 'check .', {}, { ISOWATCH_LEVLE: 'si', ISOWATCH_STRICT: 'yes please' }],
  ])('%s quotes the error of %s', async (page, args, files, env) => {
    const { code, stderr } = await isowatch(args.split(' '), { cwd: freshFolder(files), env });
    expect(code).toBe(2);
    expect(read(page).split('\n')).toEqual(expect.arrayContaining(stderr.trimEnd().split('\n')));
  });
});
