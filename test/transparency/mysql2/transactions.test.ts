import { onMysql } from '../../support/mysql.js';
import { bound, elsewhere, fails, method, peek, script, type Step } from '../dialect.js';
import { testTransparency } from '../suite.js';
import { mysql2 } from './dialect.js';

const READ = 'SELECT * FROM item ORDER BY id';
const WRITE = bound('UPDATE item SET stock = stock + ? WHERE id = ?', 1, 1);
const QUOTING = bound('UPDATE item SET name = "id" WHERE id = ?', 1);
const RIVAL = elsewhere('UPDATE item SET stock = stock + 100 WHERE id = 2');

/** Which rows, index entries and gaps another connection can have. */
const LOCKS = [
  peek('SELECT id FROM item FORCE INDEX (PRIMARY) FOR UPDATE SKIP LOCKED'),
  peek("SELECT name FROM item FORCE INDEX (name) WHERE name > '' FOR UPDATE SKIP LOCKED"),
  peek("BEGIN; INSERT INTO item VALUES (-1, 'a', 0)"),
  peek("BEGIN; INSERT INTO item VALUES (-1, 'o', 0)"),
  peek("BEGIN; INSERT INTO item VALUES (99, 'z', 0)"),
];
const LOCKING = [
  "SELECT id FROM item WHERE name = 'nut' LOCK IN SHARE MODE",
  'UPDATE item SET stock = 7 WHERE stock = 7',
  "UPDATE item SET name = 'nut' WHERE name > 'm' LIMIT 1",
  "DELETE FROM item WHERE name > 'm' AND stock = 0",
  'DELETE FROM item WHERE id > 2 ORDER BY id LIMIT 1',
  'DELETE FROM item LIMIT 1',
  'DELETE FROM item WHERE id IN (SELECT id FROM shelf)',
  "INSERT INTO item VALUES (50, 'nut', 1) ON DUPLICATE KEY UPDATE stock = 1",
];
const locksOf = (sql: string): Step[] => ['BEGIN', sql, ...LOCKS, 'ROLLBACK'];

testTransparency(mysql2, [
  ...['REPEATABLE READ', 'READ COMMITTED'].map((level) => ({
    name: `locks at ${level}`,
    steps: [`SET SESSION TRANSACTION ISOLATION LEVEL ${level}`, ...LOCKING.flatMap(locksOf)],
  })),
  {
    name: 'the snapshot starts at the first plain read',
    steps: [
      ['BEGIN', WRITE, RIVAL, READ, RIVAL, READ, 'COMMIT'],
      ['BEGIN', 'DELETE FROM item WHERE id = 3', "INSERT INTO item VALUES (9, 'pin', 1)", RIVAL, READ, 'COMMIT'],
      ['BEGIN', script('DO 0; UPDATE item SET stock = 1 WHERE id = 1'), RIVAL, READ, 'COMMIT'],
      ['START TRANSACTION WITH CONSISTENT SNAPSHOT', RIVAL, READ, 'COMMIT AND CHAIN', RIVAL, READ, 'COMMIT'],
    ].flat(),
  },
  {
    name: 'autocommit off',
    steps: [
      ['SET autocommit = 0', READ, WRITE, 'COMMIT', 'DO 0', peek('LOCK TABLES item WRITE'), RIVAL, READ],
      ["SELECT count(*) FROM item WHERE name LIKE 'p%'", "INSERT INTO item (name) VALUES ('pin')", 'COMMIT', 'DO 0'],
      [RIVAL, READ, WRITE, 'ROLLBACK', WRITE, 'SET autocommit = 1', READ],
    ].flat(),
  },
  {
    name: 'SET TRANSACTION holds for the next transaction only',
    steps: [
      ['SET TRANSACTION ISOLATION LEVEL READ COMMITTED', 'BEGIN', READ, RIVAL, READ, WRITE, 'COMMIT'],
      ['BEGIN', READ, RIVAL, READ, 'COMMIT'],
      ['SET autocommit = 0', 'SET TRANSACTION ISOLATION LEVEL SERIALIZABLE', READ, LOCKS[0]!, 'COMMIT'],
      ['SET autocommit = 1', 'SET TRANSACTION READ ONLY'],
      fails('ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION', 'DELETE FROM item'),
      'COMMIT',
    ].flat(),
  },
  {
    name: 'savepoints, failures and implicit commits',
    records: ['item'],
    steps: [
      [method('beginTransaction'), WRITE, 'SAVEPOINT a', 'DELETE FROM item', 'ROLLBACK TO a', 'RELEASE SAVEPOINT a'],
      fails('ER_SP_DOES_NOT_EXIST', 'ROLLBACK TO a'),
      fails('ER_DUP_ENTRY', 'UPDATE item SET id = 1'),
      [READ, 'CREATE TABLE late (id int PRIMARY KEY)', 'ROLLBACK', 'BEGIN', WRITE],
      fails('ER_TABLE_EXISTS_ERROR', 'CREATE TABLE late (id int)'),
      ['ROLLBACK', 'BEGIN', WRITE, 'BEGIN', WRITE, 'TRUNCATE late', 'ROLLBACK', READ],
      [script("XA START '$db'"), WRITE, script("XA END '$db'"), script("XA COMMIT '$db' ONE PHASE")],
    ].flat(),
  },
  {
    name: 'LOCK TABLES',
    steps: [
      script('LOCK TABLES item WRITE, item AS i READ'),
      [WRITE, 'SELECT * FROM item AS i', 'DELETE FROM item WHERE id = 2', peek(READ)],
      fails('ER_TABLE_NOT_LOCKED', 'DELETE FROM shelf'),
      [script('UNLOCK TABLES'), 'SET autocommit = 0', script('LOCK TABLES item WRITE'), WRITE, 'COMMIT', peek(READ)],
      [script('UNLOCK TABLES'), 'SET autocommit = 1'],
    ].flat(),
  },
  {
    name: 'changeUser, reset and USE',
    schema:
      "CREATE TABLE $other.item (code char(1) PRIMARY KEY, id int, stock int); INSERT INTO $other.item VALUES ('a', 1, 1)",
    steps: [
      // On MySQL a statement prepared in another database leaves a notice, which isowatch's query would receive.
      onMysql ? ['SET session_track_schema = OFF'] : [],
      [WRITE, script('USE $other'), WRITE, READ, script('USE $db'), WRITE, 'BEGIN', WRITE, 'COMMIT'],
      [script('USE $other'), method('unprepare', WRITE.text), WRITE, script('USE $db'), WRITE, 'BEGIN', WRITE],
      [method('changeUser', { database: '$other' }), WRITE, READ, method('changeUser', { database: '$db' })],
      ['BEGIN', WRITE, method('reset'), WRITE, READ],
    ].flat(),
  },
  {
    name: 'sql_mode',
    steps: [
      "SET sql_mode = 'ANSI_QUOTES,PIPES_AS_CONCAT'",
      `UPDATE "item" SET "name" = "name" || '"' WHERE "id" = 1`,
      "SET sql_mode = 'NO_BACKSLASH_ESCAPES'",
      String.raw`UPDATE item SET name = 'a\' WHERE id = 2 -- ' WHERE id = 3`,
      bound('UPDATE item SET name = ? WHERE id = 3', "\\'"),
      script(String.raw`SET sql_mode = ''; UPDATE item SET name = 'b\' WHERE ' WHERE id = 4`),
      "SET sql_mode = 'NO_AUTO_VALUE_ON_ZERO,IGNORE_SPACE,ONLY_FULL_GROUP_BY'",
      'INSERT INTO item (id) VALUES (0)',
      'UPDATE item SET id = id, stock = 1',
    ],
  },
  {
    name: 'a prepared statement keeps the sql_mode in which it was prepared',
    steps: [QUOTING, "SET sql_mode = 'ANSI_QUOTES,HIGH_NOT_PRECEDENCE'", QUOTING, 'DELETE FROM item WHERE id = 2'],
  },
  {
    name: 'sql_safe_updates',
    steps: [
      'SET sql_safe_updates = 1',
      ...[
        'UPDATE item SET stock = 1',
        'DELETE FROM item',
        'DELETE FROM item WHERE stock = 5',
        'DELETE FROM item WHERE 1',
      ].map((sql) => fails('ER_UPDATE_WITHOUT_KEY_IN_SAFE_MODE', sql)),
      { text: 'DELETE FROM item LIMIT 1', fails: onMysql ? undefined : 'ER_UPDATE_WITHOUT_KEY_IN_SAFE_MODE' },
      'UPDATE item SET stock = 1 LIMIT 1',
      'DELETE FROM item WHERE id = 2',
    ],
  },
  {
    name: 'settings that reach every query',
    steps: [
      ['SET sql_select_limit = 0', WRITE, READ, 'SET sql_select_limit = DEFAULT'],
      ['SET NAMES latin1', "UPDATE item SET name = 'é' WHERE id = 2", READ, 'SET NAMES utf8mb4'],
      ['SET character_set_connection = utf16', WRITE, "DELETE FROM item WHERE name = 'washer'", 'SET NAMES utf8mb4'],
      [
        'SET completion_type = CHAIN, autocommit = 0',
        WRITE,
        'COMMIT',
        WRITE,
        'ROLLBACK AND NO CHAIN',
        'SET autocommit = 1',
      ],
    ].flat(),
  },
  {
    name: 'tracking of session state',
    steps: ['SET session_track_state_change = 1', WRITE, 'DO 0'],
  },
]);
