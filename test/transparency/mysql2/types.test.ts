import { bound, type Case } from '../dialect.js';
import { testTransparency } from '../suite.js';
import { mysql2 } from './dialect.js';

/** A type, and values that a careless round trip would change. */
type Column = [type: string, ...values: string[]];

/** Sets each column alone: to each value, to itself, and through an upsert. */
function columnCase(name: string, columns: Column[], before: string[] = []): Case {
  const definitions = columns.map(([type], place) => `c${place} ${type} NULL`);
  const writes = columns.flatMap(([, ...values], place) => [
    ...values.map((value) => `UPDATE IGNORE t SET c${place} = ${value}`),
    `UPDATE t SET c${place} = c${place}`,
    `INSERT INTO t (id) VALUES (1) ON DUPLICATE KEY UPDATE c${place} = c${place}`,
  ]);
  return {
    name,
    schema: `CREATE TABLE t (id int PRIMARY KEY, ${definitions.join()}); INSERT INTO t (id) VALUES (1)`,
    records: ['t'],
    steps: [...before, ...writes, 'SELECT * FROM t', 'BEGIN', 'DELETE FROM t', 'ROLLBACK'],
  };
}

const LITERALS = [
  '7',
  "'8'",
  "'9.5'",
  '1.50',
  '1e2',
  '007',
  'TRUE',
  '0x41',
  "x'42'",
  "b'1000011'",
  "'1' '2'",
  "_latin1'3'",
  "N'4'",
  "''",
];
const PARAMETERS = [7, 1.5, '8', true, Buffer.from('9'), 2 ** 53, null];

testTransparency(mysql2, [
  columnCase('numbers', [
    ['tinyint', '-128'],
    ['bigint unsigned', '18446744073709551615'],
    ['int(5) zerofill', '42'],
    ['decimal(65, 30)', '-99999999999999999999999999999999999.000000000000000000000000000001'],
    ['float', '16777217', '1.2345678e-30'],
    ['float(7, 4)', '999.00009'],
    ['double', '0.1e0 + 0.2e0', '1.7976931348623157e308'],
    ['bit(64)', '~0'],
  ]),
  columnCase('strings', [
    ['char(5)', "'a  '"],
    ['varchar(5) CHARACTER SET latin1', "'é '", "x'81'"],
    ['varchar(5) CHARACTER SET utf16', "'🔩'"],
    ['longtext', "REPEAT('🔩', 500)"],
    ['binary(3)', "x'ff'"],
    ['blob', "x'00c328'"],
    ['json', `'{"a": [1.0, "\\\\u00e9"]}'`],
    ['point', 'POINT(1, 2)'],
  ]),
  {
    name: 'stored values that strict mode would not convert or assign',
    schema: `CREATE TABLE t (id int PRIMARY KEY, state enum('a', 'b'), n int, word varchar(5) CHARACTER SET cp1250);
      INSERT IGNORE INTO t VALUES (1, 'none', 0, 'a'), (2, 'a', 0, x'81')`,
    steps: ["UPDATE t SET state = 'b' WHERE id = 1", 'UPDATE t SET n = 1 WHERE id = 2'],
  },
  columnCase('enumerations', [
    ["enum('2', '1', '')", "'1'", '3', '1'],
    ["set('2', '1', 'x')", "'1,x'", "''", '1'],
  ]),
  columnCase(
    'times',
    [
      ['date', "'0000-00-00'", "'2024-00-31'"],
      ['datetime(6)', "'9999-12-31 23:59:59.999999'"],
      ['timestamp(3)', '0', "'2024-03-31 02:30:00.123'"],
      ['time(2)', "'-838:59:59'"],
      ['year', '0', "'0'"],
    ],
    ["SET time_zone = '+05:30', sql_mode = 'STRICT_ALL_TABLES'"],
  ),
  {
    name: 'dates that the present sql_mode forbids',
    schema: `CREATE TABLE t (id int PRIMARY KEY, day date, at datetime, stamp timestamp NULL);
      INSERT IGNORE INTO t VALUES (1, '0000-00-00', '0000-00-00', 0), (2, '2024-00-01', '2024-01-00', 0)`,
    steps: [
      "SET sql_mode = 'TRADITIONAL'",
      "UPDATE t SET day = '2024-01-01' WHERE id = 1",
      "UPDATE t SET at = '2024-01-01' WHERE id = 2",
      "UPDATE t SET stamp = '2024-01-01' WHERE id = 1",
      "INSERT INTO t (id) VALUES (2) ON DUPLICATE KEY UPDATE day = '2024-01-01'",
      'DELETE FROM t',
    ],
  },
  {
    name: 'each kind of constant as the first value of an insert',
    schema: `CREATE TABLE numbers (v bigint, id int PRIMARY KEY);
      CREATE TABLE words (v varchar(30) CHARACTER SET latin1, id int PRIMARY KEY)`,
    records: ['numbers', 'words'],
    steps: ['numbers', 'words'].flatMap((table) => [
      ...LITERALS.map((literal, place) => `INSERT IGNORE INTO ${table} VALUES (${literal}, ${place})`),
      ...PARAMETERS.map((value, place) => bound(`INSERT IGNORE INTO ${table} VALUES (?, ?)`, value, 100 + place)),
    ]),
  },
]);
