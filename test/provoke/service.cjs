// Two requests that race: service.cjs <url> <scenario> <serial | together | first | second> [change]
const { heldOrDone } = require('./held.cjs');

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

const UNIQUE_VIOLATION = '23505';
const LOCK = change === 'lock' ? ' FOR UPDATE' : '';

const SCENARIOS = {
  async 'lost-update'(ask) {
    const [{ balance }] = await ask(`SELECT balance FROM accounts WHERE id = ?${LOCK}`, [1]);
    await ask('UPDATE accounts SET balance = ? WHERE id = ?', [balance + 10, 1]);
  },
  async 'write-skew'(ask, who) {
    // One after the other, the second doctor could leave only another shift.
    const [id, shift] = mode === 'serial' && who === 2 ? [4, 2] : [who, 1];
    const doctors = await ask(`SELECT id, on_call FROM doctors WHERE shift = ?${LOCK}`, [shift]);
    const onCall = doctors.filter((doctor) => doctor.on_call);
    if (onCall.length >= 2) await ask('UPDATE doctors SET on_call = ? WHERE id = ?', [false, id]);
  },
  async 'check-then-insert'(ask, who) {
    const email = mode === 'serial' ? `${who}@example.com` : 'ann@example.com';
    const taken = await ask('SELECT id FROM users WHERE email = ?', [email]);
    if (taken.length === 0) await ask('INSERT INTO users (id, email) VALUES (?, ?)', [who, email]);
  },
};

async function request(client, who) {
  const ask = (text, values) => rowsOf(client, text, values);
  await ask('BEGIN');
  try {
    await SCENARIOS[name](ask, who);
    await ask('COMMIT');
  } catch (error) {
    if (error.code !== UNIQUE_VIOLATION) throw error;
    await ask('ROLLBACK');
  }
}

/** The second request comes once the first is done or is being held, and so never overlaps it by luck. */
async function main() {
  const clients = [await connect(), await connect()];
  if (mode === 'first' || mode === 'second') await request(clients[0], mode === 'first' ? 1 : 2);
  else {
    const first = request(clients[0], 1);
    await (mode === 'serial' ? first : heldOrDone(first));
    await Promise.all([first, request(clients[1], 2)]);
  }
  await Promise.all(clients.map((client) => client.end()));
}

main();
