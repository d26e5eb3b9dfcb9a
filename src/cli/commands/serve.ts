import type { Command } from 'commander';
import { examples, ignoreOption, levelOption, LEVELS_HELP } from '../options.js';
import type { ServeOptions } from '../serve.js';

const collect = (name: string, earlier: string[]): string[] => [...earlier, name];

export function defineServe(program: Command): void {
  program
    .command('serve')
    .description('collect from many processes; serve metrics and the findings page')
    .argument('[folder...]', 'trace folders to follow as one history (default without --collector: traces)')
    .option('--collector <url>', 'consume what applications publish to this Redis')
    .option('--history <name>', 'check only this history; repeat it for more', collect, [])
    .addOption(levelOption())
    .addOption(ignoreOption())
    .option('--store <folder>', 'where to keep traces and findings', '.isowatch')
    .option('--keep-size <size>', 'how much trace to keep of each history', '1GiB')
    .option('--keep-age <time>', 'how long to keep traces', '7d')
    .option('--remove-stored', 'remove finished files from the followed folders once they are stored')
    .option('--lease <time>', "how long after a collector's death another takes over", '5s')
    .option('--host <address>', 'where to listen', '127.0.0.1')
    .option('--port <port>', '0 picks a free port', '9464')
    .option('--token <secret>', 'what a reader of the page must present (default off loopback: a random one)')
    .option('--public-url <url>', 'the address of the page, for links in alerts')
    .addHelpText(
      'after',
      [
        examples('serve traces/ --level si', 'serve --collector redis://redis.staging --store /var/lib/isowatch'),
        LEVELS_HELP,
      ].join('\n'),
    )
    .action(async (folders: string[], options: Omit<ServeOptions, 'folders'>) => {
      const { serve }: typeof import('../serve.js') = require('../serve.js');
      process.exitCode = await serve({ ...options, folders });
    });
}
