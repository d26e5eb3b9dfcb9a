// One socket: which commands get probes around them, and which belong together.
import { now } from '../../src/trace/clock.js';
import type { Call } from '../shared/captured.js';
import { openUnitOf } from '../shared/context.js';
import { Bracket, reportCommand, type Sent } from './bracket.js';
import { textOf, type Command, type Redis } from './driver.js';
import { isObserved, onlyReads, touchesData } from './effects.js';
import { countRead } from './lone-read.js';
import type { Reading } from './positions.js';
import { Probe, Prober, wireOf } from './prober.js';

const MOST_GUARDED_READS = 1000;
const UNPAIRING = new Set(['subscribe', 'psubscribe', 'ssubscribe', 'monitor']);

/** A redirected command may be answered on another socket before this one's probes are. */
const awaiting = new WeakMap<Command, Bracket>();

/** What is written before and after one command. The probes after it are queued once the driver has queued the command. */
export interface Additions {
  before: string;
  after: string;
  trailing: Probe[];
}

export class Line {
  readonly #redis: Redis;
  readonly #prober: Prober;
  /** Replies no longer pair off with commands. */
  #isUnpaired: boolean;
  /** The last command holds for the next one only, which must not be a probe. */
  #isPrefixed = false;
  #isInMulti = false;
  #multi: Bracket | undefined;
  #watch: { keys: Set<string>; call: Call; reads: Bracket[] } | undefined;

  constructor(redis: Redis) {
    const { stream, condition } = (this.#redis = redis);
    this.#prober = new Prober(redis);
    this.#isUnpaired = Boolean(condition?.subscriber);
    stream.prependOnceListener('close', () => this.#closed());
  }

  /** The driver is writing `command`. */
  writing(command: Command, call: Call): Additions | undefined {
    awaiting.delete(command);
    const name = command.name.toLowerCase();
    const sent: Sent = { name, command, call, database: this.#redis.condition?.select ?? 0 };
    const isWatched = call.observers.length > 0;
    const mayProbe = isWatched && !this.#isUnpaired && !this.#isPrefixed && this.#redis.status === 'ready';
    const option = name === 'client' ? textOf(command.args[0]).toLowerCase() : '';
    this.#isPrefixed = name === 'asking' || option === 'caching';
    this.#isUnpaired ||= UNPAIRING.has(name) || option === 'reply';
    if (this.#isInMulti) return this.#inMulti(sent);
    if (mayProbe && this.#needsNoProbes(sent)) return undefined;
    const isWanted = mayProbe && (name === 'multi' || isObserved(name));
    const questions = isWanted ? this.#prober.choose() : undefined;
    if (name === 'multi') {
      this.#isInMulti = true;
      this.#multi = questions && new Bracket(call, questions, true);
      return this.#multi && { before: this.#lead(this.#multi, call), after: '', trailing: [] };
    }
    if (name === 'watch') this.#watched(sent);
    if (name === 'unwatch' || name === 'reset') this.#unwatched();
    if (!questions) return void (isWanted ? reportCommand(sent, this.#prober.obstacle) : this.#unobserved(sent));
    const bracket = new Bracket(call, questions, false);
    bracket.commands.push(sent);
    this.#guard(bracket, sent);
    return this.#trail(bracket, sent, this.#lead(bracket, call));
  }

  /** Outside units and sessions, a GET can only fall between two writes whose order is known, so it needs no probes. */
  #needsNoProbes(sent: Sent): boolean {
    const { context } = sent.call.origin;
    const { history } = this.#prober;
    if (sent.name !== 'get' || this.#watch || context?.unit || context?.session !== undefined || !history) return false;
    countRead(sent, history);
    return true;
  }

  #unobserved(sent: Sent): void {
    const { name, command, call } = sent;
    if (call.observers.length === 0 || !touchesData(name, command)) return;
    const isScript = /^(eval|evalsha|fcall)(_ro)?$/.test(name);
    reportCommand(sent, isScript ? 'function' : 'unsupported-statement');
    const unit = isScript ? openUnitOf(call.origin.context)?.id : undefined;
    if (unit === undefined) return;
    const [time, sql, { site }] = [now(), `${name.toUpperCase()} ?`, call.origin];
    for (const observer of call.observers) observer.script({ type: 'script', time, sql, site, unit });
  }

  /** A probe in here would be queued, and show in EXEC's reply. */
  #inMulti(sent: Sent): Additions | undefined {
    const [bracket, { name }] = [this.#multi, sent];
    // These are refused at once, and have no place in that reply.
    if (name === 'multi' || name === 'watch') return undefined;
    if (name !== 'exec' && name !== 'discard' && name !== 'reset') {
      const isKnown = bracket && isObserved(name);
      bracket?.commands.push(isKnown ? sent : undefined);
      return isKnown ? undefined : void this.#unobserved(sent);
    }
    [this.#isInMulti, this.#multi] = [false, undefined];
    if (name === 'exec' && bracket && !this.#isUnpaired) {
      if (this.#watch && this.#watch.call.origin.context === bracket.context)
        bracket.guarded = this.#watch.reads.splice(0);
      this.#unwatched();
      return this.#trail(bracket, sent, '');
    }
    if (name === 'exec') bracket?.abandon('unsupported-statement');
    return void this.#unwatched();
  }

  #watched({ command, call }: Sent): void {
    this.#watch ??= { keys: new Set(), call, reads: [] };
    for (const key of command.getKeys()) this.#watch.keys.add(textOf(key));
  }

  #unwatched(): void {
    for (const read of this.#watch?.reads ?? []) read.release();
    this.#watch = undefined;
  }

  #guard(bracket: Bracket, { name, command, call }: Sent): void {
    const watch = this.#watch;
    if (!watch || watch.call.origin.context !== call.origin.context) return;
    // A write outside MULTI is not guarded, and neither are the reads that it rests on.
    if (!onlyReads(name) || watch.reads.length >= MOST_GUARDED_READS) {
      for (const read of watch.reads.splice(0)) read.release();
    } else if (command.getKeys().every((key) => watch.keys.has(textOf(key)))) {
      bracket.waits = true;
      watch.reads.push(bracket);
    }
  }

  #lead(bracket: Bracket, call: Call): string {
    const probes = this.#prober.probes(bracket.questions.toReversed(), bracket.before, call);
    for (const probe of probes) this.#redis.commandQueue.push({ command: probe });
    return wireOf(probes);
  }

  #trail(bracket: Bracket, { command, call }: Sent, before: string): Additions {
    bracket.sent();
    const { resolve } = command;
    const listening = (reply: unknown): void => {
      if (awaiting.get(command) === bracket) bracket.answered(reply);
      resolve.call(command, reply);
    };
    command.resolve = listening;
    awaiting.set(command, bracket);
    const after: Reading = {};
    const trailing = this.#prober.probes(bracket.questions, after, call, (error) => {
      if (command.resolve === listening) command.resolve = resolve;
      try {
        const placement = this.#prober.place(bracket.before, after);
        if (placement && !error) bracket.complete(placement);
        else bracket.abandon(error ? 'unknown-outcome' : this.#prober.obstacle);
      } catch {
        bracket.abandon('internal-error');
      }
    });
    return { before, after: wireOf(trailing), trailing };
  }

  /** The driver is about to sort out its queue and resend it, and must find only the application's commands there. */
  #closed(): void {
    const { commandQueue } = this.#redis;
    const items = commandQueue.toArray();
    commandQueue.clear();
    for (const item of items) {
      if (item.command instanceof Probe && item.command.prober === this.#prober)
        item.command.reject(new Error('closed'));
      else commandQueue.push(item);
    }
    this.#unwatched();
  }
}
