// Follows one connection's transactions from the status flags and error codes that the server sends.
import type { Isolation, Outcome, StoredView } from '../../src/trace/records.js';
import type { CapturedOp, CapturedTransaction } from '../shared/captured.js';
import { ConnectionLocks } from '../shared/connection-locks.js';
import type { Context } from '../shared/context.js';
import { TransactionTracker } from '../shared/transaction-tracker.js';
import { recentWork } from '../sql/recent-work.js';
import type { Server } from './server.js';
import type { StatementKind } from './text/statement-kind.js';
import type { Statement } from './text/statements.js';
import { AUTOCOMMIT, IN_TRANSACTION } from './wire/driver.js';

/** When a text was sent and answered. */
export interface Span {
  sent: number;
  answered: number;
}

const SYNTAX_ERROR = 1064;
/** A table, column or key is missing or exists. These come after the implicit commit; others may come before it. */
const AFTER_COMMIT = new Set([1050, 1051, 1054, 1060, 1061, 1062, 1091, 1146]);
const LOCK_WAIT_TIMEOUT = 1205;
/** Deadlock, a row changed under `innodb_snapshot_isolation`, no room for locks, an error during commit, XA's rollbacks. */
const ROLLS_BACK = new Set([1213, 1020, 1206, 1180, 3101, 1402, 1613, 1614]);

export class Transactions {
  /** From the last answer that had any. */
  status = AUTOCOMMIT;
  /** Set by SET TRANSACTION, for the next transaction only. */
  next: Statement['next'];
  readonly ended: CapturedTransaction[] = [];
  readonly locks = new ConnectionLocks();
  readonly #tracker = new TransactionTracker();
  #nextOfOpen: Statement['next'];
  /** REPEATABLE READ's view opened between these. The second is unset until a statement has surely opened it. */
  #view: { since?: number; until?: number } = {};
  /** Something that was not seen has had a part in the open transaction, so it is not recorded. */
  #discarded = false;
  #isInDoubt = false;

  get current(): CapturedTransaction | undefined {
    return this.#tracker.current;
  }

  get isOpen(): boolean {
    return (this.status & IN_TRANSACTION) !== 0;
  }

  /** The next statement's locks will outlast it. */
  get keepsLocks(): boolean {
    return this.isOpen || (this.status & AUTOCOMMIT) === 0;
  }

  open(start: number, context: Context | undefined): CapturedTransaction {
    const { current } = this.#tracker;
    if (current) return current;
    const transaction = this.#tracker.open(start, context);
    recentWork.opened(transaction);
    [this.#nextOfOpen, this.next] = [this.next, undefined];
    return transaction;
  }

  discard(): void {
    this.#discarded = true;
  }

  /** The open transaction has a level that was not yet read from the server. */
  get lacksLevel(): boolean {
    return this.isOpen && !this.#tracker.current?.isolation && !this.#nextOfOpen?.isolation;
  }

  isolation(server: Server): Isolation | undefined {
    const { current } = this.#tracker;
    if (current && server.snapshotIsolation) current.snapshotIsolation = true;
    return current && (current.isolation ??= this.#nextOfOpen?.isolation ?? server.isolation);
  }

  add(op: CapturedOp): boolean {
    return this.#tracker.add(op);
  }

  /** A statement that may open the transaction's view has run; `surely`, one that does. */
  viewed({ sent, answered }: Span, surely: boolean): StoredView {
    this.#view.since ??= sent;
    if (surely) this.#view.until ??= answered;
    return { since: this.#view.since, until: this.#view.until ?? answered };
  }

  /** Call before the statement's own operations are added. */
  starting({ commitsFirst, hidesOutcome }: Statement, error: number | undefined, span: Span): void {
    if (hidesOutcome && this.#tracker.current?.ops.length) this.#isInDoubt = true;
    if (commitsFirst && error !== SYNTAX_ERROR)
      this.close(error === undefined || AFTER_COMMIT.has(error) ? 'committed' : 'unknown', span);
  }

  succeeded(statement: Statement, status: number, span: Span, context: Context | undefined): void {
    const { control, savepoint = '', next, compound } = statement;
    const tracker = this.#tracker;
    this.status = status;
    if (statement.setsLevel) this.next = undefined;
    if (next) this.next = { isolation: next.isolation ?? this.next?.isolation };
    if (control === 'savepoint') tracker.savepoint(savepoint);
    if (control === 'release') tracker.release(savepoint);
    if (control === 'rollback-to') tracker.rollBackTo(savepoint);
    if (control === 'commit' || control === 'rollback') {
      // AND CHAIN keeps the level.
      const isolation = tracker.current?.isolation;
      this.close(control === 'commit' ? 'committed' : 'aborted', span);
      this.next = this.isOpen ? { isolation } : undefined;
    }
    // A procedure may have ended the transaction either way.
    if (!this.isOpen) return this.close(compound || control === 'xa' ? 'unknown' : 'committed', span);
    if (control) this.open(span.sent, context);
    if (statement.withSnapshot) this.viewed(span, true);
  }

  /** An error has no status flags. Most undo only their own statement. */
  failed({ control, commitsFirst }: StatementKind, error: number, server: Server | undefined, span: Span): void {
    const rollsBack = ROLLS_BACK.has(error) || (error === LOCK_WAIT_TIMEOUT && server?.rollsBackOnTimeout === true);
    const isOver = rollsBack || !this.keepsLocks || (commitsFirst && error !== SYNTAX_ERROR);
    if (!isOver && control !== 'commit') return;
    this.close(isOver ? 'aborted' : 'unknown', span);
    this.status &= ~IN_TRANSACTION;
  }

  close(outcome: Outcome, span?: Span): void {
    const transaction = this.#tracker.close(this.#isInDoubt ? 'unknown' : outcome);
    if (transaction) {
      if (span) [transaction.committing, transaction.end] = [span.sent, span.answered];
      if (this.#discarded) transaction.ops = [];
      this.ended.push(transaction);
    }
    this.#view = {};
    this.#discarded = this.#isInDoubt = false;
  }
}
