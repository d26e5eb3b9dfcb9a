// The manual's pages, taken apart.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/process.js';

const FENCE = /^```(\w*)\n([^]*?)^```$/gm;
const CALL = /(?:^|[|&] |run: )(?:npx )?isowatch (\w+)( .*)?$/;

export const read = (path: string): string => readFileSync(join(ROOT, path), 'utf8');

export const PAGES = readdirSync(join(ROOT, 'docs'))
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`)
  .concat('README.md');

export const proseOf = (page: string): string => read(page).replace(FENCE, '');

export const codeSpansIn = (text: string): string[] => [...text.matchAll(/`([^`]+)`/g)].map(([, span]) => span!);

export const blocksOf = (page: string, ...languages: string[]): string[] =>
  [...read(page).matchAll(FENCE)].filter(([, language]) => languages.includes(language!)).map(([, , text]) => text!);

export interface Call {
  /** The whole line, with its pipes and its comment. */
  line: string;
  command: string;
  flags: string[];
}

/** The uses of the CLI in a page: in its code blocks, and with `inline` also in its sentences. */
export function callsOf(page: string, inline = false): Call[] {
  const lines = blocksOf(page, 'sh', 'yaml').flatMap((block) => block.split('\n'));
  return [...lines, ...(inline ? codeSpansIn(proseOf(page)) : [])].flatMap((line) => {
    const [, command, rest = ''] = CALL.exec(line) ?? [];
    const [own] = rest.split(/ (?:--|#|\|) /);
    return command ? [{ line, command, flags: own!.match(/(?<= )--[\w-]+/g) ?? [] }] : [];
  });
}
