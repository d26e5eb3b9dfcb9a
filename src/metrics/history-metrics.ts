import { createHash } from 'node:crypto';
import type { Counter, Gauge } from 'prom-client';
import { type Finding, KINDS, STATUSES } from '../findings/finding.js';
import { breaks, type Report } from '../findings/report.js';
import { BOUNDARIES, LEVELS, type Level, type Verdict } from '../levels/levels.js';
import { GAP_REASONS, type GapReason } from '../trace/gaps.js';
import type { Instruments } from './instruments.js';
import { type Labels, RecentFindings, Totals } from './tally.js';

const VERDICTS: Verdict[] = ['holds', 'violated', 'inconclusive'];
const REASONS = Object.keys(GAP_REASONS) as GapReason[];

export interface Reading {
  report: Report;
  lagSeconds: number;
  checking: boolean;
}

interface CounterDefinition {
  name: string;
  help: string;
  sets: Record<string, readonly string[]>;
  count(totals: Totals, report: Report): void;
}

const countersAt = (level: Level): CounterDefinition[] => [
  {
    name: 'isowatch_transactions_total',
    help: 'Transactions checked.',
    sets: { outcome: ['committed', 'aborted'] },
    count(totals, { transactions, aborted }) {
      totals.raise(transactions, { outcome: 'committed' });
      totals.raise(aborted, { outcome: 'aborted' });
    },
  },
  {
    name: 'isowatch_observed_statements_total',
    help: 'Statements observed in committed transactions.',
    sets: {},
    count: (totals, { coverage }) => totals.raise(coverage.statements),
  },
  {
    name: 'isowatch_anomalies_total',
    help: 'Anomalies found, at any level.',
    sets: { kind: KINDS, boundary: BOUNDARIES, status: STATUSES },
    count(totals, { findings }) {
      for (const { kind, boundary, status, count, fingerprint } of findings)
        totals.raise(count, { kind, boundary, status }, fingerprint);
    },
  },
  {
    name: 'isowatch_violations_total',
    help: 'Anomalies of status alert that break the chosen level.',
    sets: { level: [level], kind: KINDS },
    count(totals, { findings }) {
      for (const finding of findings)
        if (breaks(finding, level)) totals.raise(finding.count, { level, kind: finding.kind }, finding.fingerprint);
    },
  },
  {
    name: 'isowatch_unobserved_statements_total',
    help: 'Statements not observed, or only in part.',
    sets: { reason: REASONS },
    count(totals, { coverage }) {
      for (const reason of REASONS) totals.raise(coverage.unobserved[reason] ?? 0, { reason });
    },
  },
  {
    name: 'isowatch_dropped_records_total',
    help: 'Trace records lost before checking.',
    sets: {},
    count: (totals, { coverage }) => totals.raise(coverage.droppedRecords),
  },
];

/**
 * A count of 1 after a restart may be the old occurrence, restored, or a new one, counted from zero.
 * The transactions of the example tell which.
 */
function witnessOf({ example }: Finding): string {
  const ids = example.transactions.map(({ id }) => id).sort();
  return createHash('sha256').update(JSON.stringify(ids)).digest('hex').slice(0, 8);
}

/** Without the page's own query, which may hold its token: anyone may read the metrics. */
function linkTo({ fingerprint }: Finding, page: string, scope: Labels): string {
  const { origin, pathname } = new URL(page);
  const query = new URLSearchParams(scope).toString();
  return `${origin}${pathname.replace(/\/+$/, '')}/${query && `?${query}`}#finding-${fingerprint}`;
}

/** The metrics that every history has. `labelName`, if given, is the label that tells histories apart. */
export class HistoryMetrics {
  readonly #level: Level;
  readonly #labelName: string | undefined;
  readonly #counters: (CounterDefinition & { metric: Counter })[];
  readonly #gauges: Record<'levelState' | 'lag' | 'up' | 'finding', Gauge>;
  readonly #histories = new Map<string, { totals: Totals[]; recent: RecentFindings }>();

  constructor(instruments: Instruments, level: Level, labelName?: string) {
    this.#level = level;
    this.#labelName = labelName;
    const scope = labelName === undefined ? [] : [labelName];
    this.#counters = countersAt(level).map((counter) => ({
      ...counter,
      metric: instruments.counter(counter.name, counter.help, [...scope, ...Object.keys(counter.sets)]),
    }));
    const gauge = (name: string, help: string, ...labels: string[]): Gauge =>
      instruments.gauge(name, help, [...scope, ...labels]);
    this.#gauges = {
      levelState: gauge('isowatch_level_state', 'For each level, 1 on its current state.', 'level', 'state'),
      lag: gauge('isowatch_checking_lag_seconds', 'How far checking is behind the application.'),
      up: gauge('isowatch_checker_up', '1 while checking goes on, and 0 once it has failed or been closed.'),
      finding: gauge(
        'isowatch_finding_occurrences',
        'The count of each finding that breaks the chosen level.',
        'level',
        'kind',
        'fingerprint',
        'witness',
        'url',
      ),
    };
  }

  /** Replaces every series, so those of a history that is no longer among `readings` go away. */
  show(readings: ReadonlyMap<string, Reading>, page: string | undefined): void {
    for (const name of this.#histories.keys()) if (!readings.has(name)) this.#histories.delete(name);
    for (const { metric } of this.#counters) metric.reset();
    for (const gauge of Object.values(this.#gauges)) gauge.reset();
    for (const [name, reading] of readings) this.#showHistory(name, reading, page);
  }

  #showHistory(name: string, { report, lagSeconds, checking }: Reading, page: string | undefined): void {
    const history = this.#histories.get(name) ?? {
      totals: this.#counters.map(({ sets }) => new Totals(sets)),
      recent: new RecentFindings(),
    };
    this.#histories.set(name, history);
    const scope: Labels = this.#labelName === undefined ? {} : { [this.#labelName]: name };

    this.#counters.forEach(({ metric, count }, index) => {
      const totals = history.totals[index]!;
      count(totals, report);
      for (const { labels, value } of totals.series()) metric.inc({ ...scope, ...labels }, value);
    });
    const { levelState, lag, up, finding } = this.#gauges;
    for (const level of LEVELS) {
      for (const state of VERDICTS) levelState.set({ ...scope, level, state }, Number(report.levels[level] === state));
    }
    lag.set(scope, lagSeconds);
    up.set(scope, Number(checking));
    for (const each of history.recent.choose(report, this.#level)) {
      const { kind, fingerprint, count } = each;
      const link = page ? { url: linkTo(each, page, scope) } : {};
      finding.set({ ...scope, level: this.#level, kind, fingerprint, witness: witnessOf(each), ...link }, count);
    }
  }
}
