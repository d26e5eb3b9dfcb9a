import { createRequire } from 'node:module';
import { join } from 'node:path';
import type mysql from 'mysql2';
import promises from 'mysql2/promise';
import { freshDatabase, freshUser } from '../../support/mysql.js';
import { ROOT } from '../../support/process.js';
import type { Answer, Connection, Database, Dialect, Statement, Watcher } from '../dialect.js';
import { describeError, inTime } from '../outcomes.js';
import { type Mode, MODES, type Outcome } from './modes.js';

/** In any SQL of a case, `$db` and `$other` name the two databases, and `$user` the application's user. */
const RESET = `
  DROP DATABASE $other; CREATE DATABASE $other CHARACTER SET utf8mb4;
  DROP DATABASE $db; CREATE DATABASE $db CHARACTER SET utf8mb4; USE $db;
  REVOKE ALL PRIVILEGES, GRANT OPTION FROM $user; GRANT ALL ON $db.* TO $user; GRANT ALL ON $other.* TO $user;
  CREATE TABLE canary (id int PRIMARY KEY, n int);
  INSERT INTO canary VALUES (1, 0);
  CREATE TABLE shelf (id int PRIMARY KEY, n int);
  INSERT INTO shelf VALUES (1, 0);
  CREATE TABLE item (id int AUTO_INCREMENT PRIMARY KEY, name varchar(10) UNIQUE, stock int unsigned NOT NULL DEFAULT 0);
  INSERT INTO item VALUES (1, 'bolt', 5), (2, 'nut', 7), (3, 'washer', 0), (4, NULL, 2), (5, 'écrou 🔩', 9);
`;
const TABLES = ['$db', '$other']
  .map(
    (schema) => `SELECT CONCAT(table_schema, '.\`', REPLACE(table_name, '\`', '\`\`'), '\`') AS name, auto_increment
      FROM information_schema.tables WHERE table_schema = '${schema}' AND table_type <> 'VIEW'`,
  )
  .join(' UNION ALL ');
const FIELD = 'schema table orgTable name orgName characterSet columnLength columnType flags decimals'.split(' ');

const load = createRequire(__filename);
const { schemaChanged } = load(join(ROOT, 'dist/adapters/mysql2/catalog.js'));

/** The monitor patches the driver's classes, so each kind of run gets a copy of its own. */
function copyOfDriver(): { callbacks: typeof mysql; promises: typeof promises } {
  for (const path of Object.keys(load.cache)) if (/node_modules[\\/]mysql2[\\/]/.test(path)) delete load.cache[path];
  return { callbacks: load('mysql2'), promises: load('mysql2/promise') };
}
const [plainDriver, watchedDriver] = [copyOfDriver(), copyOfDriver()];
if (plainDriver.callbacks.Connection === watchedDriver.callbacks.Connection)
  throw new Error('mysql2 was not loaded anew');

/** Plain data, since the two copies of the driver have classes of their own. */
function describe(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  if (Buffer.isBuffer(value)) return `bytes ${value.toString('hex')}`;
  if (value instanceof Error) return describeError(value);
  if (Array.isArray(value)) return value.map(describe);
  const names = value.constructor?.name === 'ColumnDefinition' ? FIELD : Object.keys(value);
  return Object.fromEntries(names.map((name) => [name, describe(Reflect.get(value, name))]));
}

async function open(uri: string, mode: Mode, monitor?: Watcher) {
  const driver = monitor ? watchedDriver : plainDriver;
  const wrap = <Client extends object>(client: Client) => monitor?.wrap(client) ?? client;
  const config = { uri, multipleStatements: true, ...mode.config };
  const pooled = { ...config, connectionLimit: 1 };
  if (mode.api === 'callbacks') {
    const client = wrap(driver.callbacks.createConnection(config));
    return { client, borrow: async () => client.promise(), end: () => client.promise().end() };
  }
  if (!mode.through) {
    const client = wrap(await driver.promises.createConnection(config));
    return { client, borrow: async () => client, end: () => client.end() };
  }
  const pool = wrap(
    mode.through === 'cluster' ? driver.promises.createPoolCluster() : driver.promises.createPool(pooled),
  );
  if ('add' in pool) pool.add('only', pooled);
  if (mode.through === 'pool') return { client: pool, borrow: () => pool.getConnection(), end: () => pool.end() };
  const client = await pool.getConnection();
  return { client, borrow: async () => client, end: () => (client.release(), pool.end()) };
}

async function connect(
  uri: string,
  mode: Mode,
  named: (sql: string) => string,
  monitor?: Watcher,
): Promise<Connection> {
  const { client, borrow, end } = await open(uri, mode, monitor);
  // The server reuses threads, and a new connection starts with the FOUND_ROWS() of an old one.
  await mode.call(client as never, { text: 'SELECT 1' });
  async function callMethod({ text, values = [] }: Statement): Promise<Outcome> {
    const connection = await borrow();
    try {
      await Reflect.get(connection, text).apply(connection, JSON.parse(named(JSON.stringify(values))));
      return {};
    } catch (error) {
      return { error: error as Error };
    } finally {
      if (mode.through === 'pool') (connection as promises.PoolConnection).release();
    }
  }
  return {
    async send(statements) {
      const outcomes: Promise<Outcome>[] = [];
      for (const statement of statements) {
        const text = named(statement.text);
        const outcome = statement.method ? callMethod(statement) : mode.call(client as never, { ...statement, text });
        outcomes.push(inTime(outcome, text));
        if (!mode.eager || statement.method) await outcomes.at(-1);
      }
      return describe(await Promise.all(outcomes)) as Answer[];
    },
    close: () => end().then(() => []),
  };
}

async function setUp() {
  const [adminUrl, otherUrl] = [await freshDatabase(), await freshDatabase()];
  const user = await freshUser(adminUrl);
  const [$db, $other] = [adminUrl, otherUrl].map((url) => new URL(url).pathname.slice(1));
  const names: Record<string, string | undefined> = { $db, $other, $user: user.name };
  return {
    adminUrl,
    url: user.url,
    named: (sql: string) => sql.replace(/\$(db|other|user)\b/g, (name) => names[name]!),
  };
}

let shared: ReturnType<typeof setUp> | undefined;

export const mysql2: Dialect = {
  modes: Object.keys(MODES),
  unobservedModes: [],
  async open(mode): Promise<Database> {
    const { adminUrl, url, named } = await (shared ??= setUp());
    const admin = await promises.createConnection({ uri: adminUrl, multipleStatements: true, typeCast: false });
    const administer = async (sql: string) => (await admin.query(named(sql)))[0];
    return {
      async administer(sql, { peeking } = {}) {
        // A peek finds a lock by failing to get it. MySQL 8 rounds these up to a second.
        // Other steps wait, because the server's background work can hold up DDL for a moment.
        if (peeking) await admin.query('SET innodb_lock_wait_timeout = 0, lock_wait_timeout = 0');
        try {
          return describe(await administer(sql));
        } finally {
          await admin.query('ROLLBACK; UNLOCK TABLES; SET innodb_lock_wait_timeout = 20, lock_wait_timeout = 20');
        }
      },
      async reset(schema) {
        await administer(RESET + schema);
        // Or the tables of the case before would be taken for these.
        schemaChanged();
      },
      async contents() {
        const tables = (await administer(`${TABLES} ORDER BY 1`)) as { name: Buffer }[];
        // The checksum sees what the text of a value hides, such as a float's last digits.
        const reads = tables.map(({ name }) => `SELECT * FROM ${name}; CHECKSUM TABLE ${name}`);
        return JSON.stringify([tables, await administer(reads.join(';'))], (_key, value) =>
          value?.type === 'Buffer' ? Buffer.from(value.data).toString('latin1') : value,
        ).split('},');
      },
      connect: (monitor) => connect(url, MODES[mode]!, named, monitor),
      close: () => admin.end(),
    };
  },
};
