// A small database that runs every interleaving of concrete instances. It shares no code with the analysis.
// A table has one row for each value of its key, and table p also those that are inserted under that value.
// A deleted row stays as a tombstone that can be locked and written.
import type { Instance, Operation, ScheduleEvent, Term } from '../../src/robustness/mixed/index.js';

interface Txn {
  instance: number;
  level: string;
  begin: number;
  snapshot: number;
  commit: number;
}
interface Row {
  table: string;
  value: string;
  insertedBy?: { txn: Txn; operation: Operation };
}
interface Access {
  txn: Txn;
  time: number;
  operation: Operation;
  name: string;
  mode?: string;
  locked: Row[];
  reads: { row: Row; view: number }[];
  written: Row[];
}

const ALL = ['exists', 'a', 'b'];
const readColumns = ({ reads = [] }: Operation) => ['exists', ...reads];
const writtenColumns = ({ kind, writes = [] }: Operation) => (kind === 'insert' || kind === 'delete' ? ALL : writes);
const share = <T>(a: readonly T[], b: readonly T[]) => a.some((it) => b.includes(it));
const hasSnapshot = ({ level }: Txn) => level === 'si' || level === 'ssi';

export class Store {
  readonly #txns: Txn[][];
  readonly #rows: Row[] = [];
  readonly #log: Access[] = [];
  #time = 0;

  constructor(
    readonly instances: readonly Instance[],
    readonly locks: 'row' | 'column',
  ) {
    const never = { begin: Infinity, snapshot: Infinity, commit: Infinity };
    this.#txns = instances.map(({ template }, instance) =>
      template.transactions.map(({ level }) => ({ instance, level, ...never })),
    );
    const transactions = instances.flatMap(({ template }) => template.transactions);
    const tables = new Set(transactions.flatMap(({ operations }) => operations.map(({ table }) => table)));
    for (const value of new Set(['0', '1', ...instances.flatMap(({ values }) => [...values.values()])])) {
      for (const table of tables) this.#rows.push({ table, value });
    }
    instances.forEach(({ template }, instance) =>
      template.transactions.forEach(({ operations }, at) => {
        for (const operation of operations.filter(({ kind }) => kind === 'insert')) {
          const insertedBy = { txn: this.#txns[instance]![at]!, operation };
          this.#rows.push({ table: 'p', value: this.#value(instance, operation)!, insertedBy });
        }
      }),
    );
  }

  /** Whether these events can run, and then are not serializable. */
  violates(events: readonly ScheduleEvent[]): boolean {
    return events.every((event) => this.#run(event)) && this.#isViolation();
  }

  /** Whether any interleaving does. */
  canViolate(): boolean {
    // Beginning matters only for a snapshot that is taken before a wait.
    const queues = this.instances.map(({ template }, instance) =>
      template.transactions.flatMap(({ level, operations }, transaction) => {
        const early = (level === 'si' || level === 'ssi') && (operations[0]!.kind !== 'read' || operations[0]!.lock);
        const actions = [...(early ? ['begin' as const] : []), ...operations, 'commit' as const];
        return actions.map((action) => ({ instance, transaction, action }));
      }),
    );
    const explore = (): boolean => {
      if (queues.every((queue) => queue.length === 0)) return this.#isViolation();
      return queues.some((queue) => {
        const event = queue.shift();
        if (!event) return false;
        const txn = this.#txns[event.instance]![event.transaction]!;
        const { begin, snapshot } = txn;
        const length = this.#log.length;
        const found = this.#run(event) && explore();
        Object.assign(txn, { begin, snapshot, commit: Infinity });
        this.#log.length = length;
        queue.unshift(event);
        return found;
      });
    };
    return explore();
  }

  #value(instance: number, { key }: Operation): string | undefined {
    const term: Term | undefined = Object.values(key)[0];
    if (!term || 'constant' in term) return term?.constant;
    return this.instances[instance]!.values.get('fresh' in term ? term.fresh : term.variable);
  }

  #knowsArguments(instance: number): boolean {
    const named = [...this.instances[instance]!.values].filter(([name]) => name !== 'new').map(([, value]) => value);
    return this.instances.every(({ template, values }, maker) => {
      if (!named.includes(values.get('new')!)) return true;
      const at = template.transactions.findIndex((it) => JSON.stringify(it).includes('fresh'));
      return this.#txns[maker]![at]!.commit < Infinity;
    });
  }

  #run({ instance, transaction, action }: ScheduleEvent): boolean {
    const time = ++this.#time;
    const txn = this.#txns[instance]![transaction]!;
    if (txn.begin === Infinity) {
      if (transaction === 0 && !this.#knowsArguments(instance)) return false;
      txn.begin = time;
      if (hasSnapshot(txn)) txn.snapshot = time;
    }
    if (action === 'commit') txn.commit = time;
    if (typeof action === 'string') return true;
    const value = this.#value(instance, action);
    const name = `${action.table} ${value}`;
    const access: Access = { txn, time, operation: action, name, locked: [], reads: [], written: [] };
    const allowed = action.table === 'mutex' ? this.#takeNamed(access) : this.#touchRows(access, value);
    this.#log.push(access);
    return allowed;
  }

  #takeNamed({ txn, operation, name }: Access): boolean {
    if (operation.kind === 'unlock') return true;
    return !this.#log.some((held) => {
      if (held.name !== name || held.operation.kind !== 'lock' || held.txn.instance === txn.instance) return false;
      if (held.operation.lock === 'shared' && operation.lock === 'shared') return false;
      const { transactions } = this.instances[held.txn.instance]!.template;
      const unlock = transactions.flatMap((it) => it.operations).find(({ kind }) => kind === 'unlock');
      if (!unlock) return held.txn.commit === Infinity;
      return !this.#log.some((it) => it.operation === unlock && it.txn.instance === held.txn.instance);
    });
  }

  #touchRows(access: Access, value: string | undefined): boolean {
    const { txn, time, operation, name } = access;
    const { kind, table } = operation;
    const mode =
      kind !== 'read' ? 'exclusive' : (operation.lock ?? (txn.level === 'innodb-ser' ? 'shared' : undefined));
    const fromSnapshot = hasSnapshot(txn) || (txn.level === 'innodb-rr' && !mode);
    if (fromSnapshot) txn.snapshot = Math.min(txn.snapshot, time);
    const view = fromSnapshot ? txn.snapshot : time;
    const ownWrite = (row: Row) => this.#log.findLast((it) => it.txn === txn && it.written.includes(row));
    const matching = this.#rows.filter((row) => row.table === table && (value ?? row.value) === row.value);
    const visible = matching.filter((row) => !row.insertedBy || row.insertedBy.txn.commit < view || ownWrite(row));
    access.mode = mode;
    if (kind === 'insert') {
      if (operation.unique && this.#log.some((it) => it.operation.kind === 'insert' && it.name === name)) return false;
      const made = matching.filter(({ insertedBy }) => insertedBy?.txn === txn && insertedBy.operation === operation);
      access.locked = access.written = made;
    } else {
      if (kind !== 'read') access.written = visible;
      if (mode) access.locked = txn.level === 'innodb-rr' || txn.level === 'innodb-ser' ? matching : visible;
      if (kind !== 'write') {
        const seen = (row: Row) => (txn.level === 'innodb-rr' ? Math.max(view, ownWrite(row)?.time ?? 0) : view);
        access.reads = matching.map((row) => ({ row, view: seen(row) }));
      }
    }
    const columns = (it: Operation) => (it.kind === 'read' ? readColumns(it) : writtenColumns(it));
    return !this.#log.some((other) => {
      if (other.txn === txn) return false;
      const both = [operation, other.operation];
      if (both.some((it) => it.empty) && !both.some((it) => it.kind === 'insert')) return false;
      if (this.locks === 'column' && !share(columns(operation), columns(other.operation))) return false;
      if (other.txn.commit < Infinity) {
        return hasSnapshot(txn) && other.txn.commit > txn.snapshot && share(access.locked, other.written);
      }
      return (mode === 'exclusive' || other.mode === 'exclusive') && share(access.locked, other.locked);
    });
  }

  #isViolation(): boolean {
    const edges: [Txn, Txn][] = [];
    const stale: [Txn, Txn][] = [];
    for (const write of this.#log) {
      if (write.written.length === 0) continue;
      const columns = writtenColumns(write.operation);
      for (const other of this.#log) {
        if (other.txn.instance === write.txn.instance) continue;
        const later = write.txn.commit < other.txn.commit;
        if (later && share(write.written, other.written) && share(columns, writtenColumns(other.operation))) {
          edges.push([write.txn, other.txn]);
        }
        for (const { row, view } of other.reads) {
          if (!write.written.includes(row) || !share(columns, readColumns(other.operation))) continue;
          if (write.txn.commit < view) edges.push([write.txn, other.txn]);
          else stale.push([other.txn, write.txn]);
        }
      }
    }
    const overlap = (a: Txn, b: Txn) => a.begin < b.commit && b.begin < a.commit;
    const writes = (txn: Txn) => this.#log.some((it) => it.txn === txn && it.written.length > 0);
    const watched = stale.filter(([a, b]) => a.level === 'ssi' && b.level === 'ssi' && overlap(a, b));
    const dangerous = watched.some(([a, b]) =>
      watched.some(
        ([from, c]) => from === b && c.commit < b.commit && (writes(a) ? c.commit <= a.commit : c.commit < a.begin),
      ),
    );
    if (dangerous) return false;
    let left = [...edges, ...stale];
    for (let size = -1; size !== left.length;) {
      size = left.length;
      const entered = new Set(left.map(([, to]) => to.instance));
      left = left.filter(([from]) => entered.has(from.instance));
    }
    return left.length > 0;
  }
}
