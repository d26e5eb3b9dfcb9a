import { Option, type Command } from 'commander';
import { EXIT_HELP, examples, ignoreOption, levelOption, LEVELS_HELP, strictOption } from '../options.js';
import type { RunOptions } from '../run.js';

export function defineRun(program: Command): void {
  program
    .command('run')
    .description('watch an unchanged Node program and its child processes')
    .usage('[options] -- <command...>')
    .argument('<command...>', 'the program and its arguments')
    .addOption(levelOption())
    .option('--trace <folder>', 'keep the trace here, for "isowatch check"')
    .option('--values <mode>', 'hashed, or plain to store keys and values in clear', 'hashed')
    .addOption(ignoreOption())
    .addOption(strictOption())
    .addOption(new Option('--units <kind>', 'make a unit of each incoming request').choices(['http']))
    .option('--session <source>', "header:NAME or cookie:NAME, which holds a request's session")
    .option('--metrics-port <port>', 'serve Prometheus metrics at /metrics; 0 picks a free port')
    .option('--metrics-host <address>', 'where to serve them (default: 127.0.0.1)')
    .option('--json', 'print the report as one line of JSON on stderr, instead of text')
    .option('--report <file>', 'also save the report there, as JSON')
    .passThroughOptions()
    .addHelpText(
      'after',
      [
        examples(
          'run --level si -- node server.js',
          'run --units http --session cookie:sid -- node server.js',
          'run --trace traces/ --report report.json -- npm test',
          'run --metrics-port 9464 -- node server.js',
        ),
        LEVELS_HELP,
        EXIT_HELP,
        "  The command's own exit code comes first, unless it is 0.",
      ].join('\n'),
    )
    .action(async (command: string[], options: RunOptions) => {
      const { run }: typeof import('../run.js') = require('../run.js');
      process.exitCode = await run(command, options);
    });
}
