// What the manual names exists, and what the product offers is in the manual.
import { existsSync, readdirSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { Command } from 'commander';
import { expect, test } from 'vitest';
import { applySettings } from '../../src/cli/apply-settings.js';
import { defineAdvise } from '../../src/cli/commands/advise.js';
import { defineCheck } from '../../src/cli/commands/check.js';
import { defineRobust } from '../../src/cli/commands/robust.js';
import { defineRun } from '../../src/cli/commands/run.js';
import { defineServe } from '../../src/cli/commands/serve.js';
import { GAP_REASONS } from '../../src/trace/gaps.js';
import { ROOT } from '../support/process.js';
import { callsOf, codeSpansIn, PAGES, proseOf, read } from './manual.js';

const FOLDERS = ['src', 'adapters', 'test', 'scripts', 'examples', 'dashboards', 'docs'];
const SOURCE_PATH = new RegExp(`(?<![\\w/.-])(?:${FOLDERS.join('|')})/[\\w./-]*[\\w/]`, 'g');

const filesIn = (folder: string): string[] =>
  readdirSync(join(ROOT, folder), { recursive: true }).map((name) => `${folder}/${String(name).replaceAll(sep, '/')}`);

const program = new Command().enablePositionalOptions();
for (const define of [defineRun, defineCheck, defineServe, defineRobust, defineAdvise]) define(program);
applySettings(program);
const FLAGS = new Map(program.commands.map((command) => [command.name(), command.options.map(({ long }) => long!)]));

/** As GitHub makes them. */
const anchorsOf = (page: string): string[] =>
  [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading!
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );

/** Gathers `faultsOf` over the manual, so that one failure lists them all. */
const inEveryPage = (faultsOf: (page: string) => string[]): string[] =>
  PAGES.flatMap((page) => faultsOf(page).map((fault) => `${page}: ${fault}`));

test('every relative link leads to a file, and to a heading in it', () => {
  const broken = inEveryPage((page) =>
    [...proseOf(page).matchAll(/\]\((?!https?:)([^)]+)\)/g)]
      .map(([, link]) => link!)
      .filter((link) => {
        const [path, anchor] = link.split('#');
        const target = path ? join(dirname(page), path) : page;
        return !existsSync(join(ROOT, target)) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
      }),
  );
  expect(broken).toEqual([]);
});

test('every source path exists', () => {
  const files = FOLDERS.flatMap(filesIn);
  const missing = inEveryPage((page) => [
    // Capitals mark a name that the reader chooses.
    ...(read(page).match(SOURCE_PATH) ?? []).filter((path) => !/[A-Z]{4}/.test(path) && !existsSync(join(ROOT, path))),
    ...codeSpansIn(proseOf(page)).filter(
      (span) => /^[a-z][a-z\d/.-]*\.(ts|mjs)$/.test(span) && !files.some((file) => `/${file}`.endsWith(`/${span}`)),
    ),
  ]);
  expect(missing).toEqual([]);
});

test('each function that the architecture page names is in a file of the same row', () => {
  const rows = proseOf('docs/architecture.md')
    .split('\n')
    .filter((line) => line.startsWith('|'))
    .map(codeSpansIn);
  const named = rows.flatMap((spans) => {
    const source = spans
      .filter((span) => /\/.*\.ts$/.test(span))
      .map(read)
      .join('');
    const names = spans.filter((span) => /^[\w.]*[A-Z][a-z][\w.]*$/.test(span)).flatMap((span) => span.split('.'));
    return source ? names.map((name) => ({ name, found: new RegExp(`\\b${name}\\b`).test(source) })) : [];
  });
  expect(named.length).toBeGreaterThan(20);
  expect(named.filter(({ found }) => !found)).toEqual([]);
});

test("every page is in the README's table", () => {
  const listed = [...read('README.md').matchAll(/^\|.*\]\((docs\/[\w-]+\.md)\)/gm)].map(([, page]) => page);
  expect([...listed, 'README.md'].toSorted()).toEqual(PAGES.toSorted());
});

test('every command shown uses flags that it has', () => {
  const unknown = inEveryPage((page) =>
    callsOf(page, true)
      .filter(({ command, flags }) => !FLAGS.has(command) || flags.some((flag) => !FLAGS.get(command)!.includes(flag)))
      .map(({ line }) => line),
  );
  expect(unknown).toEqual([]);
});

test.each([...FLAGS])('the options of %s are the documented ones', (command, flags) => {
  const sections = read('docs/cli.md').split(/^## /m);
  const ownPage = { run: 'docs/provoke.md', serve: 'docs/serve.md' }[command];
  const text = `${sections.find((section) => section.startsWith(`\`isowatch ${command}\``))}\n${ownPage && read(ownPage)}`;
  const documented = (text.match(/^\| `--[^|]*/gm) ?? []).flatMap((cell) => cell.match(/--[\w-]+/g)!);
  // The page's opening describes it for all commands.
  expect(sections[0]).toContain('`--config');
  expect(new Set([...documented, '--config'])).toEqual(new Set(flags));
});

test('the metrics are the documented ones', () => {
  const source = filesIn('src/metrics').map(read).join('');
  expect(new Set(read('docs/metrics.md').match(/(?<=^\| `)(isowatch|process)_\w+/gm))).toEqual(
    new Set(source.match(/(?<=')(isowatch|process)_\w+/g)),
  );
});

test('every reason in coverage is explained', () => {
  expect(codeSpansIn(proseOf('docs/observed.md'))).toEqual(expect.arrayContaining(Object.keys(GAP_REASONS)));
});
