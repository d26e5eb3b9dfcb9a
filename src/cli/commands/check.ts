import type { Command } from 'commander';
import type { CheckOptions } from '../check.js';
import {
  EXIT_HELP,
  examples,
  htmlOption,
  ignoreOption,
  levelOption,
  LEVELS_HELP,
  sarifOption,
  strictOption,
} from '../options.js';

export function defineCheck(program: Command): void {
  program
    .command('check')
    .description('replay trace files or folders as one history')
    .argument('<path...>', 'trace files or folders, or one Jepsen, Plume or dbcop history; - is standard input')
    .addOption(levelOption())
    .option('--ignore-sessions', 'leave out the order of transactions within each session')
    .option('--window <count>', 'transactions to keep in memory, or "all" (default: as few as will do)')
    .option('--search-budget <steps>', 'for each level, where the order of versions must be found (default: 500M)')
    .addOption(ignoreOption())
    .addOption(strictOption())
    .option('--json', 'print the report as JSON')
    .addOption(htmlOption())
    .addOption(sarifOption())
    .addHelpText(
      'after',
      [examples('check traces/', 'check api.jsonl jobs.jsonl --level si --json'), LEVELS_HELP, EXIT_HELP].join('\n'),
    )
    .action(async (paths: string[], options: CheckOptions) => {
      const { check }: typeof import('../check.js') = require('../check.js');
      process.exitCode = await check(paths, options);
    });
}
