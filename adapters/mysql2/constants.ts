import type { ConstantExpr } from '../sql/footprint.js';
import type { Bindings } from '../sql/row-tests.js';
import { quoteString } from './server.js';
import type { Token } from './text/lexer.js';

/** A value as text, and whether the server gets it as a number, a string or bytes (then in hexadecimal). */
export type Constant =
  | { kind: 'number' | 'string'; text: string; sql?: string }
  // `0x09`, `X'09'` and a bound buffer are the same bytes, but not the same number, so each keeps its own `sql`.
  | { kind: 'bytes'; text: string; sql: string }
  | null
  | undefined;

function fromParameter(value: unknown, formatDate: (date: Date) => string): Constant {
  if (value === null) return null;
  if (typeof value === 'string' || typeof value === 'bigint') return { kind: 'string', text: `${value}` };
  if (typeof value === 'boolean') return { kind: 'number', text: `${Number(value)}` };
  // The driver binds a number as a DOUBLE. Without an exponent it would be a DECIMAL, whose arithmetic differs.
  if (typeof value === 'number' && Number.isFinite(value))
    return { kind: 'number', text: `${value}`, sql: `(${value.toExponential()})` };
  if (Buffer.isBuffer(value)) {
    const text = value.toString('hex');
    return { kind: 'bytes', text, sql: `_binary X'${text}'` };
  }
  return Object.prototype.toString.call(value) === '[object Date]'
    ? { kind: 'string', text: formatDate(value as Date) }
    : undefined;
}

/** The literals and parameters of one execution, each known by the place of its token. */
export class Constants implements Bindings {
  readonly #tokens: Token[];
  readonly #parameters = new Map<Token, Constant>();

  constructor(tokens: Token[], parameters: unknown[], formatDate: (date: Date) => string) {
    this.#tokens = tokens;
    if (parameters.length === 0) return;
    for (const token of tokens) {
      if (token.kind === 'parameter')
        this.#parameters.set(token, fromParameter(parameters[this.#parameters.size], formatDate));
    }
  }

  at(place: number): Constant {
    const token = this.#tokens[place];
    if (!token) return undefined;
    const { kind, value } = token;
    if (kind === 'number' || kind === 'string') return { kind, text: value };
    if (kind === 'word') return { kind: 'number', text: value === 'true' ? '1' : '0' };
    const hex = kind === 'bytes' ? /^(?:x'|0x)((?:[\da-f]{2})*)'?$/i.exec(value)?.[1] : undefined;
    return hex === undefined ? this.#parameters.get(token) : { kind: 'bytes', text: hex.toLowerCase(), sql: value };
  }

  #of(constant: ConstantExpr): Constant {
    if (constant.kind !== 'fixed') return constant.kind === 'parameter' ? this.at(constant.index) : undefined;
    if (constant.text === null) return null;
    return {
      kind: /^\(?E?'/.test(constant.sql) ? 'string' : 'number',
      text: constant.sql === 'true' ? '1' : constant.sql === 'false' ? '0' : constant.text,
    };
  }

  text(constant: ConstantExpr): string | null | undefined {
    const found = this.#of(constant);
    return found?.kind === 'bytes' ? undefined : found && found.text;
  }

  isNumber(constant: ConstantExpr): boolean {
    return this.#of(constant)?.kind === 'number';
  }

  elements(): undefined {
    return undefined;
  }

  sql(constant: ConstantExpr | { kind: 'now' }): string | undefined {
    const found = constant.kind === 'now' ? undefined : this.#of(constant);
    if (!found) return found === null ? 'NULL' : undefined;
    return found.sql ?? (found.kind === 'number' ? `(${found.text})` : quoteString(found.text));
  }
}
