import type { Reading } from '../metrics/metrics.js';
import { causeOf } from '../trace/printable.js';
import { History, type HistorySettings, type Tenure } from './history.js';
import { pause } from './pause.js';
import { Trouble } from './trouble.js';

const RETRY_MS = 1000;

/** The histories that this collector checks now. */
export class Histories {
  readonly #settings: HistorySettings;
  readonly #open = new Map<string, History>();
  readonly #troubles = new Set<Trouble>();
  #refusedEarlier = 0;

  constructor(settings: HistorySettings) {
    this.#settings = settings;
  }

  /** Keeps a history open, with `collect` feeding it, until the tenure ends. It never rejects. */
  async keep(name: string, tenure: Tenure, collect: (history: History) => Promise<void>): Promise<void> {
    const trouble = new Trouble(this.#settings.say, `history ${name} is open again`);
    this.#troubles.add(trouble);
    for (; !tenure.signal.aborted; await pause(RETRY_MS, tenure.signal)) {
      if (!tenure.valid) continue;
      await this.#attempt(name, tenure, trouble, collect).catch((error: unknown) =>
        trouble.begin(`cannot check history ${name} in ${this.#settings.store}: ${causeOf(error)}`),
      );
    }
    this.#troubles.delete(trouble);
  }

  async read(): Promise<Map<string, Reading>> {
    const names = [...this.#open.keys()].sort();
    const readings = await Promise.all(names.map((name) => this.#open.get(name)!.read()));
    return new Map(readings.map((reading, index) => [names[index]!, reading]));
  }

  health(): { storeBytes: number; storeWritable: boolean; refusedRecords: number } {
    const open = [...this.#open.values()];
    return {
      storeBytes: open.reduce((sum, history) => sum + history.storedBytes, 0),
      storeWritable: open.every(({ writable }) => writable) && ![...this.#troubles].some(({ present }) => present),
      refusedRecords: open.reduce((sum, history) => sum + history.refusedRecords, this.#refusedEarlier),
    };
  }

  async #attempt(
    name: string,
    tenure: Tenure,
    trouble: Trouble,
    collect: (history: History) => Promise<void>,
  ): Promise<void> {
    const failed = new AbortController();
    const history = new History(name, this.#settings, {
      signal: AbortSignal.any([tenure.signal, failed.signal]),
      get valid() {
        return tenure.valid;
      },
    });
    try {
      await history.open();
      this.#open.set(name, history);
      trouble.end();
      await collect(history);
    } finally {
      failed.abort();
      this.#open.delete(name);
      this.#refusedEarlier += history.refusedRecords;
      await history.close();
    }
  }
}
