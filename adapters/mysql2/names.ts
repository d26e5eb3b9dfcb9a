import type { Inquiry } from '../sql/inquiry.js';
import { Catalog, schemaChanged, type Slot } from './catalog.js';
import { quoteName } from './definition.js';
import { cachedDecision, decision, type Decision } from './plan.js';
import { MARKER, serverOf, serverQuery, type Flavour, type Server } from './server.js';
import { is } from './text/lexer.js';
import { setsMode, type Statement, type Written } from './text/statements.js';

/** A table's definition is read again once it is this old, in microseconds. A write that it misleads is sent again. */
const REFRESH_AGE = 2e6;
/** A server that only speaks MySQL's protocol is not asked for ever. */
const MOST_REFUSALS = 3;

const UNKNOWN: Decision = { gaps: ['unknown-table'] };

/** What names mean on one connection, which its user, its default database and its temporary tables decide. */
export class NameSpace {
  /** The last that was heard, which a SET may have outdated. */
  server: Server | undefined;
  /** Tables whose triggers and foreign keys are still to be asked about. */
  readonly #unasked = new Set<Slot>();
  readonly #flavour: () => Flavour;
  #catalog: Catalog | undefined;
  #hasTemporary = false;
  #refusals = 0;
  #lastSet = { database: '', mode: '' };

  constructor(flavour: () => Flavour) {
    this.#flavour = flavour;
  }

  get isStale(): boolean {
    return !this.#catalog && this.#refusals < MOST_REFUSALS;
  }

  /** Differs wherever the same text could mean something else. Empty until a USE or a change of `sql_mode`. */
  get scope(): string {
    return this.#lastSet.database + this.#lastSet.mode;
  }

  ran(text: string, { statement, tokens }: Written): void {
    if (statement.changes !== 'session') return;
    const own = text.slice(tokens[0]?.start, tokens.at(-1)?.end);
    if (is(tokens[0], 'use')) this.#lastSet.database = own;
    else if (setsMode(tokens)) this.#lastSet.mode = own;
  }

  *refresh(): Inquiry<void> {
    const [flavour, isOffered] = [this.#flavour(), this.server?.offersSnapshotIsolation === true];
    let row = (yield serverQuery(flavour, isOffered))?.[0];
    // Only a connection's first answer tells whether that can be asked.
    if (row && !isOffered && serverOf(flavour, row).offersSnapshotIsolation)
      row = (yield serverQuery(flavour, true))?.[0] ?? row;
    this.#refusals = row ? 0 : this.#refusals + 1;
    this.server = row && serverOf(flavour, row);
    this.#catalog = this.server && (this.#hasTemporary ? new Catalog() : Catalog.shared(this.server));
  }

  /** `afresh`: the statement cannot be sent again, so no cached answer will do. */
  *decide(statement: Statement, time: number, mayAsk: boolean, afresh: boolean): Inquiry<Decision> {
    const [server, catalog] = [this.server, this.#catalog];
    if (!server || !catalog || !server.isolation) return mayAsk ? { gaps: ['unsupported-server'] } : UNKNOWN;
    if (server.replica) return { gaps: ['replica'] };
    const since = afresh ? time : time - REFRESH_AGE;
    const made =
      cachedDecision(statement, catalog, mayAsk ? since : 0) ??
      (mayAsk ? yield* decision(statement, catalog, server, since, time) : UNKNOWN);
    const slot = made.plan?.write?.slot;
    if (slot && Catalog.needsEffects(slot)) this.#unasked.add(slot);
    const table = made.plan?.write?.capture.table;
    if (afresh && table) {
      // A capture reads every column. Reading no row starts no snapshot.
      const columns = table.columns.map(quoteName).join();
      if (!mayAsk || !(yield `${MARKER} SELECT ${columns} FROM ${table.sql} LIMIT 0`))
        return mayAsk ? { gaps: ['no-privilege'] } : UNKNOWN;
    }
    // Safe mode refuses a DELETE with a LIMIT and no real condition, and would take the capture for one.
    const { clauses } = statement;
    const slipsThrough = server.safeUpdates && clauses?.kind === 'delete' && clauses.limit !== undefined;
    return slot && (!server.canCapture || slipsThrough) ? { gaps: ['unsupported-server'] } : made;
  }

  /** MySQL 8 reads information_schema through the open transaction, where it would start the snapshot. */
  *askEffects(inTransaction: boolean): Inquiry<void> {
    if (inTransaction && this.server?.flavour !== 'mariadb') return;
    for (const slot of this.#unasked) if (Catalog.needsEffects(slot)) yield* Catalog.loadEffects(slot);
    this.#unasked.clear();
  }

  changed({ changes, commitsFirst }: Pick<Statement, 'changes' | 'commitsFirst'>): void {
    if (changes === 'schema' && commitsFirst) schemaChanged();
    else if (changes) this.#catalog = undefined;
    this.#hasTemporary ||= changes === 'schema' && !commitsFirst;
  }
}
