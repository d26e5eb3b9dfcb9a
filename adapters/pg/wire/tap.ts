import timers from 'node:timers';
import { now } from '../../../src/trace/clock.js';
import { report, type Call, type Observer, type Origin } from '../../shared/captured.js';
import { inContext } from '../../shared/context.js';
import type { Sending, SqlProvocation } from '../../shared/provoke-sql.js';
import { provoker, type Hold } from '../../shared/provoke.js';
import type { Execution } from '../execution.js';
import { Session } from '../session.js';
import { parse, parserLoading } from '../../sql/syntax/parser.js';
import type { Connection, Incoming, Outgoing, Parameter } from './driver.js';
import { Exchange } from './exchange.js';
import { Inquirer } from './inquirer.js';
import { Line, type LineListener } from './line.js';
import { PreparedStatements, type Extended } from './prepared.js';

interface Request extends Call {
  messages: Outgoing[];
}

// Taken early, since a test may fake them.
const { setTimeout, clearTimeout } = timers;
const LONGEST_HOLD_MS = 250;
const NO_ORIGIN: Origin = { context: undefined, site: undefined };
const OPENS_REQUEST = new Set<Outgoing['method']>(['query', 'parse', 'bind', 'sync']);

/**
 * Watches one connection. It takes the driver's calls in order: asks what it needs to know, sends the call with its
 * probes, and records the transactions that ended before the driver hears that the server is ready.
 */
export class Tap implements LineListener {
  readonly #line: Line;
  readonly #session = new Session();
  readonly #inquirer: Inquirer;
  readonly #prepared: PreparedStatements;
  readonly #provoked: SqlProvocation | undefined;
  readonly #waiting: Request[] = [];
  /** More than one only in pipeline mode. */
  readonly #inFlight: Exchange[] = [];
  #submitting: Request | undefined;
  /** The connection is taken by isowatch's own work. */
  #paused = false;
  #observers: readonly Observer[] = [];
  #whenSent: (() => void) | undefined;
  /** Gives the driver the ReadyForQuery that is being held back. */
  #release: (() => void) | undefined;

  constructor(connection: Connection) {
    this.#line = new Line(connection, this);
    this.#provoked = provoker?.sql(connection);
    this.#inquirer = new Inquirer(this.#line, this.#session);
    this.#prepared = new PreparedStatements(this.#line);
  }

  /** `send` is the driver's own code that sends a call's opening messages. */
  submit<Self>(
    origin: Origin,
    observers: readonly Observer[],
    send: (this: Self, connection: Connection) => unknown,
    self: Self,
    connection: Connection,
  ): unknown {
    const outer = this.#submitting;
    this.#submitting = { origin, observers, time: now(), messages: [] };
    this.#observers = observers;
    try {
      return send.call(self, connection);
    } finally {
      this.#submitting = outer;
      if (!outer) this.#advance();
    }
  }

  /** The driver believes that a call has gone to the server, and it has not yet. */
  get isHolding(): boolean {
    return this.#waiting.length > 0;
  }

  whenSent(work: () => void): void {
    this.#whenSent = work;
  }

  outgoing(message: Outgoing): void {
    const last = this.#waiting.at(-1);
    const exchange = this.#inFlight.at(-1);
    if (this.#submitting) {
      if (this.#submitting.messages.push(message) === 1) this.#waiting.push(this.#submitting);
    } else if (last) last.messages.push(message);
    else if (exchange) exchange.send(message);
    else if (!OPENS_REQUEST.has(message.method)) this.#line.send(message);
    else {
      this.#waiting.push({ origin: NO_ORIGIN, observers: this.#observers, time: now(), messages: [message] });
      this.#advance();
    }
  }

  #advance(): void {
    for (let request; !this.#paused && (request = this.#waiting[0]);) {
      if (!this.#start(request)) return;
    }
    if (this.#whenSent && !this.isHolding) this.#takeWhenSent()();
  }

  #takeWhenSent(): () => void {
    const work = this.#whenSent;
    this.#whenSent = undefined;
    return work ?? ((): void => {});
  }

  /** Returns the function that ends the pause. */
  #pause(): () => void {
    this.#paused = true;
    return () => {
      this.#paused = false;
      this.#advance();
    };
  }

  /** False if the request must wait for the answers that are on their way. */
  #start(request: Request): boolean {
    const loading = parserLoading();
    if (loading) {
      const resume = this.#pause();
      // Left to the promise, an exception from the driver would become a rejection.
      void loading.then(() => process.nextTick(resume));
      return true;
    }
    const overlaps = this.#inFlight.length > 0;
    const [first] = request.messages;
    const extended = this.#prepared.recognise(request.messages);
    const text = first?.method === 'query' ? first.argument : extended?.text;
    if (overlaps && (text === undefined || !this.#session.isSettled || !this.#inFlight.every(isCalm))) return false;
    if (text === undefined || request.observers.length === 0) {
      if (request.messages.some(({ method }) => method === 'bind')) report(request, 'unsupported-statement');
      return this.#send(request, [], extended);
    }
    if (this.#session.status === undefined && parse(text).statements.some(({ data }) => data)) {
      // A client can be wrapped in the middle of a transaction. An empty query tells.
      const resume = this.#pause();
      this.#inquirer.send('', (_rows, status) => {
        this.#session.joined(status, request);
        resume();
      });
      return true;
    }
    const inquiry = this.#session.prepare(
      text,
      overlaps ? { ...extended?.form, overlaps } : (extended?.form ?? {}),
      request,
    );
    const step = this.#inquirer.step(inquiry);
    if (step.done) {
      const hold = this.#holdFor(request, text, step.value);
      if (!hold) return this.#send(request, step.value, extended);
      hold(this.#pause());
      return true;
    }
    if (overlaps) return false;
    const resume = this.#pause();
    this.#inquirer.pursue(inquiry, step, (executions, interruption) => {
      const hold = interruption ? undefined : this.#holdFor(request, text, executions);
      if (hold) return void hold(resume);
      if (interruption) this.#interrupt(request, interruption);
      // A cursor may have added messages while the request waited.
      else this.#send(request, executions, this.#prepared.recognise(request.messages));
      resume();
    });
    return true;
  }

  /** Without a hold, the request counts as sent. After one it is planned afresh. */
  #holdFor(request: Request, text: string, executions: Execution[] = []): Hold | undefined {
    if (!this.#provoked) return undefined;
    const { transaction, status } = this.#session;
    const sending: Sending = { text, executions, call: request, transaction, keepsLocks: status === 'T' };
    const hold = status === 'E' || this.#inFlight.length > 0 ? undefined : this.#provoked.before(sending);
    if (!hold) this.#provoked.sent(sending);
    if (!hold) return undefined;
    return (resume) =>
      hold(() => {
        request.time = now();
        resume();
      });
  }

  #open(request: Request, executions: Execution[]): Exchange {
    this.#waiting.shift();
    const exchange = new Exchange(this.#line, this.#session, request, executions);
    if (this.#inFlight.push(exchange) === 1) this.#session.sent(executions, request);
    return exchange;
  }

  #send(request: Request, planned: Execution[] | undefined, extended: Extended | undefined): true {
    if (!planned) report(request, 'internal-error');
    const exchange = this.#open(request, planned ?? []);
    const [first, ...rest] = request.messages;
    if (first?.method === 'query') {
      exchange.sendText(first.argument);
      for (const message of rest) exchange.send(message);
      return true;
    }
    for (const execution of planned ?? []) execution.parameters = (extended?.bind.values ?? []) as Parameter[];
    this.#line.together(() => {
      if (extended) this.#prepared.send(exchange, extended, this.#session.status === 'E');
      else for (const message of request.messages) exchange.send(message);
    });
    return true;
  }

  /** What stopped isowatch's question was meant for the call, so the call fails with it and is not sent. */
  #interrupt(request: Request, error: Incoming): void {
    const exchange = this.#open(request, []);
    if (request.messages.some(({ method }) => method === 'sync' || method === 'query'))
      exchange.send({ method: 'sync' });
    this.#deliver(exchange.receive(error), request);
  }

  incoming(message: Incoming): void {
    // Nothing may overtake what is being held.
    this.#provoked?.release();
    if (message.name === 'parameterStatus') {
      this.#session.names.settingChanged(message.parameterName, message.parameterValue);
      return this.#line.deliver(message);
    }
    if (this.#inquirer.busy) return this.#inquirer.receive(message);
    const [exchange] = this.#inFlight;
    if (!exchange) return this.#line.deliver(message);
    if (message.name !== 'readyForQuery') return this.#deliver(exchange.receive(message), exchange.call);
    if (!exchange.ready(message.status)) return this.#deliver(message, exchange.call);
    this.#inFlight.shift();
    const finishing = this.#session.finish(exchange.call.observers, this.#inFlight.length === 0);
    const step = finishing && this.#inquirer.step(finishing);
    if (!finishing || !step || step.done) return this.#ready(message, exchange.call);
    // The driver waits, so that an application which exits as soon as it has committed leaves nothing unsettled.
    this.#paused = true;
    let held: Incoming | undefined = message;
    // Behind a pooler the question queues for a backend, whose holder may be waiting for this very commit.
    const impatience = setTimeout(() => {
      held = undefined;
      this.#deliver(message, exchange.call);
    }, LONGEST_HOLD_MS);
    this.#release = () => {
      clearTimeout(impatience);
      this.#release = undefined;
      this.#paused = false;
      finishing.return();
      this.#ready(held, exchange.call);
    };
    this.#inquirer.pursue(finishing, step, () => this.#release?.());
  }

  #ready(message: Incoming | undefined, call: Call): void {
    const mayHold = message !== undefined && this.#inFlight.length + this.#waiting.length === 0;
    const hold = this.#provoked?.answered(call, this.#session.status !== 'I', mayHold);
    if (hold) hold(() => this.#handOver(message, call));
    else this.#handOver(message, call);
  }

  #handOver(message: Incoming | undefined, call: Call): void {
    try {
      this.#deliver(message, call);
    } finally {
      this.#advance();
    }
  }

  /** Callbacks and events belong to whoever made the call, not to whoever opened the socket. */
  #deliver(message: Incoming | undefined, { origin }: Call): void {
    if (message) inContext(origin.context, () => this.#line.deliver(message));
  }

  broken(): void {
    const error = this.#inquirer.abandon();
    // The commit succeeded, whatever became of the connection since.
    this.#release?.();
    this.#inquirer.abandon();
    this.#session.broken(this.#inFlight.splice(0));
    this.#session.finish(this.#observers, false)?.next();
    this.#waiting.length = 0;
    this.#provoked?.reset();
    this.#takeWhenSent()();
    if (error) this.#line.deliver(error);
  }
}

/** It leaves names meaning what they meant, so the next call can be planned before its answer is in. */
const isCalm = ({ executions }: Exchange): boolean =>
  executions.every(({ statement, gaps }) => statement && !statement.changes && !gaps.includes('function'));
