import type { Declarations } from './declarations.js';
import type { Cell, Domain, Expression, Operator, Parameter, Statement } from './syntax.js';
import type { Token, Tokens } from './tokens.js';

/** Loosest first. */
const PRECEDENCE: readonly (readonly Operator[])[] = [
  ['||'],
  ['&&'],
  ['==', '!=', '<', '<=', '>', '>='],
  ['+', '-'],
  ['*', '/', '%'],
];
const SPELLED = new Map([
  ['or', '||'],
  ['and', '&&'],
]);
const MAX_ITERATIONS = 100_000;
const ZERO: Expression = { kind: 'number', value: 0 };

interface Loop {
  register: number;
  domain: Domain;
}

/** A reference such as `m[*][u]`: the cells of a row, and a loop for each `*`. */
interface Reference {
  cells: Cell[];
  loops: Loop[];
}

/** Parses the transactions that share one set of registers. No word is reserved. */
export class BodyParser {
  readonly registers: string[] = [];
  readonly #unassigned = new Map<string, Token>();
  readonly #tokens: Tokens;
  readonly #declared: Declarations;
  readonly #parameters: readonly Parameter[];
  #iterations = 1;

  constructor(tokens: Tokens, declared: Declarations, parameters: readonly Parameter[] = []) {
    this.#tokens = tokens;
    this.#declared = declared;
    this.#parameters = parameters;
  }

  /** The first use of a register that nothing assigns. */
  get unassigned(): Token | undefined {
    return this.#unassigned.values().next().value;
  }

  block(): Statement[] {
    return this.#tokens.nested(() => this.#tokens.braced(() => this.#statement()));
  }

  #statement(): Statement {
    const tokens = this.#tokens;
    if (this.#seesAssignment()) return this.#assignment();
    if (tokens.accept('assume')) return { kind: 'assume', condition: this.#expression() };
    if (tokens.accept('if')) return this.#conditional();
    if (tokens.accept('choose')) return { kind: 'choose', ...this.#binding() };
    if (tokens.accept('atomic')) return { kind: 'atomic', body: this.block() };
    if (tokens.accept('for')) {
      const loop = this.#binding();
      return { kind: 'for', ...loop, body: this.#within([loop], () => this.block()) };
    }
    if (tokens.accept('read')) {
      const { cells, loops } = this.#reference();
      return repeated(loops, together(cells.map(readOf)));
    }
    if (tokens.accept('update')) return this.#write(true);
    if (tokens.peek().kind !== 'name') tokens.expected('a statement');
    if ((tokens.sees('transaction') || tokens.sees('process')) && !tokens.sees('=', 1)) tokens.expected('"}"');
    return this.#assignment();
  }

  #seesAssignment(ahead = 0): boolean {
    return [':=', '[', '.'].includes(this.#tokens.peek(ahead + 1).text);
  }

  #assignment(): Statement {
    const tokens = this.#tokens;
    if (this.#declared.shared.has(tokens.peek().text) || tokens.sees('[', 1)) return this.#write(false);
    const register = this.#target();
    tokens.expect(':=');
    return { kind: 'assign', register, value: this.#expression() };
  }

  #write(readFirst: boolean): Statement {
    const { cells, loops } = this.#reference();
    this.#tokens.expect(':=');
    const value = this.#within(loops, () => this.#expression());
    const writes = cells.map((cell): Statement => ({ kind: 'write', cell, value }));
    return repeated(loops, together(readFirst ? [...cells.map(readOf), ...writes] : writes));
  }

  #conditional(): Statement {
    const tokens = this.#tokens;
    const condition = this.#expression();
    const whenTrue = this.block();
    if (this.#seesAssignment() || !tokens.accept('else')) return { kind: 'if', condition, whenTrue, whenFalse: [] };
    const whenFalse = tokens.accept('if') ? [tokens.nested(() => this.#conditional())] : this.block();
    return { kind: 'if', condition, whenTrue, whenFalse };
  }

  #binding(): Loop {
    const register = this.#target();
    this.#tokens.expect('in');
    return { register, domain: this.#declared.domain() };
  }

  #target(): number {
    const token = this.#declared.unusedName('a register');
    if (this.#parameters.some(({ name }) => name === token.text)) {
      this.#tokens.fail(`${token.text} is a parameter, which cannot change`, token);
    }
    this.#unassigned.delete(token.text);
    return this.#slot(token.text);
  }

  #slot(name: string): number {
    const slot = this.registers.indexOf(name);
    return slot >= 0 ? slot : this.registers.push(name) - 1;
  }

  #within<Result>(loops: Loop[], parse: () => Result): Result {
    const outside = this.#iterations;
    for (const { domain } of loops) this.#iterations *= domain.size;
    if (this.#iterations > MAX_ITERATIONS) this.#tokens.fail(`these loops repeat more than ${MAX_ITERATIONS} times`);
    const result = parse();
    this.#iterations = outside;
    return result;
  }

  #reference(): Reference {
    const tokens = this.#tokens;
    const token = tokens.name('a shared variable');
    const row = this.#declared.shared.get(token.text) ?? tokens.fail(`${token.text} is not a shared variable`, token);
    const loops: Loop[] = [];
    const indexes = this.#declared.indexes(row[0]!, (domain): Expression => {
      const start = tokens.peek();
      if (tokens.sees(']', 1) && tokens.accept('*')) {
        // No name in a program starts with a star, so this one is free.
        const register = this.#slot(`*${this.registers.length}`);
        loops.push({ register, domain });
        return { kind: 'register', register };
      }
      const index = this.#expression();
      if (index.kind === 'number') this.#declared.requireIn(domain, index.value, start);
      return index;
    });
    const columns = this.#within(loops, () => this.#declared.columns(row));
    return { cells: columns.map((variable) => ({ variable, indexes })), loops };
  }

  #expression(level = 0): Expression {
    const tokens = this.#tokens;
    const operators = PRECEDENCE[level];
    if (!operators) return this.#operand();
    let left = this.#expression(level + 1);
    return tokens.nested(() => {
      for (;;) {
        const { text } = tokens.peek();
        if (text === '=') tokens.fail('write "==" to compare, or ":=" to assign');
        const operator = operators.find((each) => each === (SPELLED.get(text) ?? text));
        if (!operator || this.#seesAssignment()) return left;
        tokens.next();
        tokens.deepen();
        left = { kind: 'binary', operator, left, right: this.#expression(level + 1) };
      }
    });
  }

  #operand(): Expression {
    const tokens = this.#tokens;
    const token = tokens.peek();
    if (token.kind === 'number') return { kind: 'number', value: tokens.number() };
    if (tokens.accept('*')) return { kind: 'either' };
    return tokens.nested((): Expression => {
      if (tokens.accept('!')) return { kind: 'not', operand: this.#operand() };
      if (tokens.accept('-')) {
        const right = this.#operand();
        return right.kind === 'number'
          ? { kind: 'number', value: 0 - right.value }
          : { kind: 'binary', operator: '-', left: ZERO, right };
      }
      if (tokens.accept('(')) {
        const inner = this.#expression();
        tokens.expect(')');
        return inner;
      }
      if (token.kind !== 'name' || tokens.sees(':=', 1)) tokens.expected('an expression');
      return this.#named(token);
    });
  }

  #named(token: Token): Expression {
    const tokens = this.#tokens;
    const { text } = token;
    if ((text === 'count' || text === 'sum') && tokens.sees('(', 1)) return this.#scan();
    if (this.#declared.shared.has(text) || tokens.sees('[', 1)) {
      const { cell, loops } = this.#oneColumn();
      if (loops.length > 0) tokens.fail('a scan has no single value; put it in count(…) or sum(…)', token);
      return cell;
    }
    tokens.next();
    const value = this.#declared.constants.get(text);
    if (value !== undefined) return { kind: 'number', value };
    const index = this.#parameters.findIndex(({ name }) => name === text);
    if (index >= 0) return { kind: 'parameter', index };
    if (!this.registers.includes(text)) {
      if (text === 'not') return { kind: 'not', operand: this.#expression(2) };
      this.#unassigned.set(text, token);
    }
    return { kind: 'register', register: this.#slot(text) };
  }

  #oneColumn(): { cell: Expression; loops: Loop[] } {
    const { cells, loops } = this.#reference();
    if (cells.length > 1) this.#tokens.expected('"." and a column');
    return { cell: { kind: 'cell', cell: cells[0]! }, loops };
  }

  /** `count(m[*])`, or `count(i in Domain: condition)`; likewise `sum`. */
  #scan(): Expression {
    const tokens = this.#tokens;
    const counting = tokens.next().text === 'count';
    tokens.expect('(');
    const { cell, loops } = tokens.sees('in', 1) ? this.#comprehension() : this.#oneColumn();
    tokens.expect(')');
    const term: Expression = counting ? { kind: 'binary', operator: '!=', left: cell, right: ZERO } : cell;
    return loops.reduceRight((body: Expression, loop) => ({ kind: 'sum', ...loop, body }), term);
  }

  #comprehension(): { cell: Expression; loops: Loop[] } {
    const loops = [this.#binding()];
    this.#tokens.expect(':');
    return { cell: this.#within(loops, () => this.#expression()), loops };
  }
}

const readOf = (cell: Cell): Statement => ({ kind: 'read', cell });

const together = (body: Statement[]): Statement => (body.length === 1 ? body[0]! : { kind: 'atomic', body });

const repeated = (loops: Loop[], statement: Statement): Statement =>
  loops.reduceRight((inner: Statement, loop) => ({ kind: 'for', ...loop, body: [inner] }), statement);
