import type { TraceEvent } from './events.js';
import { Malformed } from './fields.js';
import { InputError } from './input-error.js';
import { parseLine, peelHeaders } from './joined-lines.js';
import { LONGEST_LINE } from './limits.js';
import { faultIn } from './line-fault.js';
import { blankLinesIn, LineSplitter, type Line } from './line-splitter.js';
import { printable } from './printable.js';
import { RecordDecoder, type PartListener } from './record-decoder.js';

const HEADER_START = '{"isowatch":';
/** A small gzip file can hold gigabytes of them. */
const TOO_BLANK = `there are more than ${LONGEST_LINE >> 20} MiB of blank lines in a row`;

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
  #blankRun = 0;

  constructor(file: string, options: DecoderOptions = {}) {
    this.#file = file;
    this.#options = options;
    this.#records = new RecordDecoder(file, options.onPart);
  }

  push(chunk: Buffer): TraceEvent[] {
    const events: TraceEvent[] = [];
    const blanks = blankLinesIn(chunk);
    for (const line of this.#lines.push(blanks?.rest ?? chunk)) this.#take(line, events, false);
    this.#lineNumber += blanks?.count ?? 0;
    this.#blankRun += blanks?.bytes ?? 0;
    if (this.#blankRun > LONGEST_LINE && !this.#options.lenient) {
      throw new InputError(TOO_BLANK, printable(this.#file), this.#lineNumber);
    }
    return events;
  }

  end(): TraceEvent[] {
    const [rest, events]: [Line, TraceEvent[]] = [this.#lines.end() ?? '', []];
    if (rest === '' && this.#lineNumber === 0) this.#unfinished(this.#file, 'the file is empty', events);
    else if (rest !== '') this.#take(rest, events, true);
    return events;
  }

  /** Ends an input that broke off. How many records it still held is unknown, which counts as one. */
  abandon(): TraceEvent[] {
    return [{ type: 'dropped', count: 1 }];
  }

  /** An `open` line has no newline after it, so a crash may have cut it. */
  #take(line: Line, events: TraceEvent[], open: boolean): void {
    this.#lineNumber++;
    try {
      if (typeof line !== 'string') {
        if (line.repaired === undefined || !this.#salvage(line.repaired, events, open)) throw new Malformed(line.fault);
        return;
      }
      const text = withoutMark(line);
      this.#blankRun = text === '' ? this.#blankRun + line.length + 1 : 0;
      if (text === '') return;
      const record = parseLine(text);
      if (record !== undefined) this.#emit(record, events);
      else if (!this.#salvage(text, events, open))
        throw new Malformed(faultIn(text, this.#records.source !== undefined));
    } catch (error) {
      if (!(error instanceof Malformed)) throw error;
      if (!this.#options.lenient) throw new InputError(error.message, printable(this.#file), this.#lineNumber);
      events.push({ type: 'dropped', count: 1 });
    }
  }

  #emit(record: unknown, events: TraceEvent[]): void {
    const event = this.#records.decode(record, this.#lineNumber);
    if (event) events.push(event);
  }

  /** Reads a line that is not JSON because one file ends in it. Returns whether that is why. */
  #salvage(line: string, events: TraceEvent[], open: boolean): boolean {
    const { before, headers } = peelHeaders(line.trim());
    if (headers.length === 0 && !open) return false;
    const record = headers.length === 0 ? undefined : parseLine(before);
    if (record !== undefined) this.#emit(record, events);
    else if (before !== '') {
      if (!this.#isCutOff(before)) return false;
      const which = headers.length === 0 ? 'the last line' : 'the last line of a joined file';
      const message = `${which} is cut off; everything before it is checked`;
      this.#unfinished(`${this.#file}:${this.#lineNumber}`, message, events);
    }
    for (const header of headers) this.#emit(header, events);
    return true;
  }

  #isCutOff(text: string): boolean {
    // These are whole lines that end in CR, or text in UTF-16.
    if (/\r[^\0]|\0[^\0]/.test(text)) return false;
    // After a power cut, a file can end in zeros.
    if (this.#records.source) return text.startsWith('{') || text.startsWith('\0');
    return text.startsWith(HEADER_START) || HEADER_START.startsWith(text);
  }

  #unfinished(where: string, message: string, events: TraceEvent[]): void {
    this.#options.warn?.(`${printable(where)}: ${message}`);
    this.#records.tellOfPart('cut-off');
    // A source with a name is already known to be unfinished by its missing `end` record.
    if (this.#records.source?.id === undefined) events.push({ type: 'gap', reason: 'unfinished-trace', count: 1 });
  }
}
