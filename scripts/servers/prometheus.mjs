import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { debianProgram } from './debian.mjs';
import { freePort } from './sandbox.mjs';

/** The command line for promtool, fetched into `folder` if need be. Newer releases of Debian package it apart. */
export function promtool(folder) {
  const bundled = debianProgram('promtool', ['prometheus'], folder);
  return bundled.at(-1) ? bundled : debianProgram('promtool', ['promtool'], folder);
}

/** Prometheus and Alertmanager both answer here once they have loaded their configuration. */
export async function ready(url) {
  const response = await fetch(`${url}/-/ready`);
  if (!response.ok) throw new Error(await response.text());
}

/** `files` maps names to text, and has prometheus.yml among them. */
export async function start(sandbox, { files }) {
  const [command, ...args] = debianProgram('prometheus', ['prometheus'], sandbox.folder);
  for (const [name, text] of Object.entries(files)) writeFileSync(join(sandbox.folder, name), text);
  const address = `127.0.0.1:${await freePort()}`;
  const own = ['--config.file=prometheus.yml', '--storage.tsdb.path=data', `--web.listen-address=${address}`];
  await sandbox.serve(command, [...args, ...own], { stopSignal: 'SIGKILL', probe: () => ready(`http://${address}`) });
  return `http://${address}`;
}
