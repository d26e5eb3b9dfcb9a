// Lock records come apart from transactions. This puts each where it belongs among their acts.
import type { Transaction } from '../trace/events.js';
import type { LockRecord } from '../trace/records.js';
import type { Act, ActReader, Part } from './acts.js';

export interface Hold {
  acquire: LockRecord;
  release?: LockRecord;
  /** How many transactions outside units it was taken to cover. */
  covered: number;
}

export interface TimedPart {
  id: string;
  part: Part;
  start: number;
  end: number;
}

const MAX_HOLDS = 1000;
const RECENT = 64;
/** A lock held for longer, as by an elected leader, keeps no transactions of its own process apart. */
const MAX_COVERED = 4;

export function timed(transaction: Transaction, part: Part): TimedPart {
  const start = transaction.start ?? part.acts[0]?.time ?? 0;
  return { id: transaction.id, part, start, end: transaction.committing ?? transaction.end ?? start };
}

export class HeldLocks {
  #holds: Hold[] = [];

  add(lock: LockRecord): void {
    if (lock.action === 'acquire') {
      if (this.#holds.push({ acquire: lock, covered: 0 }) > MAX_HOLDS) this.#holds.shift();
      return;
    }
    for (const hold of this.#holds.toReversed()) {
      const { connection, name, target, until } = hold.acquire;
      if (hold.release || until !== 'release' || connection !== lock.connection || target !== lock.target) continue;
      if (lock.name !== undefined && lock.name !== name) continue;
      hold.release = lock;
      if (lock.name !== undefined) return;
    }
  }

  ofUnit(unit: string): Hold[] {
    return this.#take(({ acquire }) => acquire.unit === unit);
  }

  /** A transaction does not name its connection, so outside units a lock covers whatever ran while it was held. */
  ofTransaction({ id, start }: TimedPart): Hold[] {
    if (this.#holds.length === 0) return [];
    const own = this.#take(({ acquire }) => acquire.transaction === id);
    const around = this.#holds
      .slice(-RECENT)
      .filter(
        ({ acquire, release }) =>
          acquire.unit === undefined &&
          acquire.until === 'release' &&
          acquire.time <= start &&
          (release?.time ?? Infinity) > start,
      );
    return [...around.filter((hold) => hold.covered++ < MAX_COVERED), ...own];
  }

  #take(chosen: (hold: Hold) => boolean): Hold[] {
    const taken = this.#holds.filter(chosen);
    if (taken.length > 0) this.#holds = this.#holds.filter((hold) => !chosen(hold));
    return taken;
  }
}

/** The parts in the order of their first statements. A lock that was never released is released last. */
export function withLocks(transactions: TimedPart[], holds: Hold[], reader: ActReader): Part[] {
  const parts = [...transactions];
  const store = transactions.find(({ part }) => part.store !== 'redis')?.part.store ?? 'postgresql';
  const place = (act: Act, id: string | undefined, alone: boolean): void => {
    const acts = transactions.find((it) => it.id === id)?.part.acts;
    const later = acts?.findIndex(({ time }) => time > act.time) ?? -1;
    if (acts) acts.splice(later < 0 ? acts.length : later, 0, act);
    else if (alone) parts.push({ id: '', part: { store, acts: [act] }, start: act.time, end: act.time });
  };
  for (const { acquire, release } of holds) {
    const lasting = acquire.until === 'release';
    const lock = reader.lockAct(acquire, 'lock');
    place(lock, acquire.transaction, lasting);
    if (!lasting) continue;
    const unlock = reader.lockAct(release ?? { ...acquire, sql: '(the lock is released)', time: Infinity }, 'unlock');
    place({ ...unlock, values: lock.values }, release?.transaction, true);
  }
  const sent = ({ part, start }: TimedPart): number => part.acts[0]?.time || start;
  return parts.sort((a, b) => sent(a) - sent(b)).map(({ part }) => part);
}
