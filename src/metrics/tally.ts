// What the metrics of one history remember from scrape to scrape.
import type { Finding } from '../findings/finding.js';
import { breaks, type Report } from '../findings/report.js';
import type { Level } from '../levels/levels.js';

const MAX_FINDING_SERIES = 100;

export type Labels = Record<string, string>;

/** Running totals by labels. A total that falls, as when a status changes, takes nothing back. */
export class Totals {
  readonly #series = new Map<string, { labels: Labels; value: number }>();
  readonly #highest = new Map<string, number>();

  /** Every combination of the values starts at zero, since a series that first appears at 1 shows no increase. */
  constructor(sets: Record<string, readonly string[]>) {
    const combinations = Object.entries(sets).reduce<Labels[]>(
      (partial, [name, values]) => partial.flatMap((labels) => values.map((value) => ({ ...labels, [name]: value }))),
      [{}],
    );
    for (const labels of combinations) this.#series.set(Object.values(labels).join(' '), { labels, value: 0 });
  }

  raise(total: number, labels: Labels = {}, contributor = ''): void {
    const key = Object.values(labels).join(' ');
    const series = this.#series.get(key);
    const rise = total - (this.#highest.get(`${contributor} ${key}`) ?? 0);
    if (!series || !(rise > 0)) return;
    this.#highest.set(`${contributor} ${key}`, total);
    series.value += rise;
  }

  series(): Iterable<{ labels: Labels; value: number }> {
    return this.#series.values();
  }
}

/** Chooses the findings that get a series of their own: of those that break the level, the latest to occur. */
export class RecentFindings {
  #seen = new Map<string, { finding: Finding; rose: number }>();
  #turn = 0;

  choose({ findings }: Report, level: Level): Finding[] {
    const before = this.#seen;
    this.#seen = new Map();
    this.#turn++;
    for (const finding of findings) {
      if (!breaks(finding, level)) continue;
      const last = before.get(finding.fingerprint);
      const rose = last && finding.count <= last.finding.count ? last.rose : this.#turn;
      this.#seen.set(finding.fingerprint, { finding: { ...finding }, rose });
    }
    const latest = [...this.#seen.values()].sort((a, b) => b.rose - a.rose);
    return latest.slice(0, MAX_FINDING_SERIES).map(({ finding }) => finding);
  }
}
