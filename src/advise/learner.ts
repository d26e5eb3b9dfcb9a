// Sorts runs into kinds and keeps, for each kind, only what held in all of its runs.
import type { Scope } from '../findings/finding.js';
import type { Transaction } from '../trace/events.js';
import type { LockRecord } from '../trace/records.js';
import { ActReader, patternOf, type Act, type Part } from './acts.js';
import { HeldLocks, timed, withLocks, type TimedPart } from './held-locks.js';
import { collapse } from './loops.js';

export const MAX_KINDS = 2000;
const MAX_ROLES = 50_000;
const MAX_ACTS = 200;
const MAX_OPEN_UNITS = 10_000;
const MAX_UNIT_TRANSACTIONS = 2000;
const MAX_KEYS = 100_000;
const SAMPLES = 32;

type Values = (string | undefined)[];

/** Its slots are the values of its acts, in order. */
export class Path {
  instances = 0;
  name: string | undefined;
  /** The first run, with `absent` as in every run and `listsMore` as in any. */
  readonly parts: Part[];
  readonly acts: Act[];
  readonly scope: Scope;
  readonly samples: Values[] = [];
  /** For each slot, the first that had its value in every run. */
  leaders: number[] = [];
  readonly varies: boolean[] = [];

  constructor(parts: Part[], scope: Scope, name: string | undefined) {
    this.parts = parts;
    this.acts = parts.flatMap((part) => part.acts);
    this.scope = scope;
    this.name = name;
  }

  add(values: Values): void {
    const [first = values] = this.samples;
    if (this.instances++ === 0) this.leaders = values.map(() => 0);
    if (this.samples.length < SAMPLES) this.samples.push(values);
    let split = false;
    values.forEach((value, slot) => {
      const leader = this.leaders[slot]!;
      if (value === undefined || value !== first[slot]) this.varies[slot] = true;
      if (leader !== slot && (value === undefined || value !== values[leader])) split = true;
    });
    if (!split) return;
    const firsts = new Map<string, number>();
    this.leaders = values.map((value, slot) => {
      if (value === undefined) return slot;
      const group = `${this.leaders[slot]} ${value}`;
      if (!firsts.has(group)) firsts.set(group, slot);
      return firsts.get(group)!;
    });
  }
}

export class Learner {
  /** Runs that were too long, or of one kind too many. */
  skipped = 0;
  readonly #reader = new ActReader();
  readonly #locks = new HeldLocks();
  readonly #paths = new Map<string, Path>();
  readonly #numbers = new Map<Path, number>();
  readonly #units = new Map<string, TimedPart[]>();
  /** Redis has no tables. Acts that ever touched the same key are taken to share one. */
  readonly #firstUsers = new Map<string, string>();
  readonly #families = new Map<string, string>();

  addTransaction(transaction: Transaction): void {
    if (this.#reader.size > MAX_ROLES) return void this.skipped++;
    const part = timed(transaction, this.#reader.partOf(transaction));
    const { unit, name } = transaction;
    if (unit === undefined)
      return this.#learn(withLocks([part], this.#locks.ofTransaction(part), this.#reader), 'transaction', name);
    const parts = this.#units.get(unit) ?? [];
    if (parts.length < MAX_UNIT_TRANSACTIONS) parts.push(part);
    else this.skipped++;
    this.#units.set(unit, parts);
    if (this.#units.size > MAX_OPEN_UNITS) this.closeUnit(this.#units.keys().next().value!);
  }

  addLock(lock: LockRecord): void {
    this.#locks.add(lock);
  }

  closeUnit(id: string, name?: string): void {
    const [parts, holds] = [this.#units.get(id), this.#locks.ofUnit(id)];
    this.#units.delete(id);
    if (parts) this.#learn(withLocks(parts, holds, this.#reader), 'unit', name);
  }

  finish(): Path[] {
    for (const id of this.#units.keys()) this.closeUnit(id);
    return [...this.#paths.values()];
  }

  /** Names the set of Redis keys that an act, counted through its path, draws from. */
  familyOf(path: Path, act: number): string {
    return this.#root(`${this.#numbers.get(path)}.${act}`);
  }

  #root(user: string): string {
    let root = user;
    while (this.#families.has(root)) root = this.#families.get(root)!;
    if (root !== user) this.#families.set(user, root);
    return root;
  }

  #learn(run: Part[], scope: Scope, name: string | undefined): void {
    const parts = collapse(run);
    if (parts.length === 0) return;
    let signature: string = scope;
    const acts = parts.flatMap((part) => part.acts);
    for (const part of parts) {
      signature += `|${part.isolation}${part.snapshotIsolation ? '+' : ''}`;
      for (const { role, columns, empty } of part.acts) {
        signature += ` ${role.id}`;
        if (role.type === 'search') signature += `(${columns.join()})${role.access!.locking && empty ? '!' : ''}`;
        else signature += `/${columns.length}`;
      }
    }
    let path = this.#paths.get(signature);
    if (!path) {
      if (this.#paths.size >= MAX_KINDS || acts.length > MAX_ACTS) return void this.skipped++;
      path = new Path(parts, scope, name ?? (parts[0]!.store === 'core' ? acts[0]!.role.shape : undefined));
      this.#paths.set(signature, path);
      this.#numbers.set(path, this.#numbers.size);
    }
    const values: Values = [];
    acts.forEach((act, index) => {
      values.push(...act.values);
      const first = path.acts[index]!;
      if (!act.absent) first.absent &&= false;
      if (act.listsMore) first.listsMore = true;
      if (act.row !== undefined && act.role.access?.table.store)
        this.#used(act.row, `${this.#numbers.get(path)}.${index}`);
    });
    path.add(values);
  }

  #used(key: string, user: string): void {
    // Only a key in clear has a colon, and then its pattern shows its kin.
    const pattern = key.includes(':') && /\d/.test(key) ? patternOf(key) : key;
    const first = this.#firstUsers.get(pattern);
    if (first === undefined) {
      if (this.#firstUsers.size < MAX_KEYS) this.#firstUsers.set(pattern, user);
      return;
    }
    const [a, b] = [this.#root(first), this.#root(user)];
    if (a !== b) this.#families.set(b, a);
  }
}
