import { execSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { randomUUID } from 'node:crypto';
import type { TestProject } from 'vitest/node';
import { startServer } from '../../scripts/servers/start.mjs';
import { SERVERS } from './servers.js';

/** Builds dist/, then starts each server when a test first asks for it, so that tests which need none wait for none. */
export default async function setup(project: TestProject): Promise<() => Promise<void>> {
  execSync('npm run --silent build -- --noCheck', { cwd: project.config.root, stdio: 'inherit' });

  const downloads = await startServer('downloads');
  process.env.ISOWATCH_TEST_DOWNLOADS = downloads.url;

  // The answers hold passwords, so the path is one that other users of the machine cannot guess.
  const prefix = `/${randomUUID()}/`;
  const started = new Map<string, ReturnType<typeof startServer>>();
  const broker = createServer((request, response) => {
    // A test file asks again long after, and could reuse a connection just as it is closed for being idle.
    response.setHeader('connection', 'close');
    const name = Object.keys(SERVERS).find((known) => request.url === prefix + known);
    if (!name) return void response.writeHead(404).end('no such server');
    const server = started.get(name) ?? startServer(name);
    started.set(name, server);
    server.then(
      ({ url }) => response.end(url),
      (error: Error) => response.writeHead(500).end(error.message),
    );
  }).listen(0, '127.0.0.1');
  await once(broker, 'listening');
  process.env.ISOWATCH_TEST_BROKER = `http://127.0.0.1:${(broker.address() as AddressInfo).port}${prefix}`;

  return async () => {
    broker.close();
    await Promise.allSettled([...started.values()].map(async (server) => (await server).stop()));
    await downloads.stop();
  };
}
