// A serial trace shaped like the PostgreSQL adapter's. Kinds come in fours, which share a table and a ledger.
const COLUMNS = ['id', 'n', 'owner'];

/** The statements of each kind of a four: a lost update, a locked one, a relative update with an insert, and a read. */
const shapes = (table, ledger) => [
  [
    { mode: 'read', sql: `SELECT id, n FROM ${table} WHERE id = $1`, columns: ['id', 'n'] },
    { mode: 'update', sql: `UPDATE ${table} SET n = $1 WHERE id = $2`, columns: ['n'] },
  ],
  [
    {
      mode: 'read',
      sql: `SELECT id, owner FROM ${table} WHERE id = $1 FOR UPDATE`,
      columns: ['id', 'owner'],
      locking: true,
    },
    { mode: 'update', sql: `UPDATE ${table} SET owner = $1 WHERE id = $2`, columns: ['owner'] },
  ],
  [
    { mode: 'update', sql: `UPDATE ${table} SET n = n + $1 WHERE id = $2`, columns: ['n'], relative: true },
    { mode: 'insert', sql: `INSERT INTO ${ledger} (n, owner) VALUES ($1, $2)`, columns: COLUMNS },
  ],
  [{ mode: 'read', sql: `SELECT id, n, owner FROM ${table} WHERE id = $1`, columns: COLUMNS }],
];

/** `kinds` lists numbers, and kind k has shape k % 4. `tables` is how many tables the fours spread over. */
export function serialTrace({ transactions, kinds, tables = Infinity, folder = '/shop', name = (text) => text }) {
  const records = [{ isowatch: 1, source: 'serial', values: 'plain', clock: 'c', origin: 0, part: 0 }];
  let ids = 0;
  const defined = new Map();
  const tableId = (table) => {
    if (!defined.has(table)) {
      defined.set(table, ++ids);
      records.push({ type: 'table', id: ids, key: `pg:${table}`, name: table, columns: COLUMNS, identity: ['id'] });
    }
    return defined.get(table);
  };
  const programs = kinds.map((kind) => {
    const group = (kind >> 2) % tables;
    const [table, ledger] = [name(`stock_${group}`), name(`ledger_${group}`)];
    return shapes(table, ledger)[kind % 4].map((access, index) => {
      const site = { file: `${folder}/${name(`kind-${kind}`)}.js`, line: 10 + index, column: 5 };
      const on = tableId(access.mode === 'insert' ? ledger : table);
      records.push({ type: 'access', id: ++ids, table: on, site, ...access });
      return records.at(-1);
    });
  });
  const rows = new Map();
  let seed = 1;
  for (let index = 0; index < transactions; index++) {
    const [xid, start] = [100 + index, 1000 * index];
    seed = (seed * 48271) % 2147483647;
    const ops = programs[index % programs.length].map(({ id: access, table, mode, columns }, place) => {
      const key = String(mode === 'insert' ? 1e6 + index : 1 + (seed % 1000));
      const old = rows.get(`${table} ${key}`) ?? [key, '0', 'o0'];
      const common = { access, time: start + 100 * (place + 1), keys: [key] };
      const snapshot = `${xid}:${xid}:`;
      const values = [columns.map((column) => old[COLUMNS.indexOf(column)])];
      if (mode === 'read') return { ...common, before: snapshot, after: snapshot, values };
      const row = [
        key,
        columns.includes('n') ? String(2e6 + index) : old[1],
        columns.includes('owner') ? `o${xid}` : old[2],
      ];
      rows.set(`${table} ${key}`, row);
      return { ...common, position: start + place + 1, new: [row], ...(mode === 'update' && { old: [old] }) };
    });
    records.push({ id: `s.${index}`, start, end: start + 900, xid, isolation: 'read-committed', ops });
  }
  return [...records, { type: 'end' }].map((record) => `${JSON.stringify(record)}\n`).join('');
}
