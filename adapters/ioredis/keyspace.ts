// One database of one server, as a table.
import type { CapturedAccess, CapturedTable } from '../shared/captured.js';
import { secretHasher } from '../shared/hasher.js';
import { COLUMNS, type Effect } from './effects.js';

const digest = secretHasher('');
const known = new Map<string, Keyspace>();

export class Keyspace {
  readonly #table: CapturedTable;
  readonly #accesses = new Map<string, CapturedAccess>();

  private constructor(identity: string, database: number) {
    const key = digest('redis', identity);
    this.#table = { key, name: `Redis database ${database}`, columns: COLUMNS, identity: [], store: 'redis' };
  }

  static of(server: string, database: number): Keyspace {
    const identity = `${server} ${database}`;
    let keyspace = known.get(identity);
    if (!keyspace) known.set(identity, (keyspace = new Keyspace(identity, database)));
    return keyspace;
  }

  access(name: string, { mode, columns, relative, ifAbsent, absent }: Effect): CapturedAccess {
    const signature = `${name} ${mode} ${relative} ${ifAbsent} ${absent} ${columns.join()}`;
    let access = this.#accesses.get(signature);
    if (!access) {
      access = { table: this.#table, mode, sql: `${name.toUpperCase()} ?`, columns, relative };
      if (ifAbsent) access.precautions = { onConflict: 'ignore' };
      if (absent) access.precautions = { absent };
      this.#accesses.set(signature, access);
    }
    return access;
  }
}
