import { BodyParser } from './body-parser.js';
import { Declarations } from './declarations.js';
import { Restrictions } from './restrictions.js';
import type { Call, Parameter, Process, Program, Role, Transaction, TransactionLevel } from './syntax.js';
import { Tokens, type Token } from './tokens.js';

const LEVELS: readonly TransactionLevel[] = ['rc', 'si', 'ser'];
const MARKS = ['owned', 'fresh', 'process'];
const CLIENT_WORDS = ['process', 'role', 'single'];
const MAX_PARAMETERS = 16;
const MAX_CALLS = 1000;

/** Throws a `ProgramError`, which names `file`, at the first fault. */
export function parseProgram(text: string, file = 'program'): Program {
  return new Parser(new Tokens(text, file)).program();
}

class Parser {
  readonly #tokens: Tokens;
  readonly #declared: Declarations;
  readonly #named = new Map<string, Transaction>();
  readonly #inline: Transaction[] = [];
  readonly #processes: Process[] = [];
  readonly #roles: Role[] = [];
  readonly #restrictions = new Restrictions();
  #calls = 0;

  constructor(tokens: Tokens) {
    this.#tokens = tokens;
    this.#declared = new Declarations(tokens);
  }

  /** Declarations first, then transactions, then clients, so that their order in the file is free. */
  program(): Program {
    const tokens = this.#tokens;
    const transactions: number[] = [];
    const clients: number[] = [];
    let stray: number | undefined;
    while (tokens.peek().kind !== 'end' && stray === undefined) {
      if (tokens.accept(';') || this.#declared.parse()) continue;
      if (tokens.sees('transaction')) transactions.push(this.#skipDefinition());
      else if (CLIENT_WORDS.includes(tokens.peek().text)) clients.push(this.#skipDefinition());
      else stray = tokens.position;
    }
    this.#revisit(transactions, () => this.#transaction());
    this.#revisit(clients, () => (tokens.sees('process') ? this.#process() : this.#role()));
    // Reported last, since a missing brace above is the likelier cause.
    if (stray !== undefined) {
      this.#revisit([stray], () => tokens.expected('shared, process, transaction, domain, const, init or role'));
    }
    const named = [...this.#named.values()];
    if (named.length + this.#processes.length === 0) tokens.fail('the program has no process and no transaction');
    const everyClient = this.#processes.length + this.#roles.length === 0;
    return {
      domains: [...this.#declared.domains.values()],
      variables: [...this.#declared.shared.values()].flat(),
      transactions: [...named, ...this.#inline],
      processes: this.#processes,
      roles: everyClient ? [{ name: 'client', single: false, transactions: named }] : this.#roles,
      initial: this.#declared.initial,
    };
  }

  /** Moves past the closing brace, and gives the position that it started from. */
  #skipDefinition(): number {
    const start = this.#tokens.position;
    for (let depth = 0; this.#tokens.peek().kind !== 'end';) {
      const { text } = this.#tokens.next();
      if (text === '{') depth++;
      if (text === '}' && --depth <= 0) break;
    }
    return start;
  }

  #revisit(positions: number[], parse: () => void): void {
    for (const position of positions) {
      this.#tokens.position = position;
      parse();
    }
  }

  #transaction(): void {
    const tokens = this.#tokens;
    tokens.expect('transaction');
    const token = tokens.name('a name (a transaction without one belongs in a process)');
    const name = token.text;
    if (this.#named.has(name)) tokens.fail(`${name} is already declared`, token);
    const parameters: Parameter[] = [];
    if (tokens.accept('(')) tokens.list(')', () => parameters.push(this.#parameter(parameters)));
    const level = this.#level();
    const parser = new BodyParser(tokens, this.#declared, parameters);
    const body = parser.block();
    const { unassigned, registers } = parser;
    if (unassigned) tokens.fail(`${unassigned.text} is not declared, and nothing assigns it`, unassigned);
    this.#named.set(name, { name, parameters, ...level, inline: false, registers, body });
  }

  #parameter(earlier: Parameter[]): Parameter {
    const tokens = this.#tokens;
    if (earlier.length === MAX_PARAMETERS) tokens.fail(`a transaction has at most ${MAX_PARAMETERS} parameters`);
    const marks = new Set<string>();
    while (MARKS.includes(tokens.peek().text) && !tokens.sees(':', 1)) marks.add(tokens.next().text);
    const token = this.#declared.unusedName('a parameter');
    if (earlier.some(({ name }) => name === token.text)) tokens.fail(`${token.text} is already declared`, token);
    tokens.expect(':');
    const domain = this.#declared.domain();
    return {
      name: token.text,
      domain,
      owned: marks.has('owned'),
      fresh: marks.has('fresh'),
      perProcess: marks.has('process'),
    };
  }

  #level(): { level?: TransactionLevel } {
    const tokens = this.#tokens;
    if (!tokens.accept('at')) return {};
    return { level: LEVELS.find((level) => tokens.accept(level)) ?? tokens.expected('rc, si or ser') };
  }

  #clientName(siblings: { name: string }[], rivals: unknown[]): string {
    const tokens = this.#tokens;
    const token = tokens.peek().kind === 'number' ? tokens.next() : tokens.name('a name');
    if (rivals.length > 0) tokens.fail('a program has processes or roles, not both', token);
    if (siblings.some(({ name }) => name === token.text)) tokens.fail(`${token.text} is already declared`, token);
    return token.text;
  }

  #role(): void {
    const tokens = this.#tokens;
    const single = tokens.accept('single');
    tokens.expect('role');
    const name = this.#clientName(this.#roles, this.#processes);
    tokens.expect('{');
    const transactions = new Set(tokens.list('}', () => this.#lookUp(tokens.name('a transaction'))));
    this.#roles.push({ name, single, transactions: [...transactions] });
  }

  #process(): void {
    const tokens = this.#tokens;
    tokens.expect('process');
    const name = this.#clientName(this.#processes, this.#roles);
    const parser = new BodyParser(tokens, this.#declared);
    let count = 0;
    const calls = tokens.braced((): Call => {
      if (++this.#calls > MAX_CALLS) tokens.fail(`a program has at most ${MAX_CALLS} calls`);
      count++;
      if (!tokens.accept('transaction')) return this.#call(name);
      const labelled = tokens.peek().kind === 'name' && !tokens.sees('at');
      const transaction: Transaction = {
        name: labelled ? tokens.next().text : `${name}.${count}`,
        parameters: [],
        ...this.#level(),
        inline: true,
        registers: parser.registers,
        body: parser.block(),
      };
      this.#inline.push(transaction);
      return { transaction, args: [] };
    });
    this.#processes.push({ name, calls });
  }

  #call(process: string): Call {
    const tokens = this.#tokens;
    if (tokens.sees('process')) tokens.expected('"}"');
    if (tokens.sees(':=', 1) || tokens.sees('assume')) tokens.fail('a statement belongs inside transaction { … }');
    const token = tokens.name('a transaction or a call');
    const transaction = this.#lookUp(token);
    const { parameters } = transaction;
    let at = 0;
    const args = tokens.accept('(') ? tokens.list(')', () => this.#declared.value(parameters[at++]?.domain)) : [];
    if (args.length !== parameters.length) {
      tokens.fail(
        `${token.text} takes ${parameters.length} argument${parameters.length === 1 ? '' : 's'}, not ${args.length}`,
        token,
      );
    }
    const broken = this.#restrictions.admit(process, { transaction, args });
    return broken ? tokens.fail(broken, token) : { transaction, args };
  }

  #lookUp(token: Token): Transaction {
    return this.#named.get(token.text) ?? this.#tokens.fail(`there is no transaction ${token.text}`, token);
  }
}
