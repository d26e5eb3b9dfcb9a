import { freshDatabase, onMysql } from '../support/mysql.js';
import { type Dialect, type Expectations, ormSuite } from './suite.js';

const mysql: Dialect = {
  name: 'mysql',
  freshDatabase: () =>
    freshDatabase(`
      CREATE TABLE accounts (id int PRIMARY KEY, balance int NOT NULL);
      CREATE TABLE bookings (id int AUTO_INCREMENT PRIMARY KEY, seat text NOT NULL);
      CREATE TABLE authors (id int AUTO_INCREMENT PRIMARY KEY, name varchar(50) NOT NULL UNIQUE);
      CREATE TABLE posts (
        id int AUTO_INCREMENT PRIMARY KEY,
        author_id int NOT NULL,
        title text NOT NULL,
        views int NOT NULL DEFAULT 0,
        FOREIGN KEY (author_id) REFERENCES authors (id) ON DELETE CASCADE
      );
      INSERT INTO accounts VALUES ${Array.from({ length: 16 }, (_, place) => `(${place + 1}, 100)`)}`),
};

// The tour ends by deleting an author, and so the author's posts.
const gaps: Expectations['gaps'] = [['cascade', /^delete from `authors`/i]];

// MySQL warns that VALUES() is deprecated, and a write with a warning is not read back.
const withUpsert: Expectations['gaps'] = onMysql ? [...gaps, ['unsupported-server', /= values\(/i]] : gaps;

ormSuite(mysql, 'knex', { gaps: withUpsert, sites: ['returned'] });
ormSuite(mysql, 'typeorm', { gaps: withUpsert });
for (const name of ['kysely', 'drizzle', 'sequelize']) ormSuite(mysql, name, { gaps });
