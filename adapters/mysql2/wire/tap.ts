import type { Call } from '../../shared/captured.js';
import { inContext } from '../../shared/context.js';
import type { Hold } from '../../shared/provoke.js';
import { parserLoading } from '../../sql/syntax/parser.js';
import { Session, type Request, type Work } from '../session.js';
import { flavourOf, stopsStatement } from '../server.js';
import { Answer } from './answer.js';
import { startDeadline } from './deadline.js';
import {
  copyOf,
  errorIn,
  type Command,
  type Connection,
  type Packet,
  type PrepareClass,
  type PreparedStatement,
} from './driver.js';
import { Shadows } from './shadows.js';

// Taken early, since a test may fake it.
const { nextTick } = process;

/** Watches one connection. The driver runs one command at a time, and isowatch's own go inside the application's. */
export class Tap {
  readonly #connection: Connection;
  readonly #session: Session;
  readonly #shadows: Shadows;
  /** The scope in which each of the application's statements was prepared. */
  readonly #homes = new WeakMap<PreparedStatement, string>();
  /** The ids of those that the server still has. Any other must fail, so no shadow may run in its place. */
  readonly #open = new Set<number>();
  /** Ends the running command's work, and says whether the application has had its answer. */
  #abandon: (() => boolean) | undefined;
  prepare: PrepareClass | undefined;

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#shadows = new Shadows(connection);
    this.#session = new Session(
      () => flavourOf(connection._handshakePacket?.serverVersion ?? ''),
      (date) => connection.escape(date).slice(1, -1),
    );
    connection.stream.once('close', () => {
      this.#abandon?.();
      this.#session.reset();
    });
  }

  /** The server has forgotten the session: its transaction, settings and prepared statements. */
  reset(): void {
    this.#shadows.clear();
    this.#open.clear();
    this.#session.reset();
  }

  /** The driver is about to fail its commands. One that the server has answered is no longer among them. */
  failing(): void {
    if (this.#abandon?.()) this.#connection._command = this.#connection._commands.shift();
  }

  /** Called whenever the driver hands out a statement, from its cache too. */
  prepared(statement: PreparedStatement): void {
    if (this.#homes.has(statement)) return;
    this.#homes.set(statement, this.#session.scope);
    this.#open.add(statement.id);
  }

  closed(id: number): void {
    this.#open.delete(id);
  }

  #shadowKey(sql: string): string {
    return `${this.#session.scope}\0${sql}`;
  }

  /** Takes over `command` when its turn comes. `ended` is called once the driver has its last packet. */
  follow(command: Command, call: Call, ended: () => void): void {
    const connection = this.#connection;
    const session = this.#session;
    const { execute } = command;
    const deliver = (packet?: Packet): boolean =>
      inContext(call.origin.context, () => execute.call(command, packet, connection));
    /** Takes the next packet, and says whether the step is over. */
    let receive: ((packet: Packet) => boolean) | undefined;
    let isOwnStep = false;
    let work: Work | undefined;
    let held: Packet | undefined;
    let isDelivered = false;
    let rows: (string | null)[][] | undefined;
    let stopDeadline: (() => void) | undefined;
    let isPaused = false;

    const end = (done: boolean): boolean => {
      this.#abandon = undefined;
      work?.return();
      stopDeadline?.();
      Reflect.deleteProperty(command, 'execute');
      ended();
      return done;
    };

    const isAnswered = (): boolean => held !== undefined && !session.mayResend;

    /** Gives the application its answer, if there is one, even though isowatch has more to ask. */
    const release = (): boolean => {
      if (isDelivered || !isAnswered()) return isDelivered;
      isDelivered = true;
      deliver(held);
      return true;
    };

    /** False if the driver refused to send it. */
    const send = (request: Request): boolean => {
      const { sql, statement } = command;
      command.next = held = undefined;
      // It has had its error, and has closed the connection.
      if (connection._closing && stopDeadline && !command.queryTimeout) return false;
      if (statement) command.statement = this.#shadows.get(this.#shadowKey(request.text)) ?? statement;
      else command.sql = request.text;
      try {
        if (deliver()) return false;
      } finally {
        if (statement) command.statement = statement;
        else command.sql = sql;
      }
      receive = (packet) => {
        const isLast = request.answer.receive(packet);
        if (isLast) held = copyOf(packet);
        else deliver(packet);
        return isLast;
      };
      return true;
    };

    /** The command's `timeout` starts over when the hold ends. */
    const pause = (hold: Hold): false => {
      const isTimed = Boolean(command.queryTimeout);
      if (isTimed) stopDeadline?.();
      [isPaused, isOwnStep, receive] = [true, true, undefined];
      hold(() => {
        if (!this.#abandon || connection._command !== command) return;
        if (isTimed) stopDeadline = startDeadline(command, release);
        connection.handlePacket();
      });
      return false;
    };

    const advance = (): boolean => {
      for (;;) {
        const step = work?.next(rows);
        rows = undefined;
        if (!step || step.done) {
          // If the application's callback throws, the driver fails the connection, and must not find the answer held.
          this.#abandon = undefined;
          return end(isDelivered || deliver(held));
        }
        const { value } = step;
        if (typeof value !== 'string' && 'hold' in value) return pause(value.hold);
        isOwnStep = typeof value === 'string' || 'prepare' in value;
        if (typeof value !== 'string' && 'answer' in value) return send(value) ? false : end(true);
        if (connection._closing) continue;
        if (typeof value === 'string') receive = this.#ask(value, (answered) => (rows = answered));
        else if (!this.prepare || (command.statement && !this.#open.has(command.statement.id))) continue;
        else if (!value.afresh && this.#shadows.get(this.#shadowKey(value.prepare))) {
          rows = [];
          continue;
        } else
          receive = this.#shadows.prepare(
            this.prepare,
            this.#shadowKey(value.prepare),
            value.prepare,
            () => (rows = []),
          );
        return false;
      }
    };

    const take = (packet: Packet): boolean => {
      const error = isOwnStep && !isAnswered() ? errorIn(packet) : undefined;
      if (error === undefined || !stopsStatement(error)) return receive?.(packet) ? advance() : false;
      // Unwatched, the application's statement would have been there to meet it.
      work?.return();
      session.stopped(error);
      return end(deliver(packet));
    };

    const follower: Command['execute'] = (packet) => {
      if (packet) return take(packet);
      if (isPaused) {
        isPaused = false;
        return advance();
      }
      const loading = parserLoading();
      if (loading) {
        // Left to the promise, an exception from the driver would become a rejection.
        void loading.then(() => nextTick(() => connection._command === command && connection.handlePacket()));
        return false;
      }
      const text = command.statement?.query ?? command.sql;
      // The statement's preparation failed.
      if (typeof text !== 'string' || ('parameters' in command && !command.statement)) return end(deliver());
      const parameters = command.statement ? (Array.isArray(command.parameters) ? command.parameters : []) : undefined;
      const untouchable = command._isFormattedForAnotherSqlMode?.(connection) === true;
      const displaced = command.statement !== undefined && (this.#homes.get(command.statement) ?? '') !== session.scope;
      const mayHoldSeveral = connection.config.multipleStatements === true;
      work = session.run({ text, parameters, untouchable, displaced, mayHoldSeveral }, call);
      stopDeadline = startDeadline(command, release);
      this.#abandon = () => {
        this.#abandon = undefined;
        work?.return();
        return release() && end(true);
      };
      return advance();
    };
    Object.defineProperty(command, 'execute', { value: follower, configurable: true, writable: true });
  }

  #ask(sql: string, answered: (rows: (string | null)[][] | undefined) => void): (packet: Packet) => boolean {
    const connection = this.#connection;
    const answer = new Answer('own');
    connection.constructor.createQuery(sql, undefined, undefined, {}).execute(undefined, connection);
    return (packet) => {
      if (!answer.receive(packet)) return false;
      const [result] = answer.results;
      this.#session.heard(result?.status);
      answered(
        result?.error === undefined ? (result?.rows ?? []).map((row) => row.map((value) => value ?? null)) : undefined,
      );
      return true;
    };
  }
}
