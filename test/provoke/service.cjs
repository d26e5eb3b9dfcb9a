// Two requests that race: service.cjs <url> <scenario> <serial | together | first | second> [change]
const [url, name, mode, change] = process.argv.slice(2);
const isMysql = url.startsWith('mysql:');

async function connect() {
  if (isMysql) return require('mysql2/promise').createConnection(url);
  const client = new (require('pg').Client)(url);
  await client.connect();
  return client;
}

async function rowsOf(client, text, values = []) {
  let place = 0;
  const result = await client.query(isMysql ? text : text.replaceAll('?', () => `$${++place}`), values);
  return isMysql ? result[0] : result.rows;
}

const LOCK = change === 'lock' ? ' FOR UPDATE' : '';

const SCENARIOS = {
  async 'lost-update'(ask) {
    const [{ balance }] = await ask(`SELECT balance FROM accounts WHERE id = ?${LOCK}`, [1]);
    await ask('UPDATE accounts SET balance = ? WHERE id = ?', [balance + 10, 1]);
  },
  async 'write-skew'(ask, who) {
    const onCall = await ask(`SELECT id FROM doctors WHERE on_call = ?${LOCK}`, [true]);
    if (onCall.length >= 2) await ask('UPDATE doctors SET on_call = ? WHERE id = ?', [false, who]);
  },
  async 'check-then-insert'(ask, who) {
    const email = mode === 'serial' ? `${who}@example.com` : 'ann@example.com';
    if (change === 'named-lock') await ask('SELECT pg_advisory_xact_lock(hashtext(?))', [email]);
    const taken = await ask('SELECT id FROM users WHERE email = ?', [email]);
    if (taken.length === 0) await ask('INSERT INTO users (id, email) VALUES (?, ?)', [who, email]);
  },
};

async function request(client, who) {
  const ask = (text, values) => rowsOf(client, text, values);
  if (change === 'level') await ask('SET SESSION CHARACTERISTICS AS TRANSACTION ISOLATION LEVEL SERIALIZABLE');
  await ask('BEGIN');
  try {
    await SCENARIOS[name](ask, who);
    await ask('COMMIT');
  } catch (error) {
    if (!['23505', '40001'].includes(error.code)) throw error;
    await ask('ROLLBACK');
  }
}

/** The second request comes once the first is done or is being held, and so never overlaps it by luck. */
async function main() {
  const clients = [await connect(), await connect()];
  if (mode === 'first' || mode === 'second') await request(clients[0], mode === 'first' ? 1 : 2);
  else {
    const first = request(clients[0], 1);
    await (mode === 'serial' ? first : require('./held.cjs').heldOrDone(first));
    await Promise.all([first, request(clients[1], 2)]);
  }
  await Promise.all(clients.map((client) => client.end()));
}

main();
