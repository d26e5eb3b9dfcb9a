import { now } from '../../src/trace/clock.js';
import { report, type Call, type Observer } from '../shared/captured.js';
import { provoker, type Hold } from '../shared/provoke.js';
import { EditedText } from '../sql/edited-text.js';
import { finish } from '../sql/finish.js';
import type { Inquiry } from '../sql/inquiry.js';
import { account } from './account.js';
import { isOurFault, type Preparation } from './blame.js';
import { parseCaptures, VARIABLE } from './capture.js';
import { schemaChanged } from './catalog.js';
import { Constants } from './constants.js';
import { COUNTERS, Counters } from './counters.js';
import { evaluate } from './evaluate.js';
import { Execution } from './execution.js';
import { NameSpace } from './names.js';
import { callsOnly, type Decision } from './plan.js';
import { MARKER, type Flavour } from './server.js';
import { is, type Mode } from './text/lexer.js';
import { statementsIn, type Written } from './text/statements.js';
import { Transactions, type Span } from './transactions.js';
import { Answer, type Result } from './wire/answer.js';
import { AUTOCOMMIT, NO_BACKSLASH_ESCAPES } from './wire/driver.js';
import { NOTHING_BACK, type ReadBack } from './written-rows.js';

/** Sends the application's command with this text, and resumes at its last packet, which the driver does not have yet. */
export interface Request {
  text: string;
  answer: Answer;
}

/** One command's course: a string is a query of isowatch's own. */
export type Work = Generator<string | Request | Preparation | { hold: Hold }, void, (string | null)[][] | undefined>;

export interface Command {
  text: string;
  /** Present for a prepared statement. */
  parameters: unknown[] | undefined;
  /** The driver is about to format it anew, so its text is not known. */
  untouchable: boolean;
  /** It was prepared in another database or `sql_mode`, which the server still applies to it. */
  displaced: boolean;
  /** Otherwise the server refuses a text of several statements, and quotes it. */
  mayHoldSeveral: boolean;
}

/** What one connection is doing, as the server sees it. */
export class Session {
  readonly #flavour: () => Flavour;
  readonly #formatDate: (date: Date) => string;
  readonly #provoked = provoker?.sql(this);
  #names: NameSpace;
  #transactions = new Transactions();
  #counters = new Counters();
  #observers: readonly Observer[] = [];
  #hasHeard = false;
  /** The variable may hold what a failed statement captured, or not exist: a statement then takes it for a constant. */
  #needsEmptying = true;
  /** A text that could commit is at the server. */
  #unanswered: { call: Call; sql: string; commits: boolean } | undefined;
  /** The last answer is an error that the additions may have caused, so it is not yet the application's. */
  mayResend = false;

  constructor(flavour: () => Flavour, formatDate: (date: Date) => string) {
    this.#flavour = flavour;
    this.#formatDate = formatDate;
    this.#names = new NameSpace(flavour);
  }

  get scope(): string {
    return this.#names.scope;
  }

  heard(status: number | undefined): void {
    if (status !== undefined) this.#transactions.status = status;
  }

  /** The connection is gone, or has started over. */
  reset(): void {
    const unanswered = this.#unanswered;
    if (unanswered) report(unanswered.call, 'unknown-outcome', unanswered.sql);
    this.#transactions.close(unanswered?.commits ? 'unknown' : 'aborted');
    finish(this.#transactions.ended, this.#observers, undefined).next();
    this.#provoked?.reset();
    this.#names = new NameSpace(this.#flavour);
    this.#transactions = new Transactions();
    this.#counters = new Counters();
    this.#unanswered = undefined;
    this.#needsEmptying = true;
  }

  /** The server ended the application's command with this error, while one of isowatch's queries stood in for it. */
  stopped(error: number): void {
    const time = now();
    this.#unanswered = undefined;
    this.#counters.ran(false);
    this.#transactions.failed({}, error, this.#names.server, { sent: time, answered: time });
    finish(this.#transactions.ended.splice(0), this.#observers, undefined).next();
  }

  *run(command: Command, call: Call): Work {
    this.#observers = call.observers;
    this.mayResend = false;
    let statements: Written[] = [];
    let executions: Execution[] = [];
    try {
      [statements, executions] = yield* this.#keepingCounters(this.#plan(command, call));
    } catch {
      report(call, 'internal-error');
    }
    if (this.#provoked) yield* this.#holdStatement(command.text, executions, call);
    const counted = this.#counters.edits(command.text, statements);
    const edits = [...executions.flatMap((execution) => execution.edits), ...counted].toSorted(
      (one, other) => one.at - other.at,
    );
    let { text } = new EditedText(command.text, edits);
    const passThrough = (): void => {
      text = command.text;
      executions = statements.map((written, place) =>
        this.#execution(
          written,
          { gaps: written.statement.data === 'write' ? ['unsupported-statement'] : [] },
          command,
          place,
          false,
        ),
      );
    };
    if (statements.length > 1 && !command.mayHoldSeveral) passThrough();
    if (text !== command.text && command.parameters && !(yield { prepare: text })) passThrough();
    let [span, results] = yield* this.#send(text, command, executions, call);
    const [only, failure] = executions.length === 1 ? [executions[0], results[0]?.error] : [];
    if (text !== command.text && only && failure !== undefined) {
      this.mayResend = true;
      if (yield* isOurFault(failure, this.#flavour(), text, only, this.#counters)) {
        // A failed statement leaves its transaction as it was, so the application's own text can take its place.
        schemaChanged();
        passThrough();
        [span, results] = yield* this.#send(text, command, executions, call);
      }
      this.mayResend = false;
    }
    for (const [place, { rows, error }] of results.entries()) {
      const tokens = error === undefined ? (statements[place]?.tokens ?? []) : [];
      const countsMatches = is(tokens[0], 'update') && this.#flavour() === 'mysql';
      this.#counters.ran(rows !== undefined || countsMatches || tokens.some((token) => is(token, 'select')));
    }
    for (const [place, written] of statements.entries())
      if (results[place]?.status !== undefined) this.#names.ran(command.text, written);
    try {
      yield* this.#conclude(executions, results, span, call);
    } catch {
      this.#transactions.discard();
      report(call, 'internal-error');
    }
    if (this.#provoked) yield* this.#holdAnswer(call);
  }

  *#holdStatement(text: string, executions: Execution[], call: Call): Work {
    const { current: transaction, keepsLocks } = this.#transactions;
    const sending = { text, executions, call, transaction, keepsLocks };
    const hold = this.#provoked?.before(sending);
    if (hold) yield { hold };
    this.#provoked?.sent(sending);
  }

  *#holdAnswer(call: Call): Work {
    const { current, isOpen } = this.#transactions;
    if (current?.isolation === 'serializable' && current.ops.length > 0) this.#provoked?.readUnderLock(call);
    const hold = this.#provoked?.answered(call, isOpen);
    if (hold) yield { hold };
  }

  /** Saves ROW_COUNT() and FOUND_ROWS() before the inquiry's first question. */
  *#keepingCounters<Value>(inquiry: Inquiry<Value>): Inquiry<Value> {
    let step = inquiry.next();
    try {
      if (!step.done && !this.#counters.areSaved) {
        const [rowCount, foundRows] = (yield `${MARKER} SELECT ${COUNTERS} LIMIT 1`)?.[0] ?? [];
        this.#counters.save(rowCount, foundRows);
      }
      while (!step.done) step = inquiry.next(yield step.value);
      return step.value;
    } finally {
      if (!step.done) inquiry.return(undefined as Value);
    }
  }

  get #mode(): Mode {
    const noBackslashEscapes = (this.#transactions.status & NO_BACKSLASH_ESCAPES) !== 0;
    return { ansiQuotes: false, pipesAsConcat: false, highNot: false, ...this.#names.server?.mode, noBackslashEscapes };
  }

  #execution(
    written: Written,
    decision: Decision,
    { parameters = [] }: Command,
    place: number,
    keepsLocks: boolean,
  ): Execution {
    return new Execution(
      written,
      decision,
      new Constants(written.tokens, parameters, this.#formatDate),
      place,
      keepsLocks,
    );
  }

  *#plan(command: Command, call: Call): Inquiry<[Written[], Execution[]]> {
    const [names, transactions] = [this.#names, this.#transactions];
    let statements = statementsIn(command.untouchable ? '/*!' : command.text, this.#mode);
    // Reading the catalog could use up a SET TRANSACTION that is waiting for this statement.
    const mayAsk = call.observers.length > 0 && !transactions.next;
    const isPlanned = ({ statement }: Written): boolean => (statement.parsed?.relations.length ?? 0) > 0;
    const mayBeMisread = command.text.includes('"') || command.text.includes('\\');
    // If ANSI_QUOTES has been turned off since, a string would be shown as a name.
    const { ansiQuotes } = this.#mode;
    if (
      names.isStale &&
      call.observers.length > 0 &&
      statements.some(
        (written) =>
          isPlanned(written) || (written.statement.gap && (written.statement.data || ansiQuotes) && mayBeMisread),
      )
    ) {
      yield* names.refresh();
      if (!this.#hasHeard && transactions.isOpen) {
        transactions.discard();
        report(call, 'joined-late');
      }
      statements = statementsIn(command.text, this.#mode);
    }
    const executions: Execution[] = [];
    let namesHold = call.observers.length > 0 && !command.displaced;
    for (const [place, written] of statements.entries()) {
      const { statement } = written;
      let decision: Decision = { gaps: statement.gap ? [statement.gap] : [] };
      if (statement.parsed && !isPlanned(written)) decision = callsOnly(statement.parsed);
      else if (statement.parsed) {
        const afresh = statements.length > 1 && statement.data === 'write';
        decision = namesHold ? yield* names.decide(statement, call.time, mayAsk, afresh) : { gaps: ['unknown-table'] };
      }
      executions.push(
        this.#execution(written, decision, command, place, statements.length === 1 && transactions.keepsLocks),
      );
      namesHold &&= !statement.changes;
    }
    if (mayAsk && executions.some(({ plan }) => plan?.write)) yield* names.askEffects(transactions.keepsLocks);
    if (this.#needsEmptying && executions.some(({ assignments }) => assignments > 0)) {
      yield `${MARKER} SET ${VARIABLE} = ''`;
      this.#needsEmptying = false;
    }
    return [statements, executions];
  }

  *#send(
    text: string,
    { parameters }: Command,
    executions: Execution[],
    call: Call,
  ): Generator<Request, [Span, Result[]]> {
    const answer = new Answer(parameters ? 'binary' : 'text');
    // MySQL 8 warns of each assignment to a user variable, when it parses the statement.
    if (this.#names.server?.flavour === 'mysql' && !parameters)
      answer.addedWarnings = executions.map(({ assignments }) => assignments);
    const sent = now();
    const commits = executions.some(({ statement }) => statement.control === 'commit' || statement.commitsFirst);
    const write = executions.find(({ statement }) => statement.data === 'write');
    if (write && (commits || !this.#transactions.keepsLocks))
      this.#unanswered = { call, sql: write.statement.sql, commits };
    else if (commits) this.#unanswered = { call, sql: 'COMMIT', commits };
    // From now on it overlaps others, though its answer may be long in coming.
    if (executions[0]?.plan) this.#transactions.open(sent, call.origin.context);
    this.#needsEmptying ||= executions.some(({ assignments }) => assignments > 0);
    yield { text, answer };
    return [{ sent, answered: now() }, answer.results];
  }

  /** On MySQL 8 any query clears the warnings, so a statement that has some of its own is not read back. */
  *#readBack(executions: Execution[], results: Result[]): Inquiry<((place: number) => ReadBack) | undefined> {
    const wanted = executions.some(
      ({ assignments, needsPosition }, place) =>
        (assignments > 0 || needsPosition) && results[place]?.status !== undefined,
    );
    if (!wanted) return () => NOTHING_BACK;
    const isMariadb = this.#names.server?.flavour === 'mariadb';
    const last = results.at(-1);
    if (!isMariadb && (last?.warnings || last?.error)) return undefined;
    const row =
      (yield `${MARKER} SELECT ${COUNTERS}, UUID_SHORT(), ${VARIABLE}${isMariadb ? `, ${VARIABLE} := ''` : ''} LIMIT 1`)?.[0];
    if (!row) return undefined;
    const [rowCount, foundRows, position, text] = row;
    this.#counters.save(rowCount, foundRows);
    this.#needsEmptying &&= !isMariadb;
    const { entries, full } = parseCaptures(text ?? '');
    return (place) => ({ entries: entries.get(place) ?? [], full, position: position ?? undefined });
  }

  *#conclude(executions: Execution[], results: Result[], span: Span, call: Call): Inquiry<void> {
    const transactions = this.#transactions;
    const statusBefore = transactions.status;
    const backOf = yield* this.#readBack(executions, results);
    transactions.status = statusBefore;
    this.#unanswered = undefined;
    this.#hasHeard = true;
    for (const [place, execution] of executions.entries()) {
      const result = execution.statement.compound ? results.at(-1) : results[place];
      if (!result) break;
      const isLast = place === executions.length - 1;
      account(execution, result, backOf?.(place), {
        call,
        span,
        time: span.sent + place,
        isLast,
        transactions,
        server: this.#names.server,
      });
      this.#names.changed(execution.statement);
    }
    if (transactions.ended.length === 0) return;
    const { server } = this.#names;
    const last = results.at(-1);
    // A question that reads a table would clear the warnings, and without autocommit would open a transaction.
    const isFree = server && !transactions.isOpen && !transactions.next && !last?.warnings && last?.error === undefined;
    const ask = isFree
      ? (question: Parameters<typeof evaluate>[0]) => this.#outsideTransaction(evaluate(question, server))
      : undefined;
    yield* this.#keepingCounters(finish(transactions.ended.splice(0), call.observers, ask));
  }

  *#outsideTransaction<Value>(inquiry: Inquiry<Value>): Inquiry<Value> {
    const value = yield* inquiry;
    const { isOpen, status } = this.#transactions;
    if (isOpen || (status & AUTOCOMMIT) === 0) yield `${MARKER} COMMIT AND NO CHAIN NO RELEASE`;
    return value;
  }
}
