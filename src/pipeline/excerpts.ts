// The engine, applied to some of a history's transactions. ww, rw and po skip what is left out, so every edge is true.
import type { Graph } from '../dependencies/graph.js';
import { type HistoryOptions, type Ledger, TransactionHistory } from '../dependencies/transactions.js';
import type { Catalog } from '../findings/catalog.js';
import type { CycleSearch } from '../findings/search.js';
import type { Transaction } from '../trace/events.js';

const ignore = (): void => {};

export class Excerpts {
  readonly #ledger: Ledger;
  readonly #options: HistoryOptions;
  readonly #catalog: Catalog;
  readonly #searchIn: (graph: Graph) => CycleSearch;

  constructor(
    recordsLost: boolean,
    options: HistoryOptions,
    catalog: Catalog,
    searchIn: (graph: Graph) => CycleSearch,
  ) {
    // What an excerpt lacks is no gap in coverage.
    this.#ledger = {
      recordsLost,
      committed: ignore,
      dropped: ignore,
      gap: ignore,
      sessionTooWide: ignore,
      completeUntil: () => -Infinity,
    };
    this.#options = options;
    this.#catalog = catalog;
    this.#searchIn = searchIn;
  }

  findFaults(transactions: Transaction[]): void {
    const history = new TransactionHistory(this.#ledger, this.#options);
    history.add(transactions);
    history.finish();
    for (const fault of history.takeFaults()) this.#catalog.addFault(fault);
  }

  findCycles(batches: Iterable<Transaction[]>, window = Infinity): void {
    const history = new TransactionHistory(this.#ledger, this.#options);
    const search = this.#searchIn(history.graph);
    for (const batch of batches) {
      history.add(batch);
      search.run(history.graph.takeGrowth());
      const cut = history.overflow(window);
      if (cut === undefined) continue;
      history.settle(Infinity);
      history.takeFaults();
      history.evict(cut);
    }
  }
}
