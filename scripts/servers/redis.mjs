import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { debianProgram } from './debian.mjs';
import { freePort } from './sandbox.mjs';

/** Returns an administrator's URL. `config` has further lines for redis.conf. `sentinel` starts a Sentinel. */
export async function start(
  sandbox,
  { config = [], sentinel = false, port, password = randomBytes(12).toString('hex') } = {},
) {
  const [program, ...args] = debianProgram('redis-server', ['redis-server', 'redis-tools'], sandbox.folder);
  port ??= await freePort();
  const file = join(sandbox.folder, 'redis.conf');
  const own = ['bind 127.0.0.1', `port ${port}`, 'save ""', `requirepass ${password}`, `masterauth ${password}`];
  writeFileSync(file, [...own, ...config].join('\n'));
  await sandbox.serve(program, [...args, file, ...(sentinel ? ['--sentinel'] : [])], {
    stopSignal: 'SIGKILL',
    async probe() {
      const socket = connect(port, '127.0.0.1');
      await once(socket, 'connect');
      socket.destroy();
    },
  });
  return `redis://:${password}@127.0.0.1:${port}`;
}
