// An application with pg. Each line of stdin is a step, and each step prints one line.
const { createInterface } = require('node:readline');
const pg = require('pg');

const threads = [];
process.on('worker', (thread) => threads.push(thread));
const sockets = [];
require('node:async_hooks')
  .createHook({ init: (id, type) => type === 'TCPWRAP' && sockets.push(id) })
  .enable();

const monitor = process.env.ISOWATCH_RUN ? undefined : require('isowatch').createMonitor();
const client = new pg.Client(process.env.DATABASE_URL);
monitor?.wrap(client);

const steps = {
  async sell(count) {
    let sold;
    for (let i = 0; i < count; i++) {
      sold = (await client.query('UPDATE stock SET n = n + 1 WHERE id = 1 RETURNING n')).rows[0].n;
    }
    return sold;
  },
  read: async () => (await client.query('BEGIN'), await client.query('SELECT id, n FROM stock WHERE id = 1')).rowCount,
  write: async () => (await client.query('UPDATE stock SET n = 9 WHERE id = 1'), await client.query('COMMIT')).command,
  crash: (index) => threads[index].terminate().then(() => 'crashed'),
  sockets: () => sockets.length,
  close: async () => (await monitor.close()).transactions,
  exit: (code) => process.exit(code),
  abandon: (code) => (monitor.close(), process.exit(code)),
};

(async () => {
  await client.connect();
  for await (const line of createInterface(process.stdin)) {
    const [step, argument] = line.split(' ');
    console.log(String(await steps[step](Number(argument))));
  }
  await client.end();
})();
