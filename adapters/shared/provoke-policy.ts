// Which statements are held: those that come between a read and a write of one transaction or unit.
import type { Guide, Named, ProvokeSettings } from '../../src/trace/provoke-settings.js';
import { statementCache } from './bounded-cache.js';
import type { CapturedOp, CapturedTransaction } from './captured.js';
import type { Unit } from './context.js';
import { secretHasher, type Hasher } from './hasher.js';
import { Holds } from './provoke-holds.js';
import { RedisProvocation } from './provoke-redis.js';
import { SqlProvocation } from './provoke-sql.js';
import type { Hold } from './provoke.js';

const HOLDS_PER_COURSE = 3;
const READS_KEPT = 200;
/** A Redis read is held this often before it has been seen to lead to a write. */
const TRIALS = 2;

export interface Read extends Named {
  /** The rows or the question, in a form that is equal for a rival. */
  rows: string;
}

/** What one transaction or unit has done so far. */
export interface Course {
  /** Since its last hold. */
  reads: Read[];
  holds: number;
  /** Whatever has a lock on its behalf. */
  lockers: Set<unknown>;
  /** Ends the hold on a Redis reply. */
  release?: () => void;
}

const isCommand = ({ sql }: Named): boolean => /^[A-Z._]+ \?$/.test(sql);
/** A Redis command's text says too little, so its line counts too. */
const nameOf = (named: Named): string => (isCommand(named) ? `${named.sql} ${named.site?.line}` : named.sql);
const matches = (wanted: Named, met: Named): boolean =>
  wanted.site ? nameOf(wanted) === nameOf(met) : wanted.sql === met.sql;

function readOf(op: CapturedOp): Read[] {
  const { table, sql, locking } = op.access;
  if (locking || table.store || /^(insert|update|delete|replace)\b/i.test(sql)) return [];
  if (op.kind === 'search') return [{ sql, rows: `${table.key} ${op.asked()}` }];
  return op.kind === 'read' ? [{ sql, rows: `${table.key} ${op.keys.toSorted().join()}` }] : [];
}

export class Provoker {
  readonly redis = new RedisProvocation(this);
  readonly #holds: Holds;
  readonly #guides: Guide[] | undefined;
  readonly #hash: Hasher;
  readonly #courses = new WeakMap<Unit | CapturedTransaction, Course>();
  /** How many of a transaction's operations are in its course. */
  readonly #noted = new WeakMap<CapturedTransaction, number>();
  readonly #connections = new WeakMap<object, SqlProvocation>();
  readonly #trialsLeft = statementCache<number>();

  constructor(settings: ProvokeSettings, guides: Guide[] | undefined, secret: string) {
    this.#holds = new Holds(settings);
    this.#guides = guides;
    this.#hash = secretHasher(secret);
  }

  sql(connection: object): SqlProvocation {
    let known = this.#connections.get(connection);
    if (!known) this.#connections.set(connection, (known = new SqlProvocation(this)));
    return known;
  }

  courseOf(owner: Unit | CapturedTransaction): Course {
    let course = this.#courses.get(owner);
    if (!course) this.#courses.set(owner, (course = { reads: [], holds: 0, lockers: new Set() }));
    return course;
  }

  /** Takes in what a transaction has read, while it is open and when it has ended. */
  note(transaction: CapturedTransaction): Course {
    const course = this.courseOf(transaction.unit ?? transaction);
    try {
      for (const read of transaction.ops.slice(this.#noted.get(transaction)).flatMap(readOf)) this.read(course, read);
    } catch {
      // A fault here must cost no more than a hold.
    }
    this.#noted.set(transaction, transaction.ops.length);
    return course;
  }

  read({ reads }: Course, read: Read): void {
    if (this.#guides && !this.#guides.some((guide) => matches(guide.read, read))) return;
    if (reads.push(read) > READS_KEPT) reads.shift();
  }

  /** With `isLastChance`, the statements take a lock, after which the predicted write could not be held. */
  beforeWrite(course: Course, writes: Named[], isLastChance: boolean, obstacle?: 'lock' | 'timeout'): Hold | undefined {
    const isWanted = (guide: Guide): boolean =>
      course.reads.some((read) => matches(guide.read, read)) &&
      (isLastChance || writes.some((write) => matches(guide.write, write)));
    if (this.#guides && !this.#guides.some(isWanted)) return undefined;
    return this.#hold(course, writes[0]?.sql ?? '', obstacle);
  }

  /**
   * Requests share a Redis connection, so a rival's read would queue behind a held write.
   * For a write to Redis, what is held is the answer to the read before it.
   */
  afterRead(course: Course, obstacle?: 'lock' | 'timeout'): Hold | undefined {
    const read = course.reads.at(-1);
    if (!read) return undefined;
    if (this.#guides) {
      if (!this.#guides.some((guide) => matches(guide.read, read) && isCommand(guide.write))) return undefined;
    } else {
      const trials = this.#trialsLeft.get(nameOf(read)) ?? (isCommand(read) ? TRIALS : 0);
      if (trials === 0) return undefined;
      this.#trialsLeft.set(nameOf(read), trials - 1);
    }
    const { reads } = course;
    const hold = this.#hold(course, read.sql, obstacle);
    // They are still there to learn from, and for a write to SQL.
    course.reads = reads;
    return hold;
  }

  wroteToRedis({ reads }: Course): void {
    const read = reads.at(-1);
    if (read) this.#trialsLeft.set(nameOf(read), Infinity);
  }

  #hold(course: Course, statement: string, obstacle: 'lock' | 'timeout' | undefined): Hold | undefined {
    const { reads } = course;
    if (reads.length === 0) return undefined;
    course.reads = [];
    if (course.lockers.size > 0 || obstacle) return this.#holds.count(obstacle ?? 'lock');
    if (++course.holds > HOLDS_PER_COURSE) return this.#holds.count('budget');
    const rows = [...new Set(reads.map((read) => read.rows))].toSorted().join('\0');
    return this.#holds.start(statement, Buffer.from(this.#hash('rival', rows)).toString('hex'));
  }
}
