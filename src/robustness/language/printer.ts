import { callText, cellName } from './names.js';
import type { Call, Cell, Domain, Expression, Parameter, Program, Statement, Transaction, Variable } from './syntax.js';

/** Text that parses to a program with the same meaning. Shorthands are written out. */
export function printProgram(program: Program): string {
  const { domains, variables, transactions, roles, processes } = program;
  const tables = [...new Set(variables.map(({ name }) => name))].map((name) =>
    variables.filter((each) => each.name === name),
  );
  const body = (transaction: Transaction): string[] => new BodyPrinter(program, transaction).lines();
  const call = (each: Call): string[] => (each.transaction.inline ? body(each.transaction) : [callText(each)]);
  const paragraphs = [
    domains.map(domainText),
    tables.map((row) => sharedText(program, row)),
    variables.flatMap((variable) => initLines(program, variable)),
    ...transactions.filter(({ inline }) => !inline).map(body),
    roles.map(
      (role) =>
        `${role.single ? 'single ' : ''}role ${role.name} { ${role.transactions.map(({ name }) => name).join(', ')} }`,
    ),
    ...processes.map(({ name, calls }) => braced(`process ${name}`, calls.flatMap(call))),
  ];
  return paragraphs.flatMap((lines) => (lines.length > 0 ? [`${lines.join('\n')}\n`] : [])).join('\n');
}

const braced = (head: string, lines: string[]): string[] => [`${head} {`, ...lines.map((line) => `  ${line}`), '}'];

const domainText = ({ name, min, size, labels }: Domain): string =>
  `domain ${name} = ${labels ? `{${labels.join(', ')}}` : `${min}..${min + size - 1}`}`;

function sharedText({ initial }: Program, row: Variable[]): string {
  const { name, column, dimensions } = row[0]!;
  const columns = row
    .map((each) => (each.column ?? '') + (initial[each.base] ? ` = ${initial[each.base]}` : ''))
    .join(', ');
  return `shared ${name}${dimensions.map((domain) => `[${domain.name}]`).join('')}${column ? ` { ${columns} }` : columns}`;
}

function initLines(program: Program, { base, size }: Variable): string[] {
  const values = program.initial.slice(base, base + size);
  return values.flatMap((value, at) =>
    value === values[0] ? [] : [`init ${cellName(program, base + at)} = ${value}`],
  );
}

const parameterText = ({ name, domain, owned, fresh, perProcess }: Parameter): string =>
  `${perProcess ? 'process ' : ''}${owned ? 'owned ' : ''}${fresh ? 'fresh ' : ''}${name}: ${domain.name}`;

class BodyPrinter {
  readonly #transaction: Transaction;
  readonly #registers: string[];

  constructor({ variables, domains }: Program, transaction: Transaction) {
    this.#transaction = transaction;
    const declared = [...variables, ...transaction.parameters].map(({ name }) => name);
    const taken = new Set([...declared, ...transaction.registers, ...domains.flatMap(({ labels }) => labels ?? [])]);
    // The register behind a `*` has no name that could be written.
    this.#registers = transaction.registers.map((register, slot) => {
      if (!register.startsWith('*')) return register;
      let name = `i${slot}`;
      while (taken.has(name)) name += '_';
      return name;
    });
  }

  lines(): string[] {
    const { name, parameters, level, body } = this.#transaction;
    const label = name.includes('.') ? '' : ` ${name}`;
    const list = parameters.length > 0 ? `(${parameters.map(parameterText).join(', ')})` : '';
    return this.#block(`transaction${label}${list}${level ? ` at ${level}` : ''}`, body);
  }

  #block(head: string, body: readonly Statement[]): string[] {
    return braced(
      head,
      body.flatMap((statement) => this.#statement(statement)),
    );
  }

  #statement(statement: Statement): string[] {
    switch (statement.kind) {
      case 'assign':
        return [`${this.#registers[statement.register]} := ${this.#expression(statement.value)}`];
      case 'write':
        return [`${this.#cell(statement.cell)} := ${this.#expression(statement.value)}`];
      case 'read':
        return [`read ${this.#cell(statement.cell)}`];
      case 'assume':
        return [`assume ${this.#expression(statement.condition)}`];
      case 'choose':
        return [`choose ${this.#binding(statement)}`];
      case 'for':
        return this.#block(`for ${this.#binding(statement)}`, statement.body);
      case 'atomic':
        return this.#block('atomic', statement.body);
      case 'if': {
        const first = this.#block(`if ${this.#expression(statement.condition)}`, statement.whenTrue);
        return statement.whenFalse.length > 0
          ? [...first.slice(0, -1), ...this.#block('} else', statement.whenFalse)]
          : first;
      }
    }
  }

  #binding({ register, domain }: { register: number; domain: Domain }): string {
    return `${this.#registers[register]} in ${domain.name}`;
  }

  #cell({ variable: { name, column }, indexes }: Cell): string {
    return name + indexes.map((index) => `[${this.#expression(index)}]`).join('') + (column ? `.${column}` : '');
  }

  #operand(expression: Expression): string {
    return expression.kind === 'binary' ? `(${this.#expression(expression)})` : this.#expression(expression);
  }

  #expression(expression: Expression): string {
    switch (expression.kind) {
      case 'number':
        return String(expression.value);
      case 'parameter':
        return this.#transaction.parameters[expression.index]!.name;
      case 'register':
        return this.#registers[expression.register]!;
      case 'cell':
        return this.#cell(expression.cell);
      case 'either':
        return '(*)';
      case 'not':
        return `!${this.#operand(expression.operand)}`;
      case 'binary':
        return `${this.#operand(expression.left)} ${expression.operator} ${this.#operand(expression.right)}`;
      case 'sum':
        return `sum(${this.#binding(expression)}: ${this.#expression(expression.body)})`;
    }
  }
}
