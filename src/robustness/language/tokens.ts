import { ProgramError } from './program-error.js';

export interface Token {
  readonly kind: 'name' | 'number' | 'symbol' | 'end';
  readonly text: string;
  readonly offset: number;
}

/** Bounds the height of the tree, and so every recursion over it. */
const MAX_DEPTH = 200;

const TOKEN =
  /(?<blank>\s+|(?:\/\/|#)[^\n]*|\/\*[^]*?\*\/)|(?<name>[\p{L}_][\p{L}\p{M}\p{N}_]*)|(?<number>\d+)|:=|[=!<>]=|&&|\|\||\.\.|\/(?!\*)|[-+*%<>=!(){}[\],;:.]/uy;

/** A cursor over a program's tokens. */
export class Tokens {
  position = 0;
  readonly #tokens: Token[] = [];
  readonly #text: string;
  readonly #file: string;
  #depth = 0;

  constructor(source: string, file: string) {
    const text = source.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n');
    this.#text = text;
    this.#file = file;
    let end = 0;
    for (let offset = 0; offset < text.length; offset = TOKEN.lastIndex) {
      TOKEN.lastIndex = offset;
      const match = TOKEN.exec(text) ?? this.#failToRead(offset);
      const { blank, name, number } = match.groups!;
      if (blank) continue;
      this.#tokens.push({ kind: name ? 'name' : number ? 'number' : 'symbol', text: match[0], offset });
      end = TOKEN.lastIndex;
    }
    this.#tokens.push({ kind: 'end', text: '', offset: end });
  }

  peek(ahead = 0): Token {
    return this.#tokens[this.position + ahead] ?? this.#tokens.at(-1)!;
  }

  next(): Token {
    const token = this.peek();
    this.position++;
    return token;
  }

  sees(text: string, ahead = 0): boolean {
    return this.peek(ahead).text === text;
  }

  accept(text: string): boolean {
    const seen = this.sees(text);
    if (seen) this.position++;
    return seen;
  }

  expect(text: string): void {
    if (!this.accept(text)) this.expected(`"${text}"`);
  }

  name(what: string): Token {
    return this.peek().kind === 'name' ? this.next() : this.expected(what);
  }

  number(): number {
    if (this.peek().kind !== 'number') this.expected('a number');
    const value = Number(this.peek().text);
    if (!Number.isSafeInteger(value)) this.fail('this number is past 2^53');
    this.position++;
    return value;
  }

  /** Items with commas between them, through the closing symbol. */
  list<Item>(close: string, item: () => Item): Item[] {
    const items: Item[] = [];
    while (!this.accept(close)) {
      items.push(item());
      if (!this.accept(',') && !this.sees(close)) this.expected(`"," or "${close}"`);
    }
    return items;
  }

  /** Items between braces, with optional semicolons. */
  braced<Item>(item: () => Item): Item[] {
    this.expect('{');
    const items: Item[] = [];
    while (!this.accept('}')) {
      if (this.peek().kind === 'end') this.expected('"}"');
      if (!this.accept(';')) items.push(item());
    }
    return items;
  }

  nested<Result>(parse: () => Result): Result {
    const depth = this.#depth;
    this.deepen();
    const result = parse();
    this.#depth = depth;
    return result;
  }

  /** Counts one more level until the enclosing `nested` ends. */
  deepen(): void {
    if (++this.#depth > MAX_DEPTH) this.fail(`this is nested or chained more than ${MAX_DEPTH} deep`);
  }

  expected(what: string): never {
    const { kind, text } = this.peek();
    return this.fail(`expected ${what}, found ${kind === 'end' ? 'the end of the file' : `"${text.slice(0, 40)}"`}`);
  }

  fail(cause: string, { offset }: { offset: number } = this.peek()): never {
    throw new ProgramError(cause, this.#file, this.#text, offset);
  }

  #failToRead(offset: number): never {
    if (this.#text.startsWith('/*', offset)) this.fail('this comment is never closed', { offset });
    const character = String.fromCodePoint(this.#text.codePointAt(offset)!);
    return this.fail(`unexpected character ${JSON.stringify(character)}`, { offset });
  }
}
