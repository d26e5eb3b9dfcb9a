// One case of holding or not holding: cases.cjs <name> <SQL url> [Redis url]. Prints its result as JSON.
const { execFile } = require('node:child_process');
const { randomUUID } = require('node:crypto');
const { join } = require('node:path');
const { mock } = require('node:test');
const { promisify } = require('node:util');
const { unit } = require('../../dist/src/index.js');
const { heldOrDone } = require('./held.cjs');

const [name, url, redisUrl] = process.argv.slice(2);
const isMysql = url.startsWith('mysql:');
const READ = 'SELECT balance FROM accounts WHERE id = 1';
const WRITE = 'UPDATE accounts SET balance = 7 WHERE id = 1';
const opened = [];

async function connect(options) {
  const client = isMysql
    ? await require('mysql2/promise').createConnection(url)
    : new (require('pg').Client)({ connectionString: url, ...options });
  if (!isMysql) await client.connect();
  opened.push(() => client.end());
  return client;
}

function redis(driver = 'ioredis', options = {}) {
  const client = new (require(driver))(redisUrl, { keyPrefix: randomUUID(), ...options });
  opened.push(() => client.quit());
  return client.ping().then(() => client);
}

const balanceIn = (result) => (isMysql ? result[0] : result.rows)[0].balance;

async function inTurn(client, ...statements) {
  for (const statement of statements) await client.query(statement);
}

async function overlapping(first, second = first) {
  const running = unit('first', first);
  await heldOrDone(running);
  await Promise.all([running, unit('second', second)]);
}

async function redisCounter(driver) {
  const client = await redis(driver);
  await client.set('n', 0);
  await overlapping(async () => client.set('n', Number(await client.get('n')) + 1));
  return client.get('n');
}

const CASES = {
  async processes() {
    const start = (mode) =>
      promisify(execFile)(process.execPath, [join(__dirname, 'service.cjs'), url, 'lost-update', mode]);
    const first = start('first');
    await heldOrDone(first);
    await Promise.all([first, start('second')]);
    return balanceIn(await (await connect()).query(READ));
  },
  async units() {
    const [reader, writer] = [await connect(), await connect()];
    const others = [await connect(), await connect()];
    const deposit = (from, to) => async () =>
      to.query(`UPDATE accounts SET balance = ${balanceIn(await from.query(READ)) + 10} WHERE id = 1`);
    await overlapping(deposit(reader, writer), deposit(...others));
    return balanceIn(await reader.query(READ));
  },
  redis6: () => redisCounter('ioredis'),
  redis5: () => redisCounter('ioredis5'),
  async cache() {
    const [one, other, cache] = [await connect(), await connect(), await redis()];
    const fill = async () => cache.set('balance', balanceIn(await one.query(READ)));
    await unit('warm', fill);
    await overlapping(fill, async () => {
      await other.query(WRITE);
      await cache.del('balance');
      // The same read as the held one ends that hold.
      await other.query(READ);
    });
    return cache.get('balance');
  },
  async locks() {
    const [client, other, cache] = [await connect(), await connect(), await redis()];
    const [lock, unlock] = isMysql
      ? [`SELECT GET_LOCK(DATABASE(), 1)`, 'SELECT RELEASE_LOCK(DATABASE())']
      : ['SELECT pg_advisory_lock(1)', 'SELECT pg_advisory_unlock(1)'];
    await inTurn(client, 'BEGIN', 'UPDATE doctors SET on_call = false WHERE id = 1', READ, WRITE, 'COMMIT');
    await inTurn(client, 'BEGIN', 'SELECT id FROM doctors WHERE id = 1 FOR UPDATE', READ, WRITE, 'COMMIT');
    await inTurn(client, lock, 'BEGIN', READ, WRITE, 'COMMIT', unlock);
    await unit('elsewhere', async () => {
      await other.query(lock);
      await inTurn(client, READ, WRITE);
      await other.query(unlock);
    });
    await unit('in Redis', async () => {
      await cache.set('lock', 1, 'NX');
      await inTurn(client, READ, WRITE);
      await cache.del('lock');
    });
  },
  async timeouts() {
    const client = await connect();
    const cache = await redis('ioredis', { commandTimeout: 1500 });
    const write = isMysql ? { sql: WRITE, timeout: 1500 } : { text: WRITE, query_timeout: 1500 };
    await Promise.all([
      inTurn(client, 'BEGIN', READ, write, 'COMMIT'),
      isMysql && unit('count', async () => cache.set('n', Number(await cache.get('n')) + 1)),
    ]);
    return balanceIn(await client.query(READ));
  },
  async order() {
    const client = await connect();
    mock.timers.enable();
    await inTurn(client, 'BEGIN', READ);
    const queued = await Promise.allSettled(
      [WRITE, READ, 'SELECT nothing FROM accounts'].map((sql) => client.query(sql)),
    );
    await inTurn(client, 'ROLLBACK');
    mock.timers.reset();
    return [balanceIn(queued[1].value), queued[2].reason.code];
  },
  async many() {
    const client = await connect();
    await unit('long', async () => {
      for (let turn = 0; turn < 6; turn++) await inTurn(client, READ, WRITE);
    });
  },
};

CASES[name]().then(async (result) => {
  console.log(JSON.stringify(result ?? null));
  for (const close of opened) await close();
});
