// A streaming reader of EDN, and of JSON as a dialect of it. Unlike edn-data and JSON.parse, it keeps 64-bit integers
// exact and knows the line of each record.
import { InputError } from '../../trace/input-error.js';
import { DEEPEST_NESTING, LONGEST_LINE, LONGEST_NAME } from '../../trace/limits.js';
import { printable } from '../../trace/printable.js';
import { integerOf, type Value } from '../history.js';

/** Strings keep their quotes and keywords their colon. Lists, vectors and sets are arrays, and tags are dropped. */
export type Form = Value | null | Form[] | Map<Form, Form>;
export type Dialect = 'edn' | 'json';

interface Frame {
  closer: string;
  isMap: boolean;
  items: Form[];
  line: number;
  /** Forms that `#_` is still to discard. */
  discards: number;
}

const CLOSERS: Record<string, string> = { '[': ']', '(': ')', '{': '}', '#{': '}' };
const [SPACE, BRACKET, QUOTE, COMMENT] = [1, 2, 3, 4];

function classesOf(dialect: Dialect): Uint8Array {
  const classes = new Uint8Array(1 << 16);
  const members = dialect === 'edn' ? [' \t\r\n\f,\ufeff', '[](){}', '"', ';'] : [' \t\r\n,:\ufeff', '[]{}', '"', ''];
  members.forEach((characters, index) => [...characters].forEach((each) => (classes[each.charCodeAt(0)] = index + 1)));
  return classes;
}

const JSON_ATOM = /^(true|false|-?\d+(\.\d+)?([eE][+-]?\d+)?)$/;
const ESCAPES: Record<string, string> = { t: '\t', r: '\r', n: '\n', b: '\b', f: '\f' };

/** One spelling for each string. */
function respelled(quoted: string): string {
  const unescape = (_: string, escape: string): string =>
    escape.length > 1 ? String.fromCharCode(parseInt(escape.slice(1), 16)) : (ESCAPES[escape] ?? escape);
  return quoted.includes('\\') ? quoted.replace(/\\(u[\da-fA-F]{4}|[^])/g, unescape) : quoted;
}

/** A key or value as the rest of the checker holds it. The limit on nesting bounds the recursion. */
export function valueOf(form: Form): Value {
  if (form === null) return 'nil';
  if (typeof form !== 'object') return form;
  return Array.isArray(form) ? `[${form.map(valueOf).join(' ')}]` : `{${[...form].map(valueOf).sort().join(' ')}}`;
}

export class FormReader {
  /** The most characters in one record. */
  longestRecord = LONGEST_LINE;
  readonly #file: string;
  readonly #isEdn: boolean;
  readonly #classes: Uint8Array;
  readonly #onRecord: (form: Form, line: number) => void;
  readonly #frames: Frame[] = [{ closer: '', isMap: false, items: [], line: 1, discards: 0 }];
  #frame = this.#frames[0]!;
  /** Whether the outermost open form is a list of records, and not a record. */
  #inList = false;
  #line = 1;
  /** An unfinished token and what has followed. It is scanned again only once it has doubled. */
  #rest = '';
  #unfinished = 0;
  #sinceRecord = 0;

  /** A record is an outermost form, or an element of an outermost list. */
  constructor(file: string, dialect: Dialect, onRecord: (form: Form, line: number) => void) {
    this.#file = file;
    this.#isEdn = dialect === 'edn';
    this.#classes = classesOf(dialect);
    this.#onRecord = onRecord;
  }

  push(text: string): void {
    this.#rest += text;
    this.#sinceRecord += text.length;
    if (this.#rest.length >= this.#unfinished * 2) this.#scan();
    if (this.#sinceRecord > this.longestRecord) this.#refuse(`a record is longer than ${this.longestRecord >> 20} MiB`);
  }

  end(): void {
    this.#rest += '\n';
    this.#scan();
    if (this.#rest !== '') this.#refuse('the file ends inside a string');
    const { closer, line } = this.#frame;
    if (closer !== '') this.#refuse(`the file ends before the ${closer} for what opens on line ${line}`);
  }

  #scan(): void {
    const [text, classes] = [this.#rest, this.#classes];
    let at = 0;
    while (at < text.length) {
      const code = text.charCodeAt(at);
      const kind = classes[code];
      let end = at + 1;
      if (kind === SPACE) this.#line += Number(code === 0x0a);
      else if (kind === BRACKET) this.#bracket(text[at]!);
      else if (kind === QUOTE) end = this.#string(text, at);
      else if (kind === COMMENT) end = text.indexOf('\n', at);
      else end = this.#token(text, at);
      if (end < 0) break;
      at = end;
    }
    this.#rest = text.slice(at);
    this.#unfinished = this.#rest.length;
  }

  /** Like `#token`, this returns where it ends, or -1 if the text ends first. */
  #string(text: string, start: number): number {
    let lines = 0;
    for (let at = start + 1; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === 0x5c) at++;
      else if (code === 0x0a) lines++;
      else if (code === 0x22) {
        this.#put(respelled(text.slice(start, at + 1)), this.#line);
        this.#line += lines;
        return at + 1;
      }
    }
    return -1;
  }

  #token(text: string, start: number): number {
    const first = text.charCodeAt(start);
    const isDispatch = first === 0x23 && this.#isEdn;
    if (isDispatch && (text[start + 1] === '_' || text[start + 1] === '{')) {
      if (text[start + 1] === '_') this.#frame.discards++;
      else this.#bracket('#{');
      return start + 2;
    }
    // A character such as \( may be a delimiter.
    let end = start + (first === 0x5c ? 2 : 1);
    let small = first >= 0x30 && first <= 0x39 ? first - 0x30 : NaN;
    for (; end < text.length && this.#classes[text.charCodeAt(end)] === 0; end++) {
      const digit = text.charCodeAt(end) - 0x30;
      small = digit >= 0 && digit <= 9 ? small * 10 + digit : NaN;
    }
    if (end - start > LONGEST_NAME) this.#refuse(`a name or number is longer than ${LONGEST_NAME} characters`);
    if (end >= text.length) return -1;
    const isTag = isDispatch && text[start + 1] !== '#' && text[start + 1] !== "'";
    if (!isTag) this.#put(small <= Number.MAX_SAFE_INTEGER ? small : this.#atom(text.slice(start, end)), this.#line);
    return end;
  }

  #atom(token: string): Form {
    if (token[0] === ':') return token;
    if (token === (this.#isEdn ? 'nil' : 'null')) return null;
    if (!this.#isEdn && !JSON_ATOM.test(token)) this.#refuse(`${printable(token.slice(0, 40))} is not JSON`);
    return /^[+-]?\d+N?$/.test(token) ? integerOf(token.replace('N', '')) : token;
  }

  #bracket(bracket: string): void {
    const closer = CLOSERS[bracket];
    const frames = this.#frames;
    if (closer) {
      if (frames.length > DEEPEST_NESTING) this.#refuse(`forms are nested more than ${DEEPEST_NESTING} deep`);
      if (frames.length === 1) this.#inList = closer !== '}' && this.#frame.discards === 0;
      frames.push((this.#frame = { closer, isMap: bracket === '{', items: [], line: this.#line, discards: 0 }));
      return;
    }
    const { closer: expected, isMap, items, line } = this.#frame;
    if (bracket !== expected)
      this.#refuse(
        expected
          ? `found ${bracket} before the ${expected} for what opens on line ${line}`
          : `${bracket} closes nothing`,
      );
    if (isMap && items.length % 2 === 1) this.#refuse('a map has a key without a value');
    frames.pop();
    this.#frame = frames.at(-1)!;
    if (frames.length === 1 && this.#inList) this.#inList = false;
    else if (!isMap) this.#put(items, line);
    else {
      const map = new Map<Form, Form>();
      for (let index = 0; index < items.length; index += 2) map.set(items[index]!, items[index + 1]!);
      this.#put(map, line);
    }
  }

  #put(form: Form, line: number): void {
    if (this.#frame.discards > 0) this.#frame.discards--;
    else if (this.#frames.length > (this.#inList ? 2 : 1)) this.#frame.items.push(form);
    else {
      this.#sinceRecord = 0;
      this.#onRecord(form, line);
    }
  }

  #refuse(cause: string): never {
    throw new InputError(cause, this.#file, this.#line);
  }
}
