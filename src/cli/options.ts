// Options and help text that several commands share.
import { Option } from 'commander';
import { LEVEL_NAMES, LEVELS } from '../levels/levels.js';

export const LEVELS_HELP = `
Levels, weakest first:
${LEVELS.map((level) => `  ${level.padEnd(5)}${LEVEL_NAMES[level]}`).join('\n')}
  Also read-committed (rc), repeatable-read (si) and serializable (ser).`;

export const EXIT_HELP = `
Exit codes:
  0  nothing found
  1  an alert breaks the chosen level
  2  bad usage or input
  3  inconclusive: nothing was recorded, records were lost, or a search ran out of budget`;

export const examples = (...lines: string[]): string =>
  `\nExamples:\n${lines.map((line) => `  isowatch ${line}`).join('\n')}`;

export const levelOption = (): Option =>
  new Option('--level <level>', 'the level that the application needs').default('ser');

export const strictOption = (): Option =>
  new Option('--strict', 'exit 3 on unobserved statements or possible findings');

export const ignoreOption = (): Option =>
  new Option('--ignore <file>', 'fingerprints to accept, each with its reason (default: .isowatchignore)');

export const htmlOption = (): Option => new Option('--html <file>', 'also save the findings page, as one file');

export const sarifOption = (): Option =>
  new Option('--sarif <file>', 'also save the findings as SARIF, for code review');
