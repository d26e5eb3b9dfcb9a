// One history under check: events go in by the batch, and findings and a report come out.
import { excuseFor } from '../dependencies/excuses.js';
import { EXCUSED, type Graph, type Growth } from '../dependencies/graph.js';
import { type HistoryOptions, TransactionHistory } from '../dependencies/transactions.js';
import { ownWriteMissed, UnitHistory } from '../dependencies/units.js';
import { Catalog } from '../findings/catalog.js';
import { type Finding, type IgnoreList, type Scope, STATUSES } from '../findings/finding.js';
import { breaks, type Report } from '../findings/report.js';
import { CycleSearch } from '../findings/search.js';
import { type Level, LEVELS, type Verdict } from '../levels/levels.js';
import { Verdicts } from '../levels/verdicts.js';
import type { PackedHistory } from '../sieve/packed-history.js';
import type { TraceEvent, Transaction } from '../trace/events.js';
import type { ConflictRecord } from '../trace/records.js';
import { CoverageLedger } from './coverage.js';
import { Excerpts } from './excerpts.js';
import { SIEVE_LIMITS, type SieveLimits, sift } from './sift.js';

export interface CheckOptions extends HistoryOptions {
  level: Level;
  /** Transactions retained. Without it all are, as for files. */
  window?: number;
  /** For files: once their weight is above this, they pass through that window. `holes`: some files are missing. */
  spill?: { above: number; window: number; holes?: boolean };
  ignore?: IgnoreList;
  sieve?: SieveLimits;
  /** Told what share of a long search for cycles is done. */
  onProgress?: (share: number) => void;
}

/** Empty batches, about ten seconds of them, after which a quiet history expects no more late writers. */
const LATENESS = 100;

interface Sorted {
  transactions: Transaction[];
  conflicts: ConflictRecord[];
  unitNames: Map<string, string>;
}

export class Checker {
  readonly #options: CheckOptions;
  readonly #ledger: CoverageLedger;
  readonly #verdicts = new Verdicts();
  readonly #catalog: Catalog;
  /** How many transactions had arrived at each of the latest empty batches. */
  readonly #pauses: number[] = [];
  readonly #transactions: TransactionHistory;
  readonly #search: CycleSearch;
  #units: { history: UnitHistory; search: CycleSearch } | undefined;
  #hint: Report['hint'];

  constructor(options: CheckOptions) {
    this.#options = { excuse: excuseFor, lenient: options.window !== undefined, ...options };
    this.#ledger = new CoverageLedger(options.window !== undefined && options.spill?.holes);
    this.#catalog = new Catalog(this.#verdicts, () => this.#ledger.gap('search-budget'), options.ignore);
    this.#transactions = new TransactionHistory(this.#ledger, this.#options);
    this.#search = this.#searchIn(this.#transactions.graph, 'transaction');
  }

  /** `last` says that nothing will follow these events. */
  step(events: TraceEvent[], last: boolean): void {
    const history = this.#transactions;
    const { transactions, conflicts, unitNames } = this.#sort(events);
    history.add(transactions, unitNames.keys());
    for (const conflict of conflicts) history.addConflict(conflict);
    const { window } = this.#options;
    const cut = last || window === undefined ? undefined : history.overflow(window);
    // Waiting ends halfway through the window, while the neighbours of what waited are still there.
    const due = cut === undefined ? undefined : (cut + history.arrivals) / 2;
    if (last) history.finish();
    else if (due !== undefined) history.settle(due);
    else if (events.length === 0 && this.#pauses.push(history.arrivals) > LATENESS)
      history.settleValues(this.#pauses.shift()!);
    for (const fault of history.takeFaults()) this.#catalog.addFault(fault);
    const growth = history.graph.takeGrowth();
    this.#search.run(growth);
    this.#stepUnits(growth, unitNames, due, last);
    if (last) this.#ledger.finish();
    if (cut === undefined) return;
    history.evict(cut);
    this.#units?.history.evict(cut);
  }

  /** Checks a whole history, once its other events have been taken. */
  sift(packed: PackedHistory): void {
    const { sieve: limits = SIEVE_LIMITS, ignoreSessions = false, onProgress } = this.#options;
    const searchIn = (graph: Graph): CycleSearch => this.#searchIn(graph, 'transaction');
    const excerpts = new Excerpts(this.#ledger.recordsLost, { ignoreSessions }, this.#catalog, searchIn);
    sift(packed, { ledger: this.#ledger, verdicts: this.#verdicts, excerpts, limits, ignoreSessions, onProgress });
  }

  takeFresh(): Finding[] {
    return this.#inOrder(this.#catalog.takeFresh());
  }

  report(): Report {
    const inconclusive = this.#ledger.doubts();
    const unusedIgnores = this.#catalog.unusedIgnores();
    const verdict = (level: Level): Verdict => {
      if (this.#verdicts.isBroken(level, EXCUSED)) return 'violated';
      return inconclusive.length > 0 ? 'inconclusive' : 'holds';
    };
    return {
      level: this.#options.level,
      levels: Object.fromEntries(LEVELS.map((level) => [level, verdict(level)])) as Report['levels'],
      transactions: this.#ledger.transactions,
      aborted: this.#ledger.aborted,
      findings: this.#inOrder(this.#catalog.list()),
      coverage: this.#ledger.coverage(),
      inconclusive,
      ...(unusedIgnores.length > 0 && { unusedIgnores }),
      ...(this.#hint && { hint: this.#hint }),
    };
  }

  #sort(events: TraceEvent[]): Sorted {
    const conflicts: ConflictRecord[] = [];
    const transactions: Transaction[] = [];
    const unitNames = new Map<string, string>();
    for (const event of events) {
      switch (event.type) {
        case 'transaction':
          this.#ledger.arrived(event);
          transactions.push(event);
          break;
        case 'conflict':
          conflicts.push(event);
          break;
        case 'unit':
          unitNames.set(event.id, event.name);
          break;
        case 'hint':
          this.#hint = event.hint;
          break;
        default:
          this.#ledger.note(event);
      }
    }
    return { transactions, conflicts, unitNames };
  }

  #stepUnits(growth: Growth, names: Map<string, string>, due: number | undefined, last: boolean): void {
    let gained = growth;
    if (!this.#units) {
      if (growth.nodes.every(({ transactions }) => transactions[0]!.unit === undefined)) return;
      const history = new UnitHistory(this.#ledger, this.#options.excuse);
      this.#units = { history, search: this.#searchIn(history.graph, 'unit') };
      const { nodes } = this.#transactions.graph;
      gained = { nodes, edges: nodes.flatMap(({ out }) => out) };
    }
    for (const edge of gained.edges) {
      const cycle = ownWriteMissed(edge);
      if (cycle) this.#catalog.addCycle(cycle, 'transaction');
    }
    const { history, search } = this.#units;
    history.add(gained, names, last);
    if (due !== undefined) history.settle(due);
    search.run(history.graph.takeGrowth());
  }

  #searchIn(graph: Graph, scope: Scope): CycleSearch {
    return new CycleSearch(graph, this.#verdicts, {
      found: (cycle) => this.#catalog.addCycle(cycle, scope),
      outOfBudget: () => this.#ledger.gap('search-budget'),
    });
  }

  #inOrder(findings: Finding[]): Finding[] {
    const { level } = this.#options;
    return findings.sort(
      (a, b) =>
        Number(breaks(b, level)) - Number(breaks(a, level)) ||
        STATUSES.indexOf(a.status) - STATUSES.indexOf(b.status) ||
        Number(a.kind === 'cycle') - Number(b.kind === 'cycle') ||
        b.count - a.count ||
        a.fingerprint.localeCompare(b.fingerprint),
    );
  }
}
