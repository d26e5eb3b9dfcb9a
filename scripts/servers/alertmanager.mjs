import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { debianProgram } from './debian.mjs';
import { ready } from './prometheus.mjs';
import { freePort } from './sandbox.mjs';

const TEMPLATES = '/usr/share/prometheus/alertmanager';

/**
 * Debian's build reads its templates from a fixed path, and will not start without them. In the copy returned, that path
 * becomes a relative one of the same length, which leads to the fetched templates.
 */
function relocate(program, folder) {
  const bytes = readFileSync(program);
  const local = 'templates'.padEnd(TEMPLATES.length, '_');
  for (let at = bytes.indexOf(TEMPLATES); at >= 0; at = bytes.indexOf(TEMPLATES, at)) bytes.write(local, at);
  const copy = join(folder, 'alertmanager');
  writeFileSync(copy, bytes, { mode: 0o755 });
  symlinkSync(join(program, '../../..', TEMPLATES), join(folder, local));
  return copy;
}

/** `config` is the text of alertmanager.yml. */
export async function start(sandbox, { config }) {
  const [command, ...args] = debianProgram('prometheus-alertmanager', ['prometheus-alertmanager'], sandbox.folder);
  const fetched = args.pop();
  if (fetched) args.push(relocate(fetched, sandbox.folder));
  writeFileSync(join(sandbox.folder, 'alertmanager.yml'), config);
  const address = `127.0.0.1:${await freePort()}`;
  const own = [
    '--config.file=alertmanager.yml',
    '--storage.path=data',
    `--web.listen-address=${address}`,
    // Otherwise it listens for peers on every interface.
    '--cluster.listen-address=',
  ];
  await sandbox.serve(command, [...args, ...own], { stopSignal: 'SIGKILL', probe: () => ready(`http://${address}`) });
  return `http://${address}`;
}
