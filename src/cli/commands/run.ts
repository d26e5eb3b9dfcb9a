import { Option, type Command } from 'commander';
import { checkNeeds } from '../apply-settings.js';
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
import type { RunOptions } from '../run.js';

const NEEDS = {
  '--history': '--collector',
  '--host': '--port',
  '--token': '--port',
  '--metrics-host': '--metrics-port',
  '--provoke-delay': '--provoke',
  '--seed': '--provoke',
  '--predictions': '--provoke',
};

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
    .option('--provoke', 'pause between a read and the write that follows it, so that requests overlap')
    .option('--provoke-delay <duration>', 'the longest pause, such as 250ms or 2s (default: 100ms)')
    .option('--seed <number>', 'decides the lengths of the pauses (default: a random one, which is printed)')
    .option('--predictions <file>', 'pause only where this output of "isowatch advise --json" predicts a race')
    .option('--collector <url>', 'also publish the trace to this redis:// URL, for "isowatch serve"')
    .option('--history <name>', 'processes that publish under one name are checked together (default: default)')
    .option('--port <port>', 'serve the findings page, and Prometheus metrics at /metrics; 0 picks a free port')
    .option('--host <address>', 'where to serve them (default: 127.0.0.1)')
    .option('--token <secret>', 'what a reader of the page must present (default off loopback: a random one)')
    .option('--metrics-port <port>', 'serve only the metrics, on a port of their own')
    .option('--metrics-host <address>', 'where to serve them (default: 127.0.0.1)')
    .option('--json', 'print the report as one line of JSON on stderr, instead of text')
    .option('--report <file>', 'also save the report there, as JSON')
    .addOption(htmlOption())
    .addOption(sarifOption())
    .passThroughOptions()
    .addHelpText(
      'after',
      [
        examples(
          'run --level si -- node server.js',
          'run --units http --session cookie:sid -- node server.js',
          'run --trace traces/ --report report.json -- npm test',
          'run --provoke --predictions advice.json -- npm test',
          'run --port 9464 -- node server.js',
          'run --collector redis://collector:6379 --history shop -- node server.js',
        ),
        LEVELS_HELP,
        EXIT_HELP,
        "  The command's own exit code comes first, unless it is 0.",
      ].join('\n'),
    )
    .action(async (command: string[], options: RunOptions, self: Command) => {
      checkNeeds(self, NEEDS);
      const { run }: typeof import('../run.js') = require('../run.js');
      process.exitCode = await run(command, options);
    });
}
