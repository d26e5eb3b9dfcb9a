import type { Level } from '../levels/levels.js';
import type { Table } from '../trace/events.js';
import type { Kind, Scope } from './finding.js';

const SNAPSHOT =
  'Read everything in one statement, or in one transaction at REPEATABLE READ. On MySQL, writes and locking reads bypass its snapshot.';
const SERIALIZABLE = 'run every transaction involved at SERIALIZABLE and retry on a serialization failure or deadlock';
const ONE_COPY = 'Read from the primary, or wait until the replica or cache has caught up';

const FIXES: Record<Kind, string> = {
  'dirty-read': 'Read at READ COMMITTED or above, and share a value only after its transaction has committed.',
  'intermediate-read': 'Commit the writes together, and read at READ COMMITTED or above.',
  'internal-inconsistency':
    'Send all statements of a transaction over one connection, past any cache. If they already are, suspect the store or whatever wrote the trace.',
  'unwritten-read':
    'Check that the history is whole and that the store was empty when it began. If both are so, the store made the value up.',
  'duplicate-element': 'Look for a client, proxy or replica that retries a write which has already taken effect.',
  'incompatible-order': 'Look for two primaries at once, or a failover that lost writes which had been read.',
  'write-cycle':
    'Make the writes in one transaction that holds its locks until it commits, and take the locks in one order.',
  'circular-flow': 'Make the reads and writes in one transaction, so that neither side sees the other half done.',
  'non-repeatable-read':
    'Read the row once and keep the value, lock it with SELECT … FOR UPDATE, or use REPEATABLE READ.',
  'fractured-read': SNAPSHOT,
  'own-write-missed': `${ONE_COPY} with the session's last write.`,
  'causality-violation': `${SNAPSHOT} Across replicas or caches, read related data from the same one.`,
  'store-buffering': `${ONE_COPY}, so that a read follows every write that has been confirmed.`,
  'long-fork': `${SNAPSHOT} Across replicas, have all readers use the same one.`,
  'lost-update':
    'Compute the new value in the UPDATE (SET n = n + 1), read with SELECT … FOR UPDATE, or check a version column in the WHERE clause. REPEATABLE READ with a retry also prevents it on PostgreSQL, but not on MySQL.',
  'write-skew': `Lock the rows that the decision rests on with SELECT … FOR UPDATE, state the rule as a constraint, or ${SERIALIZABLE}.`,
  'read-only-anomaly': `Have the writer lock the rows that it reads, or ${SERIALIZABLE}, the read-only one too.`,
  phantom: `Add a unique constraint (or an exclusion constraint on PostgreSQL), lock a parent row or take an advisory lock (GET_LOCK on MySQL) before searching, or ${SERIALIZABLE}.`,
  cycle: `Lock the rows that were read stale with SELECT … FOR UPDATE, or ${SERIALIZABLE}.`,
};

const ONE_TRANSACTION =
  "The unit's statements ran in separate transactions: a lock or an isolation level helps only once they share one.";

/** Their fixes hold for any store. */
const LAG: Kind[] = ['own-write-missed', 'store-buffering'];
const ON_REDIS =
  'Read and write in one step: with a command such as INCR, MGET or SET NX, a script, or WATCH, MULTI and EXEC with a retry. With replicas, read related keys from the primary.';
const ACROSS_STORES =
  'No transaction spans both stores. Before reading the database, WATCH a version key that every writer raises after its commit, and fill the cache in MULTI. An expiry only limits how long a stale value lives.';

/** The usual fix. `stores` are those of the cycle's rows. */
export function fixFor(kind: Kind, scope: Scope, broken: Level[], stores: Table['store'][]): string {
  if (stores.includes('redis') && !LAG.includes(kind)) return stores.includes(undefined) ? ACROSS_STORES : ON_REDIS;
  const parts = [FIXES[kind]];
  if (kind === 'cycle' && broken.includes('si'))
    parts.push("Snapshot isolation (PostgreSQL's REPEATABLE READ, not MySQL's) also forbids this cycle.");
  if (kind === 'phantom' && broken.includes('si'))
    parts.push(
      "One snapshot for the whole transaction (PostgreSQL's REPEATABLE READ; on MySQL only for plain SELECTs) also forbids this one.",
    );
  if (scope === 'unit') parts.push(ONE_TRANSACTION);
  return parts.join(' ');
}
