// One half of a lost update: it reads, says so, and writes once its input ends.
const { text } = require('node:stream/consumers');
const pg = require('pg');

async function buy() {
  const client = new pg.Client(process.env.DATABASE_URL);
  await client.connect();
  // Not observed, so that coverage has something to show.
  await client.query('DO $$ BEGIN END $$');
  await client.query('BEGIN');
  const { rows } = await client.query('SELECT id, n FROM stock WHERE id = $1', [1]);
  console.log('read');
  await text(process.stdin);
  await client.query('UPDATE stock SET n = $1 WHERE id = $2', [rows[0].n - 1, 1]);
  await client.query('COMMIT');
  await client.end();
}

buy();
