import asyncHooks, { AsyncLocalStorage } from 'node:async_hooks';
import { randomBytes } from 'node:crypto';
import { now } from '../../src/trace/clock.js';
import { InputError } from '../../src/trace/input-error.js';
import { untilDone } from './until-done.js';

/** Whoever opened a unit whose end no function marks. */
export interface Owner {
  /** Whether new work may still join. */
  admits(): boolean;
  /** Some of the work is done. */
  released(): void;
}

/** One request or job. */
export interface Unit {
  readonly id: string;
  name: string;
  readonly start: number;
  /** Its own function or request has not finished. */
  running: boolean;
  /** Its own function, and each of its queries and transactions still under way. At 0 the unit is over. */
  holds: number;
  owner: Owner | undefined;
  readonly whenOver: Map<object, () => void>;
}

/** A session. Its id is cleared when its work is over, so that the timers which it left behind are in none. */
export interface Declared {
  id: string | undefined;
}

export interface Context {
  readonly unit?: Unit;
  readonly session?: string;
  /** A library is sending one batch for several units or sessions, so it belongs to none. */
  readonly isShared?: boolean;
  readonly declared?: Declared;
}

class Scope implements Context {
  readonly unit: Unit | undefined;
  readonly declared: Declared | undefined;

  constructor(held: Unit | undefined, declared: Declared | undefined) {
    this.unit = held;
    this.declared = declared;
  }

  get session(): string | undefined {
    return this.declared?.id;
  }
}

interface SharedState {
  storage: AsyncLocalStorage<Context | undefined>;
  /** Until a unit or session exists the storage stays off: on Node 20 it slows every promise. */
  used: boolean;
  prefix: string;
  count: number;
  /** The first copy's clock. A later copy may have been loaded under fake timers. */
  now(): number;
}

// Kept on a core module, which every copy of isowatch and every Jest sandbox shares. Their globals differ.
const STATE = Symbol.for('isowatch.context.1');
if (!(STATE in asyncHooks)) {
  const value: SharedState = {
    storage: new AsyncLocalStorage(),
    used: false,
    prefix: randomBytes(6).toString('base64url'),
    count: 0,
    now,
  };
  Object.defineProperty(asyncHooks, STATE, { value });
}
const state: SharedState = Reflect.get(asyncHooks, STATE);

/** An id for a transaction or unit, unique across processes. */
export const nextId = (): string => `${state.prefix}.${++state.count}`;

export const currentContext = (): Context | undefined => (state.used ? state.storage.getStore() : undefined);

/** Restores isowatch's context alone, so the application's own AsyncLocalStorage sees no change. */
export const inContext = <Result>(context: Context | undefined, work: () => Result): Result =>
  state.used ? state.storage.run(context, work) : work();

/** False while no unit or session has ever been declared, when there is no context to lose. */
export const contextsInUse = (): boolean => state.used;

export const contextOf = (held: Unit | undefined, declared: Declared | undefined): Context => new Scope(held, declared);

export function enter<Result>(context: Context | undefined, work: () => Result): Result {
  state.used = true;
  return state.storage.run(context, work);
}

export const openUnit = (name: string, owner?: Owner): Unit => ({
  id: nextId(),
  name,
  start: state.now(),
  running: true,
  holds: 1,
  owner,
  whenOver: new Map(),
});

/** Timers and listeners inherit a unit that is long over; that one is not returned. */
export function openUnitOf(context: Context | undefined): Unit | undefined {
  const found = context?.unit;
  return found?.holds && found.owner?.admits() !== false ? found : undefined;
}

/** Keeps the context's unit open, if it still is. */
export function holdUnit(context: Context | undefined): Unit | undefined {
  const held = openUnitOf(context);
  if (held) held.holds++;
  return held;
}

export function releaseUnit(held: Unit): void {
  if (--held.holds > 0) return held.owner?.released();
  for (const notify of held.whenOver.values()) notify();
  held.whenOver.clear();
  // A timer can keep the unit for ever, and must not keep its request too.
  held.owner = undefined;
}

function runScoped<Result>(context: Context, work: () => Result, done: (awaited: boolean) => void): Result {
  return untilDone(work, { inside: (step) => enter(context, step), outside: keepContext, done });
}

function keepContext(): <Result>(step: () => Result) => Result {
  const context = currentContext();
  return (step) => inContext(context, step);
}

function checkWork(caller: string, work: unknown): void {
  if (typeof work !== 'function') throw new InputError(`${caller}() takes a function as its second argument`);
}

/**
 * Groups the statements of one request or job, so that races between whole requests are found.
 * Returns what `work` returns. Inside another unit it joins that one.
 */
export function unit<Result>(name: string, work: () => Result): Result {
  checkWork('unit', work);
  const outer = currentContext();
  // A unit that only waits for its last callback is not joined: that callback often starts the next job.
  const joined = outer?.unit?.running ? holdUnit(outer) : undefined;
  const held = joined ?? openUnit(String(name));
  return runScoped(contextOf(held, outer?.declared), work, () => {
    if (!joined) held.running = false;
    releaseUnit(held);
  });
}

/** Declares that transactions begun inside `work` belong to one user or client, who may expect them in order. */
export function session<Result>(id: string | number | bigint, work: () => Result): Result {
  checkWork('session', work);
  // A missing id must not put every anonymous caller in one session.
  const declared: Declared = { id: id === undefined || id === null || id === '' ? undefined : String(id) };
  return runScoped(contextOf(currentContext()?.unit, declared), work, (awaited) => {
    // Only a promise tells when the work is over.
    if (awaited) declared.id = undefined;
  });
}
