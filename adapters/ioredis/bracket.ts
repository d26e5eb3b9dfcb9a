// One command, or one MULTI … EXEC, between two readings of the server's position.
import { types } from 'node:util';
import { now } from '../../src/trace/clock.js';
import type { GapReason } from '../../src/trace/gaps.js';
import { report, type Call, type CapturedOp } from '../shared/captured.js';
import { holdUnit, nextId, releaseUnit, type Context, type Unit } from '../shared/context.js';
import type { Command } from './driver.js';
import { effectsOf, isNothing, REFUSED, type Effect } from './effects.js';
import { Keyspace } from './keyspace.js';
import type { Placement, Reading } from './positions.js';
import type { Questions } from './prober.js';

const ROWS_PER_COMMAND = 1000;

export interface Sent {
  name: string;
  command: Command;
  call: Call;
  database: number;
}

/** A name that is not a plain word may be anything that the application passed to `call`. */
export const reportCommand = ({ name, call }: Pick<Sent, 'name' | 'call'>, reason: GapReason): void =>
  report(call, reason, /^[a-z._]{1,30}$/.test(name) ? `${name.toUpperCase()} ?` : undefined);

/** The server replicates only what changed something. These are recorded as writes even if they did not. */
const mayBeIdle = (name: string, reply: unknown): boolean =>
  /^(del|unlink|getdel|zadd)$/.test(name) && isNothing(reply);

export class Bracket {
  /** Everything between MULTI and EXEC, or the one command. Those that are not observed only keep their places. */
  readonly commands: (Sent | undefined)[] = [];
  /** Reads under WATCH, which stand or fall with this EXEC. */
  guarded: Bracket[] = [];
  /** A read under WATCH is not recorded until it is known what became of it. */
  waits = false;
  readonly questions: Questions;
  readonly before: Reading = {};
  /** Absent after an error, which changes nothing. */
  answer: { reply: unknown } | undefined;
  readonly #call: Call;
  readonly #isMulti: boolean;
  readonly #start = now();
  #end = 0;
  #unit: Unit | undefined;
  #ops: CapturedOp[] = [];

  constructor(call: Call, questions: Questions, isMulti: boolean) {
    this.questions = questions;
    this.#call = call;
    this.#isMulti = isMulti;
  }

  get context(): Context | undefined {
    const { context } = this.#call.origin;
    // Callers that share a connection can fall into each other's MULTI.
    return this.commands.every((sent) => !sent || sent.call.origin.context === context) ? context : undefined;
  }

  /** Its last command is on its way. */
  sent(): void {
    this.#unit = holdUnit(this.context);
  }

  answered(reply: unknown): void {
    this.answer = { reply };
    this.#end = now();
  }

  abandon(reason: GapReason): void {
    for (const sent of this.commands) if (sent) reportCommand(sent, reason);
    for (const read of this.guarded) read.release();
    this.#letGo();
  }

  complete(placement: Placement): void {
    const { answer } = this;
    const isRefused = this.#isMulti && !Array.isArray(answer?.reply);
    const replies: unknown[] = this.#isMulti && Array.isArray(answer?.reply) ? answer.reply : [answer?.reply];
    for (const [place, sent] of answer ? this.commands.entries() : []) {
      if (!sent || types.isNativeError(replies[place])) continue;
      if (isRefused) this.#add(sent, placement, place, REFUSED);
      else
        this.#add(
          sent,
          placement,
          place,
          effectsOf(sent.name, sent.command, replies[place]),
          mayBeIdle(sent.name, replies[place]),
        );
    }
    if (!isRefused) this.#ops.unshift(...this.guarded.flatMap((read) => read.#ops));
    if (!this.waits)
      this.#record(isRefused ? this.#start : Math.min(this.#start, ...this.guarded.map((read) => read.#start)));
    this.#letGo();
  }

  /** No EXEC came of its WATCH, so it was a plain read. */
  release(): void {
    this.waits = false;
    if (this.#ops.length === 0) return;
    this.sent();
    this.#record(this.#start);
    this.#letGo();
  }

  #add(sent: Sent, placement: Placement, place: number, effects: Effect[] | undefined, isIdle = false): void {
    if (!effects) return reportCommand(sent, 'unsupported-statement');
    const keyspace = Keyspace.of(placement.history, sent.database);
    const [{ site }, time] = [sent.call.origin, this.#start + place / 1000];
    const range = isIdle ? placement.idleWrite : placement.write;
    for (const effect of effects) {
      const access = keyspace.access(sent.name, effect);
      const keys = effect.rows.length > 1 ? [...new Set(effect.rows)].slice(0, ROWS_PER_COMMAND) : effect.rows;
      if (effect.rows.length > ROWS_PER_COMMAND) reportCommand(sent, 'too-many-rows');
      if (effect.mode === 'refused') this.#ops.push({ kind: 'refusal', access, site, time });
      else if (keys.length === 0) continue;
      else if (effect.mode === 'read') this.#ops.push({ kind: 'read', access, site, time, view: placement.read, keys });
      else if (!range) reportCommand(sent, 'replica');
      else {
        const rows = keys.map((key) => ({ key, old: undefined, new: null }));
        this.#ops.push({ kind: 'write', access, site, time, ...range, rows });
      }
    }
  }

  #record(start: number): void {
    const ops = this.#ops;
    if (ops.length === 0) return;
    const status = ops.every(({ kind }) => kind === 'refusal') ? 'aborted' : 'committed';
    const [id, end, unit, session] = [nextId(), this.#end, this.#unit, this.context?.session];
    for (const observer of this.#call.observers) {
      observer.transaction({
        id,
        status,
        ops,
        start,
        committing: undefined,
        end,
        unit,
        session,
        xid: undefined,
        isolation: undefined,
      });
    }
  }

  #letGo(): void {
    if (this.#unit) releaseUnit(this.#unit);
    this.#unit = undefined;
  }
}
