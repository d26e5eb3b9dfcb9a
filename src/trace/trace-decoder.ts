import type { TraceEvent } from './events.js';
import { Malformed } from './fields.js';
import { InputError } from './input-error.js';
import { LineSplitter, type Line } from './line-splitter.js';
import { printable } from './printable.js';
import { NO_HEADER, RecordDecoder, type PartListener } from './record-decoder.js';

const HEADER_START = '{"isowatch":';

function parse(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

/** `trim` also removes a byte-order mark. */
const withoutMark = (line: string): string => (line.charCodeAt(0) === 0x7b ? line : line.trim());

export interface DecoderOptions {
  /** Counts a malformed line as a dropped record and goes on, where the default is to throw an `InputError`. */
  lenient?: boolean;
  warn?: (message: string) => void;
  onPart?: PartListener;
}

/** Turns the bytes of one file or stream, in chunks of any size, into events. */
export class TraceDecoder {
  readonly #file: string;
  readonly #options: DecoderOptions;
  readonly #lines = new LineSplitter();
  readonly #records: RecordDecoder;
  #lineNumber = 0;

  constructor(file: string, options: DecoderOptions = {}) {
    this.#file = file;
    this.#options = options;
    this.#records = new RecordDecoder(file, options.onPart);
  }

  push(chunk: Buffer): TraceEvent[] {
    const events: TraceEvent[] = [];
    for (const line of this.#lines.push(chunk)) {
      const event = this.#decode(line);
      if (event) events.push(event);
    }
    return events;
  }

  end(): TraceEvent[] {
    const rest = this.#lines.end() ?? '';
    if (rest === '' && this.#lineNumber === 0) return this.#unfinished(this.#file, 'the file is empty');
    if (this.#isCutOff(rest)) {
      const where = `${this.#file}:${this.#lineNumber + 1}`;
      return this.#unfinished(where, 'the last line is cut off; everything before it is checked');
    }
    const event = this.#decode(rest);
    return event ? [event] : [];
  }

  /** Ends an input that broke off. How many records it still held is unknown, which counts as one. */
  abandon(): TraceEvent[] {
    return [{ type: 'dropped', count: 1 }];
  }

  #isCutOff(line: Line): boolean {
    const begun = this.#records.source !== undefined;
    // A cut can fall inside a character.
    if (typeof line !== 'string') return begun;
    const text = line.trim();
    if (text === '' || parse(text) !== undefined) return false;
    // After a power cut, a file can end in zeros.
    if (begun) return text.startsWith('{') || text.startsWith('\0');
    return text.startsWith(HEADER_START) || HEADER_START.startsWith(text);
  }

  #unfinished(where: string, message: string): TraceEvent[] {
    this.#options.warn?.(`${printable(where)}: ${message}`);
    // A source with a name is already known to be unfinished by its missing `end` record.
    return this.#records.source?.id === undefined ? [{ type: 'gap', reason: 'unfinished-trace', count: 1 }] : [];
  }

  #decode(line: Line): TraceEvent | undefined {
    this.#lineNumber++;
    try {
      if (typeof line !== 'string') throw new Malformed(line.fault);
      const text = withoutMark(line);
      if (text === '') return undefined;
      const record = parse(text);
      // The parser's own message would quote the line, which may hold anything.
      if (record === undefined) throw new Malformed(this.#records.source ? 'the line is not valid JSON' : NO_HEADER);
      return this.#records.decode(record, this.#lineNumber);
    } catch (error) {
      if (!(error instanceof Malformed)) throw error;
      if (this.#options.lenient) return { type: 'dropped', count: 1 };
      throw new InputError(error.message, printable(this.#file), this.#lineNumber);
    }
  }
}
