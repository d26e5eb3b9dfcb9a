// The declarations of an emitted program: a map for each table, and a domain for each set of columns that share values.
import type { Operation } from '../robustness/mixed/index.js';

// These keep the cells, and the work of a scan, within what `robust` accepts.
const MOST_INDEXES = 3;
const MOST_CONSTANTS = 4;
/** Enough for two calls to agree on a value or to differ. */
const FREE_VALUES = 2;
const LONGEST_NAME = 40;

const KEYWORDS =
  'and assume at atomic choose const count domain else false for fresh if in init not or owned process read role shared single sum transaction true update';

export const isKeyed = ({ kind }: Operation): boolean => kind !== 'lock' && kind !== 'unlock';

/** Makes identifiers out of any text, each different from the others and from those of `outer`. */
export class Names {
  readonly #taken: Set<string>;

  constructor(outer?: Names) {
    this.#taken = new Set(outer ? outer.#taken : KEYWORDS.split(' '));
  }

  make(text: string): string {
    const words = text.match(/[A-Za-z0-9]+/g) ?? ['key'];
    const stem = words.join('_').replace(/^\d/, '_$&').slice(0, LONGEST_NAME);
    let name = stem;
    for (let count = 2; this.#taken.has(name); count++) name = `${stem}_${count}`;
    this.#taken.add(name);
    return name;
  }
}

interface Domain {
  name: string;
  /** They are its first values. */
  constants: string[];
}

interface Table {
  name: string;
  indexes: string[];
  /** The names of those that some statement sets. */
  columns: Map<string, string>;
  present?: string;
  locked?: string;
}

const tableId = (operation: Operation): string => `${isKeyed(operation) ? '' : 'lock\0'}${operation.table}`;
const columnId = (operation: Operation, column: string): string => JSON.stringify([tableId(operation), column]);

export class Schema {
  readonly names = new Names();
  readonly #tables = new Map<string, Table & { sample: Operation }>();
  readonly #domains = new Map<string, Domain>();
  readonly #parents = new Map<string, string>();

  /** `bodies` has the operations of each transaction. */
  constructor(bodies: Operation[][]) {
    const uses = new Map<string, Operation[]>();
    for (const operation of bodies.flat()) {
      if (!uses.get(tableId(operation))?.push(operation)) uses.set(tableId(operation), [operation]);
    }
    for (const [id, operations] of uses) this.#tables.set(id, { ...this.#table(operations), sample: operations[0]! });
    for (const body of bodies) this.#joinColumns(body);
    const names = new Names();
    for (const operation of bodies.flat()) {
      const table = this.tableOf(operation);
      for (const column of table.indexes) {
        const root = this.#root(columnId(operation, column));
        const domain = this.#domains.get(root) ?? { name: names.make(`${table.name} ${column}`), constants: [] };
        this.#domains.set(root, domain);
        const term = Object.hasOwn(operation.key, column) ? operation.key[column] : undefined;
        if (!term || !('constant' in term) || domain.constants.includes(term.constant)) continue;
        if (domain.constants.length < MOST_CONSTANTS) domain.constants.push(term.constant);
      }
    }
  }

  tableOf(operation: Operation): Table {
    return this.#tables.get(tableId(operation))!;
  }

  domainOf(operation: Operation, column: string): Domain {
    return this.#domains.get(this.#root(columnId(operation, column)))!;
  }

  declarations(): string[][] {
    const shared = [...this.#tables.values()].flatMap(({ name, indexes, columns, present, locked, sample }) => {
      const cells = [present ?? [], locked ?? [], ...columns.values()].flat();
      const dimensions = indexes.map((column) => `[${this.domainOf(sample, column).name}]`).join('');
      return cells.length > 0 ? `shared ${name}${dimensions} { ${cells.join(', ')} }` : [];
    });
    const domains = [...this.#domains.values()].map(
      ({ name, constants }) => `domain ${name} = ${constants.length + FREE_VALUES}`,
    );
    return [domains, shared];
  }

  #table(operations: Operation[]): Table {
    const first = operations[0]!;
    const uses = new Map<string, number>();
    for (const { kind, key, unique = [] } of operations) {
      for (const column of kind === 'insert' ? unique.flat() : Object.keys(key))
        uses.set(column, (uses.get(column) ?? 0) + 1);
    }
    const names = new Names();
    const changesRows = operations.some(({ kind }) => kind === 'insert' || kind === 'delete');
    const locks = operations.some(({ kind, lock }) => kind === 'lock' || lock);
    return {
      name: this.names.make(isKeyed(first) ? first.table : `${first.table} lock`),
      indexes: [...uses.keys()].sort((a, b) => uses.get(b)! - uses.get(a)!).slice(0, MOST_INDEXES),
      present: changesRows ? names.make('present') : undefined,
      locked: locks ? names.make('locked') : undefined,
      columns: new Map([...new Set(operations.flatMap(({ writes = [] }) => writes))].map((it) => [it, names.make(it)])),
    };
  }

  /** Columns that hold the same variable of one transaction need the same domain. */
  #joinColumns(body: Operation[]): void {
    const holders = new Map<string, string>();
    for (const operation of body) {
      for (const [column, term] of Object.entries(operation.key)) {
        if ('constant' in term || !this.tableOf(operation).indexes.includes(column)) continue;
        const [id, root] = [JSON.stringify(term), this.#root(columnId(operation, column))];
        const earlier = this.#root(holders.get(id) ?? root);
        if (earlier !== root) this.#parents.set(root, earlier);
        holders.set(id, earlier);
      }
    }
  }

  #root(column: string): string {
    let root = column;
    while (this.#parents.has(root)) root = this.#parents.get(root)!;
    return root;
  }
}
