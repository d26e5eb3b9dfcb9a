import type { Source, Transaction } from '../trace/events.js';
import { Malformed, type Fields } from '../trace/fields.js';
import { guardLine } from '../trace/line-guard.js';
import type { Line } from '../trace/line-splitter.js';
import { RecordDecoder } from '../trace/record-decoder.js';
import { FORMAT_VERSION } from '../trace/records.js';
import { Batch } from './batch.js';
import type { Repeats } from './repeats.js';

interface Definition {
  line: string;
  /** The batch that last got this line. */
  sentTo?: Batch;
}

/** Parts are left out: the store has its own files, and `check` would count an expired part as a loss. */
function headerLine({ id, secret, clock, origin }: Source, { values }: Fields): string {
  const privacy = { secret, ...(typeof values === 'string' && { values }) };
  return JSON.stringify({ isowatch: FORMAT_VERSION, source: id, ...privacy, clock, origin });
}

function parse(line: string): Fields {
  guardLine(line);
  try {
    return JSON.parse(line);
  } catch {
    // The parser's own message would quote the line, which may hold anything.
    throw new Malformed('the line is not valid JSON');
  }
}

/**
 * Takes the lines of one file or stream entry, and refuses those that `check` would.
 * Each batch gets the header and the definitions that its own lines need, so it can outlive the batches before it.
 */
export class Intake {
  readonly #name: string;
  readonly #repeats: Repeats;
  readonly #decoder: RecordDecoder;
  readonly #tables = new Map<unknown, Definition>();
  readonly #accesses = new Map<unknown, Definition & { tableId: unknown; table: Definition }>();
  /** The tables as the current batch defines them. An access keeps the table that it was defined with. */
  readonly #sentTables = new Map<unknown, Definition>();
  #header: Definition = { line: '' };

  constructor(name: string, repeats: Repeats) {
    this.#name = name;
    this.#repeats = repeats;
    this.#decoder = new RecordDecoder(name);
  }

  /** A batch must get all that it gets from this intake before it gets anything from another. */
  add(lines: Line[], batch: Batch): void {
    for (const line of lines) {
      try {
        if (typeof line !== 'string') throw new Malformed(line.fault);
        const text = line.trim();
        if (text !== '') this.#take(text, batch);
      } catch (error) {
        batch.refuse(1, this.#name, error instanceof Malformed ? error.message : 'the record cannot be read');
      }
    }
  }

  /** Learns the headers and definitions among lines that are already stored. */
  recall(lines: Line[]): void {
    const context = lines.filter((line) => typeof line === 'string' && /"(isowatch|type)"/.test(line));
    const withoutTransactions = context.filter((line) => !/"ops"\s*:/.test(line as string));
    this.add(withoutTransactions, new Batch());
  }

  #take(line: string, batch: Batch): void {
    const record = parse(line);
    const event = this.#decoder.decode(record, 0);
    if (!event) return this.#define(record, line);
    if (event.type === 'begin') {
      this.#header = { line: headerLine(event.source, record) };
      this.#tables.clear();
      this.#accesses.clear();
    }
    if (this.#header.sentTo !== batch) {
      this.#send(this.#header, batch);
      this.#sentTables.clear();
    }
    if (event.type === 'transaction') this.#takeTransaction(event, record, line, batch);
    else if (event.type !== 'begin') batch.lines.push(line);
  }

  #takeTransaction(transaction: Transaction, record: Fields, line: string, batch: Batch): void {
    const objection = this.#repeats.admit(transaction);
    if (objection !== undefined) return batch.refuse(1, this.#name, objection);
    for (const op of record.ops as Fields[]) {
      const access = this.#accesses.get(op.access);
      if (!access || access.sentTo === batch) continue;
      if (this.#sentTables.get(access.tableId) !== access.table) batch.lines.push(access.table.line);
      this.#sentTables.set(access.tableId, access.table);
      this.#send(access, batch);
    }
    // A transaction may have a `type` of its own, but must not look like the store's seal.
    batch.lines.push(record.type === undefined ? line : ` ${line}`);
    batch.transactions++;
  }

  #define({ type, id, table: tableId }: Fields, line: string): void {
    if (type === 'table') this.#tables.set(id, { line });
    else if (type === 'access') this.#accesses.set(id, { line, tableId, table: this.#tables.get(tableId)! });
  }

  #send(definition: Definition, batch: Batch): void {
    batch.lines.push(definition.line);
    definition.sentTo = batch;
  }
}
