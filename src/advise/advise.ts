// Learns programs from a trace and predicts their anomalies.
import type { IgnoreList } from '../findings/finding.js';
import type { Level } from '../levels/levels.js';
import { CoverageLedger } from '../pipeline/coverage.js';
import type { TraceEvent } from '../trace/events.js';
import type { Advice } from './advice.js';

export interface AdviseOptions {
  level?: Level;
  ignore?: IgnoreList;
}

export class Adviser {
  readonly #ledger = new CoverageLedger();

  add(events: Iterable<TraceEvent>): void {
    for (const event of events) {
      if (event.type !== 'transaction') continue;
      this.#ledger.arrived(event);
      if (event.status === 'committed') this.#ledger.committed(event);
    }
  }

  finish({ level = 'ser' }: AdviseOptions = {}): Advice {
    return {
      level,
      predictions: [],
      transactions: [],
      observed: this.#ledger.transactions,
      coverage: this.#ledger.coverage(),
      limits: [],
      inconclusive: ['the trace was not analysed'],
      templates: [],
    };
  }
}
