import type { AccessMode } from '../../src/trace/records.js';
import type { CapturedAccess, Value, WrittenRow } from '../shared/captured.js';
import { nextId } from '../shared/context.js';
import type { Write } from './footprint.js';
import { precautionsOfWrite } from './precautions.js';
import { rowKey, type Table } from './schema.js';

/** A row that cannot be told from others gets a key that no other has. */
export function keyOf({ columns, identity }: Table, row: Value[]): string {
  const parts = identity.map((name) => row[columns.indexOf(name)]);
  return parts.length > 0 && parts.every((part) => typeof part === 'string') ? rowKey(parts) : `\0${nextId()}`;
}

/** Says what one write did to each of its rows: an upsert, or a trigger, treats rows differently. */
export class WritePlan {
  readonly write: Write;
  readonly refusal: CapturedAccess;
  readonly #sql: string;
  readonly #accesses = new Map<string, CapturedAccess>();
  /** ORMs set a key to the value that it has, which writes nothing. */
  readonly #set: string[];

  constructor(write: Write, sql: string) {
    this.write = write;
    this.#sql = sql;
    this.refusal = { table: write.table, mode: 'refused', sql, columns: [], precautions: precautionsOfWrite(write) };
    this.#set = write.table.columns.filter(
      (name) => write.columns.includes(name) && !write.table.identity.includes(name),
    );
  }

  get setsKey(): boolean {
    return this.write.columns.some((name) => this.write.table.identity.includes(name));
  }

  /** `computed`: triggers or generated columns may change more than the statement sets. */
  group(rows: WrittenRow[], computed: boolean): Map<CapturedAccess, WrittenRow[]> {
    const groups = new Map<CapturedAccess, WrittenRow[]>();
    for (const row of rows) {
      const access = this.#accessOf(row, computed);
      if (access.columns.length > 0 && !groups.get(access)?.push(row)) groups.set(access, [row]);
    }
    return groups;
  }

  #accessOf({ old, new: image }: WrittenRow, computed: boolean): CapturedAccess {
    const { columns } = this.write.table;
    if (!image) return this.#access('delete', columns);
    if (old === null) return this.#access('insert', columns);
    if (!computed || !old) return this.#access('update', this.#set);
    return this.#access(
      'update',
      columns.filter((name, place) => this.#set.includes(name) || old[place] !== image[place]),
    );
  }

  #access(mode: AccessMode, columns: string[]): CapturedAccess {
    const key = mode === 'update' && columns !== this.#set ? columns.join('\0') : `\0${mode}`;
    let access = this.#accesses.get(key);
    if (!access) {
      const relative = mode === 'update' && this.write.relative;
      access = {
        table: this.write.table,
        mode,
        sql: this.#sql,
        columns,
        relative,
        precautions: this.refusal.precautions,
      };
      if (this.#accesses.size < 32) this.#accesses.set(key, access);
    }
    return access;
  }
}
