import type { Outcome } from '../../src/trace/records.js';
import { report, type Call, type CapturedTransaction, type Observer } from '../shared/captured.js';
import { ConnectionLocks } from '../shared/connection-locks.js';
import { TransactionTracker } from '../shared/transaction-tracker.js';
import { finish } from '../sql/finish.js';
import { recentWork } from '../sql/recent-work.js';
import { evaluate } from './evaluate.js';
import { Execution } from './execution.js';
import { lockChanges } from './locks.js';
import { NameSpace } from './name-space.js';
import type { Inquiry } from '../sql/inquiry.js';
import { operationsOf, type TransactionFacts } from './operations.js';
import type { Decision } from './plan.js';
import { chooseProbes, type Setting } from './probe-choice.js';
import { parse, unparsed, unparsedDisplay } from '../sql/syntax/parser.js';
import type { Control } from '../sql/syntax/statement-kind.js';

export interface Form {
  /** A prepared statement keeps its text, so it cannot leave things out when the process is busy. */
  named?: boolean;
  /** Its rows are fetched in portions. */
  cursor?: boolean;
  binary?: boolean;
  /** It was prepared before the watch began, and its text cannot be changed. */
  frozen?: boolean;
  /** Earlier calls are still at the server, so the state of the transaction is not known. */
  overlaps?: boolean;
}

/** A unique or exclusion constraint, a serialization failure, a deadlock: what an application answers by trying again. */
const REFUSALS = new Set(['23505', '23P01', '40001', '40P01']);

// All that unparsed text shows of itself. ROLLBACK TO has the same tag as ROLLBACK.
const TAGS: Record<string, Control> = { COMMIT: { action: 'commit' }, ROLLBACK: { action: 'rollback' } };

/** What one connection is doing, as the server sees it. */
export class Session {
  /** From the last ReadyForQuery: idle, in a transaction, or in a failed one. */
  status: string | undefined;
  /** Something has run in the open transaction that would fix its snapshot at REPEATABLE READ. */
  mayHaveSnapshot = false;
  readonly names = new NameSpace();
  readonly #tracker = new TransactionTracker();
  readonly #locks = new ConnectionLocks();
  #facts: TransactionFacts = {};
  #finished: CapturedTransaction[] = [];
  #failed = false;
  /** The open transaction began before the watch did. */
  #joinedLate = false;

  /** Nothing that has been answered so far stands in the way of planning ahead. */
  get isSettled(): boolean {
    return (this.status === 'I' || this.status === 'T') && !this.names.unsettled;
  }

  get transaction(): CapturedTransaction | undefined {
    return this.#tracker.current;
  }

  joined(status: string, call: Call): void {
    this.status = status;
    this.#joinedLate = this.mayHaveSnapshot = status !== 'I';
    if (this.#joinedLate) report(call, 'joined-late');
  }

  /** Decides how each statement of `text` is observed. */
  *prepare(text: string, form: Form, call: Call): Inquiry<Execution[]> {
    let parsed = parse(text);
    const executions: Execution[] = [];
    // Asking takes a snapshot, which must not come before a SET TRANSACTION or a LOCK in the same text.
    let mayAsk = this.status !== 'E';
    let namesHold = true;
    // A transaction with one snapshot sees the catalog through it too.
    const asOf = this.#facts.snapshot && !this.names.unsettled ? this.#tracker.current?.start : undefined;
    for (const statement of parsed.statements) {
      let decision: Decision = { gaps: statement.gap ? [statement.gap] : [] };
      if (statement.data && statement.relations.length + statement.functions.length > 0) {
        decision = namesHold
          ? (this.names.known(statement, call.time, mayAsk, asOf) ??
            (yield* this.names.inquire(statement, call.time, asOf)))
          : { gaps: ['unknown-table'] };
      }
      if (form.cursor && decision.plan?.captures.length) decision = { gaps: ['cursor'] };
      if (form.frozen && decision.plan?.captures.length) decision = { gaps: ['joined-late'] };
      executions.push(new Execution(parsed, statement, decision));
      mayAsk &&= this.status === 'I' || statement.data === true;
      namesHold &&= !statement.changes && !(statement.control && this.names.unsettled);
    }
    if (this.names.backslashesEscape && text.includes('\\')) parsed = unparsed(text);
    if (parsed.unparsed) return [new Execution(parsed, undefined, { gaps: ['unparsed'] })];
    // Earlier statements may yet end this transaction and begin another.
    const isAlone = executions.length === 1 && !form.overlaps;
    for (const execution of executions) {
      if (execution.plan) chooseProbes(execution, execution.plan, this.#setting(isAlone, form, call), call.time);
    }
    return executions;
  }

  #setting(isAlone: boolean, { named = false, binary = false, cursor }: Form, { origin }: Call): Setting {
    if (!isAlone)
      return { facts: {}, isolation: undefined, xid: undefined, lone: false, takesSnapshot: false, named, binary };
    const isolation = this.#tracker.current?.isolation;
    const lone = this.status === 'I' && !origin.context?.unit && origin.context?.session === undefined;
    const takesSnapshot = !cursor && (this.status === 'I' || !this.mayHaveSnapshot || isolation === 'read-committed');
    return { facts: this.#facts, isolation, xid: this.#tracker.current?.xid, lone, takesSnapshot, named, binary };
  }

  #open({ time }: Execution, { origin }: Call): CapturedTransaction {
    const { current } = this.#tracker;
    if (current) return current;
    const transaction = this.#tracker.open(time, origin.context);
    recentWork.opened(transaction);
    return transaction;
  }

  /** From now on the statement's transaction overlaps others, though its answer may be long in coming. */
  sent(executions: Execution[], call: Call): void {
    if (executions[0]?.plan && this.status === 'I') this.#open(executions[0], call);
  }

  /** The server ran the statement, and its probe. */
  completed(execution: Execution, call: Call): void {
    const { statement, plan, after, tag = '' } = execution;
    const transaction = this.#open(execution, call);
    execution.isRecorded = true;
    this.mayHaveSnapshot ||= !statement?.control;
    if (after) {
      transaction.isolation ??= after.isolation;
      transaction.xid ??= after.xid;
      this.#facts.now ??= after.now;
      this.#facts.serializable = transaction.isolation === 'serializable';
      if (this.#facts.serializable || transaction.isolation === 'repeatable-read')
        this.#facts.snapshot ??= after.snapshot;
    }
    const gaps = new Set(execution.gaps);
    if (plan && call.origin.context?.isShared) gaps.add('shared-statement');
    const circumstances = {
      site: call.origin.site,
      facts: this.#facts,
      settings: this.names.settings,
      isStandby: this.names.isStandby,
      gaps,
    };
    try {
      if (statement)
        this.#locks.changed(lockChanges(execution, statement), statement.sql, execution.time, call, transaction);
      for (const op of plan ? operationsOf(execution, plan, circumstances) : []) {
        if (!this.#tracker.add(op)) gaps.add('too-many-rows');
      }
    } catch {
      gaps.add('internal-error');
    }
    for (const reason of gaps) report(call, reason, statement?.sql ?? unparsedDisplay(execution.parsed.text));
    const changes = statement ? statement.changes : execution.parsed.unparsed && 'names';
    if (gaps.has('function')) this.names.ranFunction();
    if (changes) this.names.changed(changes);
    const control = statement ? statement.control : TAGS[tag];
    if (!statement && tag === 'ROLLBACK') transaction.ops = [];
    if (control) this.#follow(control, tag);
  }

  #follow(control: Control, tag: string): void {
    switch (control.action) {
      case 'savepoint':
        return this.#tracker.savepoint(control.name);
      case 'release':
        return this.#tracker.release(control.name);
      case 'rollback-to':
        this.names.rolledBack();
        return this.#tracker.rollBackTo(control.name);
      case 'begin':
        return undefined;
      default:
        // COMMIT of a failed transaction answers ROLLBACK. A prepared one may be decided by anyone.
        return this.#close(tag === 'COMMIT' ? 'committed' : tag === 'ROLLBACK' ? 'aborted' : 'unknown');
    }
  }

  failed(execution: Execution | undefined, call: Call, code = ''): void {
    const access = execution?.plan?.capture?.plan.refusal;
    if (access && REFUSALS.has(code)) {
      this.#open(execution, call);
      this.#tracker.add({ kind: 'refusal', access, site: call.origin.site, time: execution.time });
    }
    // A procedure can commit before it fails.
    if (execution?.statement?.gap === 'function') report(call, 'function', execution.statement.sql);
    this.#failed = this.mayHaveSnapshot = true;
  }

  /** Outside a transaction block the outcome is known only now: a deferred constraint fails after the command tag. */
  ready(status: string): void {
    if (status === 'I') this.#close(this.#failed ? 'aborted' : 'committed');
    this.status = status;
    this.#failed = false;
  }

  /** The connection is gone, and with it the answers to these calls. */
  broken(unanswered: { executions: Execution[]; call: Call }[]): void {
    let mayHaveCommitted = false;
    for (const { executions, call } of unanswered) {
      const commits =
        this.status === 'I' || executions.some(({ statement }) => statement?.control?.action === 'commit');
      mayHaveCommitted ||= commits;
      const write = executions.find(({ plan, gaps }) => plan?.captures.length || gaps.length > 0);
      if (commits && write) report(call, 'unknown-outcome', write.statement?.sql);
    }
    this.#close(mayHaveCommitted ? 'unknown' : 'aborted');
  }

  #close(status: Outcome): void {
    const transaction = this.#tracker.close(status);
    if (transaction && this.#joinedLate) transaction.ops = [];
    if (transaction) this.#finished.push(transaction);
    this.#joinedLate = this.mayHaveSnapshot = false;
    this.#facts = {};
    this.names.transactionEnded();
  }

  /** Hands over the transactions that have ended. `mayAsk`: nothing else is using the connection. */
  finish(observers: readonly Observer[], mayAsk: boolean): Inquiry<void> | undefined {
    if (this.#finished.length === 0) return undefined;
    const isFree = mayAsk && this.status === 'I';
    return finish(
      this.#finished.splice(0),
      observers,
      isFree ? (question) => evaluate(question, this.names.settings) : undefined,
    );
  }
}
