// Counts what was checked and what was not.
import { sameStatement } from '../dependencies/story.js';
import type { Ledger } from '../dependencies/transactions.js';
import { wallEnd } from '../dependencies/wall-time.js';
import type { Coverage, Gap } from '../findings/report.js';
import type { Access, Source, TraceEvent, Transaction } from '../trace/events.js';
import { GAP_REASONS, type GapReason } from '../trace/gaps.js';
import type { CallSite } from '../trace/records.js';

const MAX_GAPS = 500;
const MAX_SOURCES = 10_000;
const MAX_TABLES = 10_000;
const MAX_CLOCKS = 100;

export class CoverageLedger implements Ledger {
  transactions = 0;
  aborted = 0;
  #recorded = false;
  #statements = 0;
  #dropped = 0;
  #sessionTooWide = false;
  #secret: string | undefined;
  readonly #totals: Coverage['unobserved'] = {};
  readonly #gaps = new Map<string, Gap>();
  /** Whether each recording process has ended. Its parts can come in any order. */
  readonly #sources = new Map<string, boolean>();
  /** The wall time at which each one's latest transaction ended. */
  readonly #lastHeard = new Map<string, number>();
  /** By table, the clocks of the transactions whose views go by the clock. */
  readonly #clocks = new Map<string, Set<string | undefined>>();
  readonly #expectsLosses: boolean;

  /** `expectsLosses`: records are missing, which will be counted only at the end. */
  constructor(expectsLosses = false) {
    this.#expectsLosses = expectsLosses;
  }

  get recordsLost(): boolean {
    return this.#dropped > 0;
  }

  completeUntil(last: boolean): number {
    if (this.recordsLost || this.#expectsLosses || this.#totals['secret-mismatch']) return -Infinity;
    const cutShort = last ? [...this.#lastHeard].filter(([id]) => !this.#sources.get(id)) : [];
    return cutShort.reduce((earliest, [, time]) => Math.min(earliest, time), Infinity);
  }

  /** Takes what a trace says of its own completeness, and passes over other events. */
  note(event: TraceEvent): void {
    if (event.type === 'begin') this.#began(event.source);
    else if (event.type === 'end' && event.source.id !== undefined) this.#remember(event.source.id, true);
    else if (event.type === 'gap') this.gap(event.reason, event.count, event.sql, event.site);
    else if (event.type === 'dropped') this.dropped(event.count);
  }

  arrived(transaction: Transaction): void {
    const { status, source } = transaction;
    this.#recorded = true;
    if (source.id !== undefined && this.#sources.has(source.id))
      this.#lastHeard.set(source.id, Math.max(wallEnd(transaction), this.#lastHeard.get(source.id) ?? -Infinity));
    if (status === 'aborted') this.aborted++;
  }

  committed({ ops, committing, source }: Transaction): void {
    this.transactions++;
    ops.forEach((op, index) => {
      if (index === 0 || !sameStatement(ops[index - 1], op)) this.#statements++;
      if (committing !== undefined && 'access' in op) this.#touched(op.access, source);
    });
  }

  /** Counts transactions that did not arrive one by one. */
  tally(committed: number, aborted: number, statements: number): void {
    this.#recorded = true;
    this.transactions += committed;
    this.aborted += aborted;
    this.#statements += statements;
  }

  dropped(count: number): void {
    this.#dropped += count;
  }

  gap(reason: GapReason, count = 1, sql?: string, site?: CallSite): void {
    this.#totals[reason] = (this.#totals[reason] ?? 0) + count;
    const key = sql === undefined ? reason : `${reason} ${sql}`;
    const gap = this.#gaps.get(key);
    if (gap) gap.count += count;
    else if (sql === undefined || this.#gaps.size < MAX_GAPS) {
      const about = { ...(sql !== undefined && { statement: sql }), ...(site && { site }) };
      this.#gaps.set(key, { reason, explanation: GAP_REASONS[reason], count, ...about });
    }
  }

  sessionTooWide(): void {
    this.#sessionTooWide = true;
    this.gap('search-budget');
  }

  finish(): void {
    for (const ended of this.#sources.values()) if (!ended) this.gap('unfinished-trace');
  }

  /** Why the absence of a violation would mean nothing. */
  doubts(): string[] {
    const doubts: string[] = [];
    if (!this.#recorded) doubts.push('no transaction was recorded');
    if (this.recordsLost) doubts.push(`${this.#dropped} ${this.#dropped === 1 ? 'record was' : 'records were'} lost`);
    if (this.#sessionTooWide)
      doubts.push('a session ran too many transactions at once for all of its order to be checked');
    return doubts;
  }

  coverage(): Coverage {
    return {
      statements: this.#statements,
      unobserved: { ...this.#totals },
      gaps: Array.from(this.#gaps.values(), (gap) => ({ ...gap })).sort((a, b) => b.count - a.count),
      droppedRecords: this.#dropped,
    };
  }

  #began({ id, secret }: Source): void {
    if (id !== undefined && this.#sources.has(id)) return;
    if (id !== undefined) this.#remember(id, false);
    this.#secret ??= secret;
    if (secret !== undefined && secret !== this.#secret) this.gap('secret-mismatch');
  }

  /** Counts each further clock once for each table. */
  #touched({ table, sql, site }: Access, { clock }: Source): void {
    let clocks = this.#clocks.get(table.key);
    if (clocks?.has(clock)) return;
    if (clocks) this.gap('other-host', 1, sql, site);
    else this.#clocks.set(table.key, (clocks = new Set()));
    if (clocks.add(clock).size > MAX_CLOCKS) clocks.delete(clocks.values().next().value);
    if (this.#clocks.size > MAX_TABLES) this.#clocks.delete(this.#clocks.keys().next().value!);
  }

  #remember(id: string, ended: boolean): void {
    this.#sources.set(id, ended);
    if (this.#sources.size <= MAX_SOURCES) return;
    // Forget the oldest tenth at once, keeping those still running unless there is nothing else.
    const ids = [...this.#sources].sort(([, a], [, b]) => Number(b) - Number(a));
    for (const [old] of ids.slice(0, MAX_SOURCES / 10)) {
      this.#sources.delete(old);
      this.#lastHeard.delete(old);
    }
  }
}
