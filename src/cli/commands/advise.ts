import type { Command } from 'commander';
import type { AdviseOptions } from '../advise.js';
import { examples, ignoreOption, levelOption, LEVELS_HELP } from '../options.js';

const EXIT_HELP = `
Exit codes:
  0  nothing predicted on the paths that the trace took
  1  a prediction would break the chosen level
  2  bad usage or input
  3  inconclusive: nothing was recorded, records were lost, or a search ran out of budget`;

export function defineAdvise(program: Command): void {
  program
    .command('advise')
    .description('predict anomalies from a trace in which none happened')
    .argument('<path...>', 'trace files, folders that hold them, or - for standard input')
    .addOption(levelOption())
    .addOption(ignoreOption())
    .option('--json', 'print the advice as JSON')
    .option('--html <file>', 'also save the advice as a page, in one file')
    .option('--sarif <file>', 'also save the predictions as SARIF, for code review')
    .option('--emit <file>', 'also save the learned program as .txn, for `robust`')
    .addHelpText(
      'after',
      [examples('advise traces/', 'advise traces/ --level si --emit shop.txn'), LEVELS_HELP, EXIT_HELP].join('\n'),
    )
    .action(async (paths: string[], options: AdviseOptions) => {
      const { advise }: typeof import('../advise.js') = require('../advise.js');
      process.exitCode = await advise(paths, options);
    });
}
