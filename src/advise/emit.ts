// The learned templates as a `.txn` program. It is written as text, since the language's tree has no place for comments.
import { isDeepStrictEqual } from 'node:util';
import type { Operation, Template, TemplateLevel, Term } from '../robustness/mixed/index.js';
import { printable } from '../trace/printable.js';
import type { Origin } from './advice.js';
import { isKeyed, Names, Schema } from './emit-schema.js';

type Step = Operation<Origin>;

const MOST_PARAMETERS = 16;
const LONGEST_COMMENT = 300;
const LEVELS: Record<TemplateLevel, string> = { rc: 'rc', si: 'si', ssi: 'ser', 'innodb-rr': 'rc', 'innodb-ser': 'rc' };

const HEADER = [
  'Learned from a trace by `isowatch advise`. It has only the paths that the trace took, and no values: each write stores 1.',
  'A table is indexed by the columns that statements find its rows by. Where a statement leaves one open, it takes every value.',
  '`present` is written by inserts and deletes. `locked` stands for the row lock, and is written by whatever takes it.',
  'Every read counts here, even one that `advise` finds harmless because a guard, a second read or a relative update follows it.',
  'Lines that start with "Approximate" say where this differs from what `advise` analysed.',
];

const NOTES = {
  request:
    'the language has no request of several transactions, so this is one, at rc. Locks that ended before its last part are left out, but its writes stay hidden and locked to its end, which can hide a race.',
  'innodb-rr': 'InnoDB’s REPEATABLE READ is written as rc, since its writes never abort. Its snapshot is lost.',
  'innodb-ser': 'InnoDB’s SERIALIZABLE is written as rc with a lock on every read.',
  named: 'a named lock is written as a write, so it lasts to the end of the transaction.',
  snapshot: 'a named lock is left out, since waiting for it does not renew this level’s snapshot.',
  shared: 'a shared lock is written as an exclusive one, which can hide a race.',
  unique:
    'a unique constraint is written as a guard. Proofs ignore guards, so a race that it stops may be left undecided.',
  open: 'a condition that the table’s indexes or domains have no room for is left open.',
};

/** No line break survives, so the text cannot leave its comment. */
function comment(text: string): string {
  const line = printable(text.replace(/\s+/g, ' ').trim());
  return `// ${line.length > LONGEST_COMMENT ? `${line.slice(0, LONGEST_COMMENT)}…` : line}`;
}

/** Each operation's `lock` becomes whether it takes a lock that the language should hold. */
function withEffectiveLocks(template: Template<Origin>, notes: Set<keyof typeof NOTES>): Step[] {
  const { transactions } = template;
  const working = transactions.filter(({ operations }) => operations.some(isKeyed));
  const last = transactions.indexOf(working.at(-1)!);
  const unlocks = (lock: Step): boolean =>
    transactions
      .slice(Math.max(0, last))
      .some(({ operations }) => operations.some((it) => it.kind === 'unlock' && it.table === lock.table));
  if (working.length > 1) notes.add('request');
  return transactions.flatMap(({ level, operations }, index) =>
    operations.flatMap((operation): Step[] => {
      const innodb = level === 'innodb-rr' || level === 'innodb-ser';
      if (innodb) notes.add(level);
      if (operation.kind === 'unlock') return [];
      if (operation.kind === 'lock') {
        if (index < last && !unlocks(operation)) return [];
        const late = index === last && working.length === 1 && (level === 'si' || level === 'ssi');
        notes.add(late ? 'snapshot' : 'named');
        if (!late && operation.lock === 'shared') notes.add('shared');
        return late ? [] : [operation];
      }
      if (operation.kind !== 'read') return [operation];
      const lock = operation.lock ?? (level === 'innodb-ser' ? 'shared' : undefined);
      const held = index === last && (innodb || !operation.empty) ? lock : undefined;
      if (held === 'shared') notes.add('shared');
      return [{ ...operation, lock: held }];
    }),
  );
}

class TransactionWriter {
  readonly #schema: Schema;
  readonly #notes: Set<keyof typeof NOTES>;
  readonly #names: Names;
  readonly #parameters = new Map<string, { name: string; domain: string; fresh: boolean }>();

  constructor(schema: Schema, notes: Set<keyof typeof NOTES>) {
    this.#schema = schema;
    this.#notes = notes;
    this.#names = new Names(schema.names);
  }

  lines(name: string, { name: title, transactions }: Template<Origin>, steps: Step[]): string[] {
    const body = steps.flatMap((step, place) => {
      const statement = step.tag?.statement;
      const site = statement?.site ? `${statement.site.file}:${statement.site.line}: ` : '';
      const repeated = !statement || isDeepStrictEqual(statement, steps[place - 1]?.tag?.statement);
      return [...(repeated ? [] : [comment(site + statement.text)]), this.#step(step, place)];
    });
    const all = [...this.#parameters.values()];
    const list = all.slice(0, MOST_PARAMETERS).map((it) => `${it.fresh ? 'fresh ' : ''}${it.name}: ${it.domain}`);
    const chosen = all.slice(MOST_PARAMETERS).map((it) => `choose ${it.name} in ${it.domain}`);
    const working = transactions.filter(({ operations }) => operations.some(isKeyed));
    const level = working.length === 1 ? LEVELS[working[0]!.level] : 'rc';
    return [
      comment(title),
      ...[...this.#notes].map((note) => comment(`Approximate: ${NOTES[note]}`)),
      `transaction ${name}${list.length > 0 ? `(${list.join(', ')})` : ''} at ${level} {`,
      ...[...chosen, ...body].map((line) => `  ${line}`),
      '}',
    ];
  }

  #step(step: Step, place: number): string {
    const table = this.#schema.tableOf(step);
    const indexes = new Map(table.indexes.map((column) => [column, this.#indexOf(step, column, place)]));
    if (step.kind !== 'insert' && Object.keys(step.key).some((column) => !indexes.has(column))) this.#notes.add('open');
    const rowBy = (columns: readonly string[]): string =>
      table.name + [...indexes].map(([column, index]) => `[${columns.includes(column) ? index : '*'}]`).join('');
    const row = rowBy(table.indexes);
    const cells = (columns: readonly string[]): string[] =>
      [...new Set(columns)].flatMap((column) =>
        table.columns.has(column) ? `${row}.${table.columns.get(column)}` : [],
      );
    const whole = step.kind === 'insert' || step.kind === 'delete';
    // A fresh value cannot be there already.
    const isFresh = (column: string): boolean => Object.hasOwn(step.key, column) && 'fresh' in step.key[column]!;
    const unique = (step.kind === 'insert' ? (step.unique ?? []) : []).filter(
      (columns) => columns.every((column) => indexes.has(column)) && !columns.some(isFresh),
    );
    if (unique.length > 0) this.#notes.add('unique');
    const reads = step.kind === 'read' || step.kind === 'update' || step.kind === 'delete';
    const present = table.present ? [`${row}.${table.present}`] : [];
    const parts = [
      ...(table.locked && (step.kind !== 'read' || step.lock) ? [`${row}.${table.locked} := 1`] : []),
      ...unique.map((columns) => `assume count(${rowBy(columns)}.${table.present}) == 0`),
      ...(reads ? [...present, ...cells([...Object.keys(step.key), ...(step.reads ?? [])])] : []).map(
        (cell) => `read ${cell}`,
      ),
      ...(whole ? [...present, ...cells([...table.columns.keys()])] : cells(step.writes ?? [])).map(
        (cell) => `${cell} := 1`,
      ),
    ];
    if (parts.length === 0) return '// Nothing writes what it reads.';
    return parts.length === 1 && !row.includes('*') ? parts[0]! : `atomic { ${parts.join('; ')} }`;
  }

  #indexOf(step: Step, column: string, place: number): string {
    const domain = this.#schema.domainOf(step, column);
    // A new row has one value in each column, even where the trace does not say which.
    const unknown: Term | undefined = step.kind === 'insert' ? { variable: `\0${place} ${column}` } : undefined;
    const term = Object.hasOwn(step.key, column) ? step.key[column] : unknown;
    if (!term) return '*';
    if ('constant' in term && domain.constants.includes(term.constant)) {
      return String(domain.constants.indexOf(term.constant) + 1);
    }
    if ('constant' in term) this.#notes.add('open');
    const id = JSON.stringify([term, domain.name]);
    if (!this.#parameters.has(id)) {
      this.#parameters.set(id, { name: this.#names.make(column), domain: domain.name, fresh: 'fresh' in term });
    }
    return this.#parameters.get(id)!.name;
  }
}

export function emitProgram(templates: readonly Template<Origin>[]): string {
  // `robust` refuses this, where it would prove an empty transaction robust.
  if (templates.length === 0) return `${comment('Nothing was learned from the trace.')}\n`;
  const notes = templates.map(() => new Set<keyof typeof NOTES>());
  const bodies = templates.map((template, index) => withEffectiveLocks(template, notes[index]!));
  const schema = new Schema(bodies);
  const names = new Names();
  const transactions = templates.map((template, index) =>
    new TransactionWriter(schema, notes[index]!).lines(names.make(template.name), template, bodies[index]!),
  );
  return [HEADER.map(comment), ...schema.declarations(), ...transactions]
    .flatMap((lines) => (lines.length > 0 ? `${lines.join('\n')}\n` : []))
    .join('\n');
}
