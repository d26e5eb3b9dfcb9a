#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { InputError } from '../trace/input-error.js';
import { causeOf } from '../trace/printable.js';
import { applySettings } from './apply-settings.js';
import { defineAdvise } from './commands/advise.js';
import { defineCheck } from './commands/check.js';
import { defineRobust } from './commands/robust.js';
import { defineRun } from './commands/run.js';
import { defineServe } from './commands/serve.js';
import { EXIT } from './exit-code.js';
import { examples } from './options.js';
import { say } from './terminal.js';

const { version }: { version: string } = require('../../../package.json');

const program = new Command('isowatch')
  .description('Finds lost updates, write skew and other isolation anomalies, with a proof for each.')
  .version(version)
  .enablePositionalOptions()
  .exitOverride()
  .configureOutput({
    outputError: (message) =>
      say(
        message
          .trim()
          .replace(/^error: /, '')
          .replaceAll('\n', ' '),
      ),
  })
  .addHelpText('after', examples('run --level si -- node server.js', 'check traces/', 'help run'));

// Each command loads its code only when it runs, so that none pays for another's dependencies.
defineRun(program);
defineCheck(program);
defineServe(program);
defineRobust(program);
defineAdvise(program);

const withOrigins = applySettings(program);

function exitCodeForError(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.clean : EXIT.badInput;
  if (error instanceof InputError) {
    say(error.message);
    return EXIT.badInput;
  }
  // Node's own code for a crash, 1, would read as an alert.
  say(`internal error: ${causeOf(error)}`);
  if (error instanceof Error) process.stderr.write(`${error.stack?.match(/^ {4}at .*/gm)?.join('\n') ?? ''}\n`);
  return EXIT.inconclusive;
}

// A reader that leaves early, as `head` does, changes no verdict.
process.stderr.on('error', () => {});
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code === 'EPIPE') return;
  say(`cannot write the output: ${causeOf(error)}`);
  process.once('beforeExit', () => (process.exitCode = EXIT.badInput));
});

program.parseAsync().catch((error: unknown) => (process.exitCode = exitCodeForError(withOrigins(error))));
