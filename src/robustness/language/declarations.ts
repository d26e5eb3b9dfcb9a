import type { Domain, Variable } from './syntax.js';
import type { Token, Tokens } from './tokens.js';

const MAX_DOMAIN = 1000;
const MAX_CELLS = 100_000;
const MAX_DIMENSIONS = 8;

/** Parses `domain`, `const`, `shared` and `init`, and answers for the names that they declare. */
export class Declarations {
  readonly domains = new Map<string, Domain>();
  /** A table has one variable for each column. */
  readonly shared = new Map<string, Variable[]>();
  readonly constants = new Map([
    ['false', 0],
    ['true', 1],
  ]);
  readonly initial: number[] = [];
  readonly #tokens: Tokens;

  constructor(tokens: Tokens) {
    this.#tokens = tokens;
  }

  /** False if no declaration starts here. */
  parse(): boolean {
    const tokens = this.#tokens;
    if (tokens.accept('domain')) this.#domain();
    else if (tokens.accept('const')) this.#constant();
    else if (tokens.accept('init')) this.#init();
    else if (tokens.accept('shared')) {
      do this.#shared();
      while (tokens.accept(','));
    } else return false;
    return true;
  }

  unusedName(what: string): Token {
    const token = this.#tokens.name(what);
    if (this.shared.has(token.text) || this.constants.has(token.text)) {
      this.#tokens.fail(`${token.text} is already declared`, token);
    }
    return token;
  }

  domain(): Domain {
    const token = this.#tokens.name('a domain');
    return this.domains.get(token.text) ?? this.#tokens.fail(`there is no domain ${token.text}`, token);
  }

  /** A number or a constant, which must be in `domain` if there is one. */
  value(domain?: Domain): number {
    const tokens = this.#tokens;
    const start = tokens.peek();
    const negative = tokens.accept('-');
    const named = this.constants.get(tokens.peek().text);
    if (named !== undefined) tokens.next();
    else if (tokens.peek().kind !== 'number') tokens.expected('a number or a constant');
    const magnitude = named ?? tokens.number();
    const value = negative ? 0 - magnitude : magnitude;
    if (domain) this.requireIn(domain, value, start);
    return value;
  }

  requireIn({ name, min, size }: Domain, value: number, token: Token): void {
    if (value >= min && value < min + size) return;
    this.#tokens.fail(`${value} is not in ${name}, which is ${min}..${min + size - 1}`, token);
  }

  /** Reads `.column` if it is there. Without it, gives the whole row. */
  columns(row: Variable[]): Variable[] {
    const tokens = this.#tokens;
    const { name, dimensions } = row[0]!;
    if (tokens.sees('[')) tokens.fail(`${name} takes ${indexCount(dimensions)}`);
    if (!tokens.accept('.')) return row;
    const token = tokens.name('a column');
    return [
      row.find(({ column }) => column === token.text) ?? tokens.fail(`${name} has no column ${token.text}`, token),
    ];
  }

  /** One `[…]` for each dimension. */
  indexes<Index>({ name, dimensions }: Variable, index: (domain: Domain) => Index): Index[] {
    return dimensions.map((domain) => {
      if (!this.#tokens.accept('[')) this.#tokens.fail(`${name} takes ${indexCount(dimensions)}`);
      const parsed = index(domain);
      this.#tokens.expect(']');
      return parsed;
    });
  }

  #domain(): void {
    const tokens = this.#tokens;
    const token = tokens.name('a name for the domain');
    const name = token.text;
    if (this.domains.has(name)) tokens.fail(`${name} is already declared`, token);
    tokens.expect('=');
    const domain = tokens.accept('{') ? this.#labels() : this.#range();
    if (domain.size < 1 || domain.size > MAX_DOMAIN) tokens.fail(`a domain has from 1 to ${MAX_DOMAIN} values`, token);
    this.domains.set(name, { name, ...domain });
  }

  #labels(): Omit<Domain, 'name'> {
    let size = 0;
    const labels = this.#tokens.list('}', () => {
      const { text } = this.unusedName('a name for a value');
      this.constants.set(text, ++size);
      return text;
    });
    return { min: 1, size, labels };
  }

  #range(): Omit<Domain, 'name'> {
    const first = this.value();
    return this.#tokens.accept('..') ? { min: first, size: this.value() - first + 1 } : { min: 1, size: first };
  }

  #constant(): void {
    const { text } = this.unusedName('a name for the constant');
    this.#tokens.expect('=');
    this.constants.set(text, this.value());
  }

  #shared(): void {
    const tokens = this.#tokens;
    const token = this.unusedName('a name for the shared variable');
    const dimensions: Domain[] = [];
    while (tokens.accept('[')) {
      if (dimensions.push(this.domain()) > MAX_DIMENSIONS)
        tokens.fail(`a map has at most ${MAX_DIMENSIONS} indexes`, token);
      tokens.expect(']');
    }
    const size = dimensions.reduce((product, domain) => product * domain.size, 1);
    const allocate = (): Variable => {
      const base = this.initial.length;
      if (base + size > MAX_CELLS) tokens.fail(`a program has at most ${MAX_CELLS} cells`, token);
      this.initial.length += size;
      this.initial.fill(tokens.accept('=') ? this.value() : 0, base);
      return { name: token.text, dimensions, base, size };
    };
    const seen = new Set<string>();
    const column = (): Variable => {
      const name = tokens.name('a column');
      if (seen.has(name.text)) tokens.fail(`${name.text} is already declared`, name);
      seen.add(name.text);
      return { ...allocate(), column: name.text };
    };
    const row = tokens.accept('{') ? tokens.list('}', column) : [allocate()];
    if (row.length === 0) tokens.fail('a table needs a column', token);
    this.shared.set(token.text, row);
  }

  #init(): void {
    const tokens = this.#tokens;
    const token = tokens.name('a shared variable');
    const row = this.shared.get(token.text) ?? tokens.fail(`${token.text} is not a shared variable`, token);
    let offsets = [0];
    this.indexes(row[0]!, (domain) => {
      const keys = tokens.accept('*') ? [...Array(domain.size).keys()] : [this.value(domain) - domain.min];
      offsets = offsets.flatMap((offset) => keys.map((key) => offset * domain.size + key));
    });
    const columns = this.columns(row);
    tokens.expect('=');
    const value = this.value();
    for (const { base } of columns) for (const offset of offsets) this.initial[base + offset] = value;
  }
}

const indexCount = ({ length }: readonly Domain[]): string => (length === 1 ? '1 index' : `${length || 'no'} indexes`);
