// Reads the server's answer beside the driver, below type casting, so that no option of the application's affects it.
import type { Value } from '../../shared/captured.js';
import { ROWS_PER_STATEMENT } from '../../sql/reads.js';
import { LONGEST_VALUE } from '../capture.js';
import { discountWarnings } from './added-warnings.js';
import { errorIn, MORE_RESULTS, type Packet } from './driver.js';

/** One statement's result. */
export interface Result {
  /** Its first rows, if it had columns. */
  rows: Value[][] | undefined;
  columns: number;
  /** Returned or affected. */
  rowCount: number;
  insertId: bigint;
  status: number | undefined;
  warnings: number;
  error: number | undefined;
}

interface Field {
  type: number;
  unsigned: boolean;
  bytes: boolean;
}

const BINARY_CHARSET = 63;
/** By type code: in the binary protocol, the integers' widths, and those of the two floats. */
const INTEGER_WIDTHS = new Map([
  [1, 1],
  [2, 2],
  [13, 2],
  [3, 4],
  [9, 4],
  [8, 8],
]);
const FLOAT_WIDTHS = new Map([
  [4, 4],
  [5, 8],
]);
const TIME_TYPES = new Set([7, 10, 11, 12]);
/** VARCHAR, BIT, and the blob and string types. Numbers and times claim the binary character set too. */
const isStringType = (type: number): boolean => type === 15 || type === 16 || type >= 249;

class Cursor {
  readonly buffer: Buffer;
  at: number;

  constructor({ buffer, offset }: Packet) {
    this.buffer = buffer;
    this.at = offset;
  }

  take(width: number): number {
    return (this.at += width) - width;
  }

  integer(width: number, unsigned = true): bigint | number {
    const at = this.take(width);
    if (width === 8) return unsigned ? this.buffer.readBigUInt64LE(at) : this.buffer.readBigInt64LE(at);
    return unsigned ? this.buffer.readUIntLE(at, width) : this.buffer.readIntLE(at, width);
  }

  /** A length-encoded integer; `null` for the byte that means NULL. */
  coded(): bigint | number | null {
    const first = this.buffer[this.at++] ?? 0;
    return first < 251 ? first : first === 251 ? null : this.integer(first === 252 ? 2 : first === 253 ? 3 : 8);
  }

  string(encoding: 'utf8' | 'hex', longest: number): Value {
    const length = this.coded();
    if (length === null) return null;
    const at = this.take(Number(length));
    return length > longest ? undefined : this.buffer.toString(encoding, at, this.at);
  }
}

const emptyResult = (): Result => ({
  rows: undefined,
  columns: 0,
  rowCount: 0,
  insertId: 0n,
  status: undefined,
  warnings: 0,
  error: undefined,
});

export class Answer {
  readonly results: Result[] = [];
  /** Of each result, the warnings that isowatch's additions cause. They are taken out of its count. */
  addedWarnings: number[] = [];
  readonly #form: 'text' | 'binary' | 'own';
  #current = emptyResult();
  #fields: Field[] = [];
  #stage: 'header' | 'fields' | 'rows' = 'header';

  constructor(form: 'text' | 'binary' | 'own') {
    this.#form = form;
  }

  /** True for the last packet. mysql2 never asks for the protocol without EOF packets. */
  receive(packet: Packet): boolean {
    const cursor = new Cursor(packet);
    const first = packet.buffer[packet.offset];
    const result = this.#current;
    result.error = errorIn(packet);
    if (result.error !== undefined) return this.#end();
    const isEof = first === 0xfe && packet.end - packet.offset < 9;
    if (this.#stage === 'header') return first === 0 ? this.#ok(packet, cursor) : this.#header(cursor);
    if (this.#stage === 'fields') {
      if (isEof) this.#stage = 'rows';
      else this.#fields.push(fieldAt(packet));
    } else if (isEof) {
      result.warnings = packet.buffer.readUInt16LE(packet.offset + 1);
      result.status = packet.buffer.readUInt16LE(packet.offset + 3);
      return this.#end();
    } else if (++result.rowCount <= ROWS_PER_STATEMENT) result.rows?.push(this.#row(cursor));
    return false;
  }

  #header(cursor: Cursor): false {
    const columns = cursor.coded();
    // NULL asks for a local file, and an OK packet follows.
    if (columns === null) return false;
    Object.assign(this.#current, { columns: Number(columns), rows: [] });
    this.#fields = [];
    this.#stage = 'fields';
    return false;
  }

  #ok(packet: Packet, cursor: Cursor): boolean {
    const result = this.#current;
    cursor.take(1);
    result.rowCount = Number(cursor.coded());
    result.insertId = BigInt(cursor.coded() ?? 0);
    result.status = Number(cursor.integer(2));
    result.warnings = discountWarnings(packet, cursor.at, this.addedWarnings[this.results.length] ?? 0);
    return this.#end();
  }

  #end(): boolean {
    const result = this.#current;
    this.results.push(result);
    this.#current = emptyResult();
    this.#stage = 'header';
    return ((result.status ?? 0) & MORE_RESULTS) === 0;
  }

  #row(cursor: Cursor): Value[] {
    const text = ({ bytes }: Field): Value =>
      this.#form === 'own' ? cursor.string('utf8', Infinity) : cursor.string(bytes ? 'hex' : 'utf8', 4 * LONGEST_VALUE);
    if (this.#form !== 'binary') return this.#fields.map(text);
    const nulls = cursor.take(1 + ((this.#fields.length + 9) >> 3)) + 1;
    return this.#fields.map((field, place) => {
      if ((cursor.buffer[nulls + ((place + 2) >> 3)] ?? 0) & (1 << ((place + 2) & 7))) return null;
      const width = INTEGER_WIDTHS.get(field.type);
      if (width) return `${cursor.integer(width, field.unsigned)}`;
      if (TIME_TYPES.has(field.type)) return void cursor.string('hex', 0);
      return FLOAT_WIDTHS.has(field.type) ? void cursor.take(FLOAT_WIDTHS.get(field.type) ?? 0) : text(field);
    });
  }
}

/** A column's definition ends in twelve bytes of fixed layout. */
function fieldAt({ buffer, end }: Packet): Field {
  const type = buffer[end - 6] ?? 0;
  const bytes = buffer.readUInt16LE(end - 12) === BINARY_CHARSET && isStringType(type);
  return { type, unsigned: (buffer.readUInt16LE(end - 5) & 32) !== 0, bytes };
}
