// The history of transactions: what is retained, and the graph over the committed part of it.
import type { Transaction } from '../trace/events.js';
import type { GapReason } from '../trace/gaps.js';
import type { InputError } from '../trace/input-error.js';
import type { CallSite, ConflictRecord } from '../trace/records.js';
import { AbortedRows } from './aborted-rows.js';
import { duplicateId } from './bad-input.js';
import { Conflicts, type Fault } from './conflicts.js';
import { type Excuse, Graph, Node, POSSIBLE } from './graph.js';
import type { Read } from './lanes.js';
import { OtherSources } from './other-sources.js';
import { Roster } from './roster.js';
import { Sessions, spanOf } from './sessions.js';
import { Uncommitted } from './uncommitted.js';
import { Values } from './values.js';
import { wallEnd, wallStart } from './wall-time.js';

/** A window of n transactions also holds at most n times this many touched items. */
const ITEMS_PER_TRANSACTION = 32;
const MAX_CLOCKS = 1000;

export interface HistoryOptions {
  ignoreSessions?: boolean;
  excuse?: Excuse;
  /** Counts a repeated id or version as a lost record, where the default is to throw an `InputError`. */
  lenient?: boolean;
  /** Lines are not in order of arrival, as they are live. So wall clocks tell which ones came too late for the window. */
  byWallTime?: boolean;
}

/** Told of what the history takes in, and of what it cannot account for. */
export interface Ledger {
  readonly recordsLost: boolean;
  committed(transaction: Transaction): void;
  dropped(count: number): void;
  gap(reason: GapReason, count?: number, sql?: string, site?: CallSite): void;
  /** The wall time up to which no record is missing. `last` says that sources still open will send no more. */
  completeUntil(last: boolean): number;
  /** Some po edges were left out. */
  sessionTooWide(): void;
}

export function sizeOf({ ops }: Transaction): number {
  let size = 0;
  for (const op of ops) size += op.kind === 'row-read' || op.kind === 'row-write' ? op.keys.length : 1;
  return size;
}

export class TransactionHistory {
  readonly graph: Graph;
  readonly #ledger: Ledger;
  readonly #ignoreSessions: boolean;
  readonly #refuse: (error: InputError) => void;
  readonly #conflicts: Conflicts;
  readonly #sessions: Sessions;
  readonly #uncommitted: Uncommitted;
  readonly #values: Values;
  readonly #otherSources: OtherSources;
  readonly #aborted = new AbortedRows((fault) => this.#faults.push(fault));
  readonly #roster = new Roster();
  /** Whatever their outcome, in order of arrival. */
  readonly #retained = new Map<string, Node>();
  /** Per clock, the latest end of a transaction that left the window. */
  readonly #horizons = new Map<string, number>();
  readonly #byWallTime: boolean;
  #wallHorizon = -Infinity;
  #arrivals = 0;
  #size = 0;
  #orphans: Read[] = [];
  #faults: Fault[] = [];

  constructor(ledger: Ledger, { ignoreSessions = false, excuse, lenient, byWallTime = false }: HistoryOptions) {
    this.#byWallTime = byWallTime;
    // V8 puts a function assigned straight to a field in old space, where it would keep each short-lived history alive.
    const refuse = (error: InputError): void => {
      if (!lenient) throw error;
      ledger.dropped(1);
    };
    this.#refuse = refuse;
    this.graph = new Graph(excuse, (edge) => this.#roster.holds(edge));
    this.#ledger = ledger;
    this.#ignoreSessions = ignoreSessions;
    this.#values = new Values(this.graph, this.#aborted, ({ sql, site }) =>
      ledger.gap('unmonitored-writer', 1, sql, site),
    );
    this.#conflicts = new Conflicts(this.graph, this.#values, this.#aborted, this.#refuse);
    this.#otherSources = new OtherSources(
      (conflict) => this.#conflicts.addSearch(conflict),
      ({ sql, site }) => ledger.gap('predicate', 1, sql, site),
    );
    this.#sessions = new Sessions(this.graph, () => ledger.sessionTooWide());
    this.#uncommitted = new Uncommitted(this.#conflicts);
  }

  get arrivals(): number {
    return this.#arrivals;
  }

  /** Takes one batch: its transactions, and the ids of the units that ended in it. */
  add(transactions: Transaction[], endedUnits: Iterable<string> = []): void {
    const committed: Node[] = [];
    for (const transaction of transactions) {
      const node = this.#retain(transaction);
      if (!node) continue;
      this.#roster.enrol(node);
      if (transaction.status === 'committed') {
        committed.push(node);
        continue;
      }
      this.#uncommitted.add(node);
      if (transaction.status === 'unknown') this.#values.mayHaveCommitted(transaction);
      else this.#aborted.addAborted(node);
      const hopeless = transaction.status === 'unknown' && !this.#uncommitted.undecided.has(node);
      if (hopeless) this.#ledger.gap('unknown-outcome');
    }
    this.#roster.end(endedUnits);
    this.#commit(committed);
    this.#takeFinishedWork();
  }

  /** Takes a conflict that its source has settled. */
  addConflict({ search: [readerId, place], write: [writerId, op, row], seen, effect, doubt }: ConflictRecord): void {
    const [reader, writer] = [this.#retained.get(readerId), this.#retained.get(writerId)];
    if (!reader || !writer) {
      // Otherwise it is another monitor's, or a lost record that is counted as such.
      if ((reader ?? writer) && this.#retained.size < this.#arrivals) this.#ledger.gap('outside-window');
      return;
    }
    const [searching, writing] = [reader.transactions[0]!, writer.transactions[0]!];
    if (searching.status !== 'committed' || writing.status !== 'committed') return;
    const [search, write] = [searching.ops[place], writing.ops[op]];
    if (search?.kind !== 'row-search' || write?.kind !== 'row-write') return this.#ledger.gap('internal-error');
    const key = write.keys[row];
    if (key === undefined || search.access.table.key !== write.access.table.key)
      return this.#ledger.gap('internal-error');
    this.#conflicts.addSearch({ reader, place, writer, write, key, seen, effect, doubt });
  }

  /** Concludes that no committed writer will come for the reads of transactions that arrived before `arrival`. */
  settle(arrival: number): void {
    this.#roster.settle(arrival);
    this.#takeFinishedWork();
    this.settleValues(arrival);
    const isDue = ({ node }: Read): boolean => node.arrival < arrival;
    // The lost record may be that committed writer.
    if (!this.#ledger.recordsLost) this.#commit(this.#uncommitted.promote(this.#orphans.filter(isDue)));
    const due = this.#orphans.filter(isDue);
    this.#orphans = this.#orphans.filter((read) => !isDue(read));
    for (const read of due) this.#settleRead(read);
  }

  /** Concludes that the transactions which arrived before `arrival` saw no row writer that is still to come. */
  settleValues(arrival: number): void {
    this.#values.conclude(arrival, this.#ledger.completeUntil(arrival === Infinity));
  }

  /** Nothing more will arrive. */
  finish(): void {
    this.settle(Infinity);
    for (const node of this.#uncommitted.undecided) this.#giveUpOn(node);
  }

  takeFaults(): Fault[] {
    return this.#faults.splice(0);
  }

  /** The arrival before which transactions must go. A quarter of slack lets one sweep pay for many of them. */
  overflow(window: number): number | undefined {
    let [count, size] = [this.#retained.size, this.#size];
    const capacity = Math.max(window, 1000) * ITEMS_PER_TRANSACTION;
    if (count <= window * 1.25 && size <= capacity * 1.25) return undefined;
    for (const node of this.#retained.values()) {
      if (count <= window && size <= capacity) return node.arrival;
      count--;
      size -= sizeOf(node.transactions[0]!);
    }
    return this.#arrivals;
  }

  evict(arrival: number): void {
    for (const node of this.#retained.values()) {
      if (node.arrival >= arrival) break;
      const transaction = node.transactions[0]!;
      node.evicted = true;
      this.#retained.delete(node.id);
      this.#size -= sizeOf(transaction);
      this.#giveUpOn(node);
      this.#raiseHorizon(transaction);
      this.#values.evicted(transaction);
      this.#conflicts.evicted(node);
    }
    this.#roster.evict(arrival);
    this.#aborted.sweep();
    for (const part of [this.graph, this.#conflicts, this.#sessions, this.#uncommitted, this.#otherSources])
      part.sweep();
  }

  #retain(transaction: Transaction): Node | undefined {
    const { id } = transaction;
    const twin = this.#retained.get(id)?.transactions[0];
    if (twin) return void this.#refuse(duplicateId(transaction, twin));
    const node = new Node(id, [transaction], this.#arrivals++);
    node.name = transaction.name;
    if (!this.#ignoreSessions) node.span = spanOf(transaction, node.arrival);
    this.#retained.set(id, node);
    this.#size += sizeOf(transaction);
    return node;
  }

  #commit(nodes: Node[]): void {
    for (const node of nodes) {
      const transaction = node.transactions[0]!;
      this.graph.add(node);
      this.#ledger.committed(transaction);
      if (this.#beganTooEarly(transaction)) this.#ledger.gap('outside-window');
    }
    const { faults, orphans } = this.#conflicts.add(nodes);
    for (const fault of faults) this.#faults.push(fault);
    for (const orphan of orphans) this.#orphans.push(orphan);
    this.#sessions.add(nodes);
  }

  #beganTooEarly(transaction: Transaction): boolean {
    const { source, start } = transaction;
    if (source.clock === undefined || start === undefined) return false;
    return start < (this.#horizons.get(source.clock) ?? -Infinity) || wallStart(transaction) < this.#wallHorizon;
  }

  #takeFinishedWork(): void {
    const finished = this.#roster.takeFinished();
    for (const { held } of finished) for (const edge of held) if (!edge.to.evicted) this.graph.link(edge);
    this.#otherSources.add(finished.map(({ members }) => members));
  }

  #settleRead(read: Read): void {
    const { op, item } = read;
    if (op.kind !== 'read' || item.at(op.version) || item.horizon === op.version) return;
    const everEvicted = this.#retained.size < this.#arrivals;
    const fault = op.version === 0 ? undefined : this.#uncommitted.dirtyRead(read);
    if (!fault) return this.#ledger.gap(everEvicted ? 'outside-window' : 'unknown-writer');
    if (this.#ledger.recordsLost || (item.horizon !== undefined && op.version < item.horizon)) {
      const reason = 'a record that was lost or has left the window may hold a committed write of this version';
      fault.edge.regrade(POSSIBLE, reason);
    }
    this.#faults.push(fault);
  }

  #giveUpOn(node: Node): void {
    if (this.#uncommitted.undecided.delete(node)) this.#ledger.gap('unknown-outcome');
  }

  #raiseHorizon(transaction: Transaction): void {
    const [{ clock }, { end }] = [transaction.source, transaction];
    if (clock === undefined || end === undefined) return;
    if (this.#byWallTime) this.#wallHorizon = Math.max(this.#wallHorizon, wallEnd(transaction));
    this.#horizons.set(clock, Math.max(end, this.#horizons.get(clock) ?? end));
    if (this.#horizons.size <= MAX_CLOCKS) return;
    // Clocks do not compare, so any other one may go.
    this.#horizons.delete(this.#horizons.keys().next().value!);
  }
}
