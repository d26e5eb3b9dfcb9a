import { onMysql } from '../../support/mysql.js';
import { bound, elsewhere, fails, script } from '../dialect.js';
import { testTransparency } from '../suite.js';
import { mysql2 } from './dialect.js';

const WRITE = bound('UPDATE item SET stock = ?', 3);
const LOG = 'CREATE TABLE log (id int AUTO_INCREMENT PRIMARY KEY, line text)';

testTransparency(mysql2, [
  {
    name: 'ON UPDATE, generated and invisible columns',
    schema: `CREATE TABLE t (id int PRIMARY KEY, n int, twice int AS (n * 2) VIRTUAL, kept int AS (n + 1) STORED,
        hidden int DEFAULT 3 INVISIBLE, at timestamp NOT NULL DEFAULT '2020-01-01' ON UPDATE CURRENT_TIMESTAMP);
      INSERT INTO t (id, n) VALUES (1, 1), (2, 2), (3, 3), (4, 4), (5, 5), (6, 6)`,
    records: ['t'],
    steps: [
      'SET timestamp = 1700000000',
      'UPDATE t SET n = 2 WHERE id < 3',
      'UPDATE t SET n = 9, at = at WHERE id = 3',
      'UPDATE t SET at = DEFAULT WHERE id = 1',
      'UPDATE t SET hidden = 4, n = twice WHERE id = 4',
      'INSERT INTO t (id) VALUES (5), (6) ON DUPLICATE KEY UPDATE n = 5',
      'SELECT * FROM t',
      'DELETE FROM t WHERE twice = 4',
    ],
  },
  {
    name: 'a generated column set to its default',
    schema: 'CREATE TABLE t (id int PRIMARY KEY, word text, size int AS (LENGTH(word))); INSERT INTO t (id) VALUES (1)',
    steps: ["UPDATE t SET size = DEFAULT, word = 'abc'", 'UPDATE t SET size = DEFAULT'],
  },
  {
    name: 'triggers and foreign keys',
    schema: `${LOG};
      CREATE TABLE part (id int PRIMARY KEY, item int, FOREIGN KEY (item) REFERENCES item (id) ON DELETE CASCADE);
      INSERT INTO part VALUES (1, 1), (2, 2);
      CREATE TRIGGER cap BEFORE UPDATE ON item FOR EACH ROW SET NEW.stock = LEAST(NEW.stock, 8);
      CREATE TRIGGER note AFTER UPDATE ON item FOR EACH ROW INSERT INTO log (line) VALUES (CONCAT(OLD.stock, NEW.stock));
      CREATE TRIGGER refuse BEFORE DELETE ON item FOR EACH ROW
        IF OLD.id = 5 THEN SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = 'kept'; END IF`,
    steps: [
      'UPDATE item SET stock = stock + 2',
      'INSERT INTO item (id) VALUES (1), (9) ON DUPLICATE KEY UPDATE stock = 50',
      'DELETE FROM item WHERE id = 1',
      fails('ER_SIGNAL_EXCEPTION', 'DELETE FROM item'),
      fails('ER_ROW_IS_REFERENCED_2', 'UPDATE item SET id = 20 WHERE id = 2'),
      fails('ER_NO_REFERENCED_ROW_2', 'INSERT INTO part VALUES (3, 99)'),
    ],
  },
  {
    name: 'views, temporary tables and other engines',
    schema: `CREATE VIEW stocked AS SELECT name, stock AS n FROM item WHERE stock > 0 WITH CHECK OPTION;
      CREATE VIEW totals AS SELECT sum(stock) AS n FROM item;
      CREATE TABLE plain (id int PRIMARY KEY, n int) ENGINE = MyISAM;
      CREATE TABLE \`Odd \`\`one\` (\`a b\` int, \`select\` int);
      CREATE TABLE split (id int PRIMARY KEY, n int) PARTITION BY HASH (id) PARTITIONS 2`,
    steps: [
      ['SELECT * FROM stocked, totals', 'UPDATE stocked SET n = 1', "INSERT INTO stocked VALUES ('pin', 1)"],
      fails('ER_VIEW_CHECK_FAILED', 'UPDATE stocked SET n = 0'),
      fails('ER_NON_UPDATABLE_TABLE', 'DELETE FROM totals'),
      ['BEGIN', 'INSERT INTO plain VALUES (1, 1)', 'UPDATE plain SET n = 2', 'ROLLBACK'],
      ['INSERT INTO `Odd ``one` VALUES (1, 1), (1, 1)', 'UPDATE `Odd ``one` SET `select` = 2 LIMIT 1'],
      [
        'INSERT INTO split VALUES (1, 1), (2, 2)',
        'UPDATE split SET id = 4 WHERE id = 1',
        'DELETE FROM split PARTITION (p1)',
      ],
      ['CREATE TEMPORARY TABLE item (stock char(3) PRIMARY KEY)', "INSERT INTO item VALUES ('a')", WRITE],
      ['SELECT * FROM item', 'DROP TEMPORARY TABLE item', WRITE],
    ].flat(),
  },
  {
    name: 'routines and SQL-level prepared statements',
    schema: `CREATE PROCEDURE restock(amount int, OUT total int) BEGIN
        UPDATE item SET stock = stock + amount; SELECT ROW_COUNT(); SELECT * FROM item; SELECT sum(stock) INTO total FROM item; END;
      CREATE FUNCTION counted() RETURNS int NO SQL RETURN @calls := IFNULL(@calls, 0) + 1`,
    steps: [
      bound('CALL restock(?, @total)', 2),
      'UPDATE item SET stock = counted() WHERE id < 3',
      'DELETE FROM item WHERE counted() = 4',
      'SELECT @total, @calls',
      script("PREPARE own FROM 'UPDATE item SET stock = ?'"),
      script('EXECUTE own USING @total'),
      script('CREATE PROCEDURE later() BEGIN DO 0; UPDATE item SET stock = 1; END'),
      'SELECT routine_definition FROM information_schema.routines WHERE routine_schema = DATABASE() ORDER BY 1',
    ],
  },
  {
    name: 'few privileges',
    schema: `${LOG}; CREATE TABLE blind (id int PRIMARY KEY, n int); INSERT INTO blind VALUES (1, 1), (2, 2);
      REVOKE ALL ON $db.* FROM $user; GRANT SELECT, UPDATE ON canary TO $user; GRANT INSERT ON log TO $user;
      GRANT SELECT (id), UPDATE (stock), DELETE ON item TO $user; GRANT INSERT, UPDATE, DELETE ON blind TO $user`,
    steps: [
      ['UPDATE item SET stock = 1 WHERE id = 1', 'DELETE FROM item WHERE id = 2', "INSERT INTO log VALUES (1, 'a')"],
      ['BEGIN', 'UPDATE blind SET n = 5', 'DELETE FROM blind LIMIT 1', 'COMMIT'],
      {
        text: 'INSERT INTO blind VALUES (2, 0) ON DUPLICATE KEY UPDATE n = 6',
        fails: onMysql ? undefined : 'ER_COLUMNACCESS_DENIED_ERROR',
      },
      fails('ER_COLUMNACCESS_DENIED_ERROR', "UPDATE item SET name = 'x'"),
      fails('ER_TABLEACCESS_DENIED_ERROR', 'SELECT * FROM log'),
    ].flat(),
  },
  {
    name: 'few privileges, and several statements in one text',
    schema: `REVOKE ALL ON $db.* FROM $user; GRANT SELECT, UPDATE ON canary TO $user; GRANT UPDATE ON item TO $user`,
    steps: [script('DO 0; UPDATE item SET stock = 1')],
  },
  {
    name: 'another connection changes the table',
    steps: [
      'ALTER TABLE item DROP name',
      'ALTER TABLE item ADD place point, MODIFY stock varchar(5)',
      'ALTER TABLE item RENAME COLUMN id TO code',
      'ALTER TABLE item MODIFY code char(3)',
      'RENAME TABLE item TO base; CREATE VIEW item AS SELECT stock FROM base',
    ].flatMap((ddl) => [WRITE, elsewhere(ddl), 'BEGIN', WRITE, 'DELETE FROM item LIMIT 1', 'COMMIT']),
  },
]);
