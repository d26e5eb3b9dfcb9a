// One SQL connection under `--provoke`: the locks that it has, and the moments at which it can be held.
import type { Footprint } from '../sql/footprint.js';
import type { Call, CapturedTransaction } from './captured.js';
import type { Course, Provoker } from './provoke-policy.js';
import type { Hold } from './provoke.js';

/** The part of either adapter's execution that matters here. */
interface Planned {
  statement: { sql: string } | undefined;
  plan: { footprint: Footprint } | undefined;
  gaps: string[];
}

export interface Sending {
  text: string;
  executions: Planned[];
  call: Call;
  transaction: CapturedTransaction | undefined;
  /** The locks that the text takes will outlast it. */
  keepsLocks: boolean;
}

// These go by the text, so that they cover statements without a plan. A match in a string only costs a hold.
const TRANSACTION_LOCK =
  /advisory_xact_lock|(^|;|\*\/)\s*lock\b|\bfor\s+(no\s+key\s+|key\s+)?(update|share)\b|\block\s+in\s+share\b/i;
const NAMED_LOCK = /\b(pg_(try_)?advisory_lock(_shared)?|get_lock)\s*\(/gi;
const NAMED_UNLOCK = /\b(pg_advisory_unlock(_shared)?|release_lock)\s*\(/gi;
const UNLOCK_ALL = /\b(pg_advisory_unlock_all|release_all_locks)\s*\(|\bdiscard\s+all\b/i;
/** MySQL's outlasts the transaction. PostgreSQL's is spelled without the plural. */
const TABLE_LOCK = /(^|;)\s*lock\s+tables\b/i;
const TABLE_UNLOCK = /(^|;)\s*unlock\s+tables?\b/i;
/** What these statements write or lock is not known. */
const OPAQUE = new Set(['function', 'unparsed', 'unsupported-statement', 'unknown-table', 'copy', 'truncate']);

const writes = ({ plan, statement }: Planned): boolean =>
  plan ? plan.footprint.writes.length > 0 : /^(insert|update|delete|replace|merge)\b/i.test(statement?.sql ?? '');
const mayLock = (planned: Planned): boolean => writes(planned) || planned.gaps.some((gap) => OPAQUE.has(gap));
const countOf = (pattern: RegExp, text: string): number => text.match(pattern)?.length ?? 0;

export class SqlProvocation {
  readonly #provoker: Provoker;
  #hasRowLocks = false;
  #hasTableLocks = false;
  #namedLocks = 0;
  /** The unit for which it took its locks. That one's other connections are not held either. */
  #lockedFor: Course | undefined;
  #readsBefore: unknown;
  #hasTimeout = false;
  #release: (() => void) | undefined;

  constructor(provoker: Provoker) {
    this.#provoker = provoker;
  }

  get #obstacle(): 'lock' | 'timeout' | undefined {
    return this.#isLocked ? 'lock' : this.#hasTimeout ? 'timeout' : undefined;
  }

  get #isLocked(): boolean {
    return this.#hasRowLocks || this.#hasTableLocks || this.#namedLocks > 0;
  }

  /** A timer is running that cannot be stopped for a hold. */
  timed(): void {
    this.#hasTimeout = true;
    this.release();
  }

  release(): void {
    this.#release?.();
  }

  before({ text, executions, call, transaction, keepsLocks }: Sending): Hold | undefined {
    const course = transaction ? this.#provoker.note(transaction) : this.#unitOf(call);
    const written = executions.filter(writes).flatMap(({ statement }) => statement ?? []);
    const takesLocks = keepsLocks && (written.length > 0 || TRANSACTION_LOCK.test(text));
    if (!course || (written.length === 0 && !takesLocks)) return undefined;
    return this.#keep(this.#provoker.beforeWrite(course, written, takesLocks, this.#obstacle));
  }

  sent({ text, executions, call }: Sending): void {
    this.#hasRowLocks ||= executions.some(mayLock) || TRANSACTION_LOCK.test(text);
    this.#hasTableLocks = TABLE_LOCK.test(text) || (this.#hasTableLocks && !TABLE_UNLOCK.test(text));
    const named = this.#namedLocks + countOf(NAMED_LOCK, text) - countOf(NAMED_UNLOCK, text);
    this.#namedLocks = UNLOCK_ALL.test(text) ? 0 : Math.max(0, named);
    const course = this.#unitOf(call);
    this.#readsBefore = course?.reads.at(-1);
    if (this.#isLocked && !this.#lockedFor) (this.#lockedFor = course)?.lockers.add(this);
  }

  /** At its transaction's level, plain reads take locks too. */
  readUnderLock(call: Call): void {
    this.#hasRowLocks = true;
    if (!this.#lockedFor) (this.#lockedFor = this.#unitOf(call))?.lockers.add(this);
  }

  /** The server has answered, and the driver does not know yet. */
  answered(call: Call, isInTransaction: boolean, mayHold = true): Hold | undefined {
    if (isInTransaction) return undefined;
    this.#hasRowLocks = false;
    if (!this.#isLocked) this.#unlock();
    const course = this.#unitOf(call);
    if (!mayHold || !course || course.reads.at(-1) === this.#readsBefore) return undefined;
    return this.#keep(this.#provoker.afterRead(course, this.#obstacle));
  }

  /** The connection is gone, or has started over. */
  reset(): void {
    this.#hasRowLocks = this.#hasTableLocks = false;
    this.#namedLocks = 0;
    this.#unlock();
    this.release();
  }

  #unlock(): void {
    this.#lockedFor?.lockers.delete(this);
    this.#lockedFor = undefined;
  }

  #unitOf({ origin }: Call): Course | undefined {
    const unit = origin.context?.unit;
    return unit?.holds ? this.#provoker.courseOf(unit) : undefined;
  }

  #keep(hold: Hold | undefined): Hold | undefined {
    return hold && ((resume) => (this.#release = hold(resume)));
  }
}
