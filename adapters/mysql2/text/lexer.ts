// Splits MySQL text into tokens. mysql2 writes values into the text, so this runs for every statement.

/** The `sql_mode` flags that change how text is read. */
export interface Mode {
  ansiQuotes: boolean;
  noBackslashEscapes: boolean;
  pipesAsConcat: boolean;
  /** NOT binds tighter than a comparison. */
  highNot: boolean;
}

export interface Token {
  kind: 'word' | 'name' | 'string' | 'number' | 'bytes' | 'parameter' | 'variable' | 'symbol';
  /** A word in lower case, a name or string without its quotes and escapes, or else the text itself. */
  value: string;
  start: number;
  end: number;
}

export interface Lexed {
  tokens: Token[];
  /** Each token with the space before it; no comments, and `?` for each literal. */
  shape: string[];
  /** False if it ends inside a quote or comment, or has a comment that the server executes. */
  readable: boolean;
}

const NEXT = new RegExp(
  [
    String.raw`([ \t\n\r\f\v]+|(?:#|--(?=\s|$))[^\n]*|/\*(?!M?!)[^]*?\*/)`,
    String.raw`((?:[xXbB]'[\da-fA-F]*'|0[xb][\da-fA-F]+)(?![\w$]))`,
    String.raw`((?:[nN](?=')|_(?:utf8\w*|latin1|ascii) ?)?['"]|\x60)`,
    String.raw`((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?(?![\w$\u0080-\uffff]))`,
    String.raw`(@@?[\w$.]*)`,
    String.raw`([\w$\u0080-\uffff]+)`,
    String.raw`<=>|->>?|[<>!:]=|<>|<<|>>|&&|\|\||/\*|[^]`,
  ].join('|'),
  'y',
);

const ESCAPES: Record<string, string> = {
  0: '\0',
  b: '\b',
  n: '\n',
  r: '\r',
  t: '\t',
  Z: '\x1a',
  '%': '\\%',
  _: '\\_',
};

/** Where the quoted text that starts at `from` ends, and its value. */
function quoted(text: string, from: number, quote: string, escapes: boolean): [number, string] | undefined {
  let value = '';
  for (let [at, copied] = [from, from]; at < text.length; at++) {
    if (text[at] === '\\' && escapes) {
      const escaped = text[at + 1] ?? '';
      value += text.slice(copied, at++) + (ESCAPES[escaped] ?? escaped);
    } else if (text[at] !== quote) continue;
    else if (text[at + 1] === quote) value += text.slice(copied, ++at);
    else return [at + 1, value + text.slice(copied, at)];
    copied = at + 1;
  }
  return undefined;
}

export const isConstant = (token: Token | undefined): boolean =>
  token?.kind === 'string' || token?.kind === 'number' || token?.kind === 'bytes' || token?.kind === 'parameter';

/** A minus sign after one of these is part of the number that follows. */
const BEFORE_OPERAND = /^(?:[(,=<>]|[<>!]=|<>|<=>|and|or|between|then|else|select)$/;

export function lex(text: string, mode: Mode): Lexed {
  const lexed: Lexed = { tokens: [], shape: [], readable: true };
  const { tokens, shape } = lexed;
  for (let start = 0, space = '', end; start < text.length; start = end) {
    NEXT.lastIndex = start;
    const [all = '', blank, bytes, opening, number, variable, word] = NEXT.exec(text) ?? [];
    end = start + all.length;
    if (blank) {
      space = ' ';
      continue;
    }
    let token: Token;
    if (opening) {
      const quote = opening.slice(-1);
      const isName = quote === '`' || (quote === '"' && mode.ansiQuotes);
      const found = quoted(text, end, quote, !isName && !mode.noBackslashEscapes);
      if (!found) return { ...lexed, readable: false };
      token = { kind: isName ? 'name' : 'string', value: found[1], start, end: (end = found[0]) };
      // The server reads its bytes as other characters, so its value is not known.
      if (/^_(latin1|ascii)/.test(opening) && /[\u0080-\uffff]/.test(token.value))
        token = { ...token, kind: 'bytes', value: text.slice(start, end) };
    } else {
      if (all === '/*') return { ...lexed, readable: false };
      const kind = number
        ? 'number'
        : word
          ? 'word'
          : bytes
            ? 'bytes'
            : variable
              ? 'variable'
              : all === '?'
                ? 'parameter'
                : 'symbol';
      token = { kind, value: word ? word.toLowerCase() : all, start, end };
    }
    const sign = number ? tokens.at(-1) : undefined;
    if (sign && is(sign, '-') && isKeyword(tokens.at(-2), BEFORE_OPERAND)) {
      tokens[tokens.length - 1] = { ...token, value: `-${token.value}`, start: sign.start };
      shape.push((shape.pop() ?? '').replace('-', '?'));
    } else {
      tokens.push(token);
      shape.push(
        space +
          (isConstant(token)
            ? token.kind === 'number' || token.kind === 'parameter'
              ? '?'
              : "'?'"
            : text.slice(start, end)),
      );
    }
    space = '';
  }
  return lexed;
}

/** The token is this keyword or symbol, and not a string or name that is spelled the same. */
export const is = (token: Token | undefined, value: string): boolean =>
  token?.value === value && (token.kind === 'word' || token.kind === 'symbol');

export const isKeyword = (token: Token | undefined, pattern: RegExp): boolean =>
  (token?.kind === 'word' || token?.kind === 'symbol') && pattern.test(token.value);

/** The place of the bracket that closes the one at `open`, or `tokens.length`. */
export function closing(tokens: Token[], open: number): number {
  let depth = 0;
  for (let at = open; at < tokens.length; at++) {
    if (is(tokens[at], '(')) depth++;
    else if (is(tokens[at], ')') && --depth === 0) return at;
  }
  return tokens.length;
}

/** The place of the first token from `from` on, outside brackets, that `matches`; or `tokens.length`. */
export function find(
  tokens: Token[],
  from: number,
  matches: (token: Token | undefined, at: number) => boolean,
): number {
  for (let at = from; at < tokens.length; at++) {
    if (matches(tokens[at], at)) return at;
    if (is(tokens[at], '(')) at = closing(tokens, at);
  }
  return tokens.length;
}

/** The comma-separated items between two places, each as its first place and the one past its last. */
export function items(tokens: Token[], from: number, to: number): [number, number][] {
  const found: [number, number][] = [];
  for (let start = from; start < to;) {
    const end = find(tokens, start, (token, at) => at >= to || is(token, ','));
    found.push([start, Math.min(end, to)]);
    start = end + 1;
  }
  return found;
}
