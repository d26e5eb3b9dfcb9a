import { Counter, Gauge, Registry } from 'prom-client';

/** A registry whose metrics are all brought up to date by one call of `refresh` per scrape. */
export class Instruments {
  readonly registry = new Registry();
  readonly #collect: () => Promise<void>;

  constructor(refresh: () => Promise<void>) {
    let refreshing: Promise<void> | undefined;
    this.#collect = () => (refreshing ??= refresh().finally(() => (refreshing = undefined)));
  }

  gauge(name: string, help: string, labelNames: string[] = []): Gauge {
    return new Gauge({ name, help, labelNames, registers: [this.registry], collect: this.#collect });
  }

  counter(name: string, help: string, labelNames: string[] = []): Counter {
    return new Counter({ name, help, labelNames, registers: [this.registry], collect: this.#collect });
  }
}
