import type { Command } from 'commander';
import { examples } from '../options.js';
import type { RobustOptions } from '../robust.js';

const ANSWERS_HELP = `
Answers:
  yes      proved: the weak level adds no behaviour to the strong one
  no       with a smallest witness
  bounded  no violation within the bound, and no proof

Exit codes:
  0  the program was analysed; with --weak and --strong, the answer is yes
  1  with --weak and --strong, the answer is no
  2  bad usage or input
  3  a search ran out of budget; with --weak and --strong, the answer is bounded`;

export function defineRobust(program: Command): void {
  program
    .command('robust')
    .description('decide whether a program can behave differently under a weaker level')
    .argument('<file>', 'a program in the .txn language')
    .option('--weak <level>', 'with --strong, pick one pair: cc-pc, pc-si, cc-si, si-ser, cc-ser or rc-ser')
    .option('--strong <level>', 'the level that the program was written for')
    .option('--bound <calls>', 'search all clients of up to this many calls (default: 4)')
    .option('--timeout <duration>', 'the time that each search may take (default: 10s)')
    .option('--max-states <count>', 'the states that each search may visit (default: 2000000)')
    .option('--json', 'print the answers as JSON')
    .option('--html <file>', 'also save the answers and witnesses as a page')
    .option('--save-witness <file>', 'save a witness as a trace, for `check`')
    .addHelpText(
      'after',
      [
        examples('robust shop.txn', 'robust shop.txn --weak si --strong ser --save-witness skew.jsonl'),
        ANSWERS_HELP,
      ].join('\n'),
    )
    .action((file: string, options: RobustOptions) => {
      const { robust }: typeof import('../robust.js') = require('../robust.js');
      process.exitCode = robust(file, options);
    });
}
