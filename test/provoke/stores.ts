import * as mysql from '../support/mysql.js';
import * as postgres from '../support/postgres.js';

export const STORES = { postgres, mariadb: mysql };

export const SCHEMA = `
  CREATE TABLE accounts (id int PRIMARY KEY, balance int NOT NULL);
  CREATE TABLE doctors (id int PRIMARY KEY, shift int NOT NULL, on_call boolean NOT NULL);
  CREATE TABLE users (id int PRIMARY KEY, email varchar(100) NOT NULL);
  INSERT INTO accounts VALUES (1, 100);
  INSERT INTO doctors VALUES (1, 1, true), (2, 1, true), (3, 2, true), (4, 2, true)`;

/** Far longer than any test: only a rival ends such a hold in time. */
export const UNTIL_A_RIVAL = ['--provoke', '--provoke-delay', '60s'];
