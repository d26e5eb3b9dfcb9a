// The report on another tool's history, in the same shape as that on a trace.
import type { Finding, IgnoreList } from '../findings/finding.js';
import { breaks, type Report } from '../findings/report.js';
import { type Level, LEVELS } from '../levels/levels.js';
import { CoverageLedger } from '../pipeline/coverage.js';
import { decide, type Stage } from './decide.js';
import { factsOf } from './facts.js';
import { findingsOf } from './findings.js';
import type { History } from './history.js';
import { DEFAULT_BUDGET } from './search/budget.js';

export interface HistoryCheck {
  level: Level;
  ignoreSessions?: boolean;
  ignore?: IgnoreList;
  /** Steps of search for each level. */
  budget?: number;
  onProgress?: (stage: Stage) => void;
}

const byUrgency =
  (level: Level) =>
  (a: Finding, b: Finding): number =>
    Number(breaks(b, level)) - Number(breaks(a, level)) ||
    Number(a.status === 'ignored') - Number(b.status === 'ignored') ||
    b.violates.length - a.violates.length ||
    b.count - a.count;

export async function reportOn(recorded: History, options: HistoryCheck): Promise<Report> {
  const { level, ignoreSessions = false, ignore, budget = DEFAULT_BUDGET, onProgress = (): void => {} } = options;
  const { file, entries, skipped } = recorded;
  onProgress({ doing: 'indexing' });
  const facts = factsOf(recorded);
  const { levels, anomalies, complete } = await decide(facts, ignoreSessions, { budget, onProgress });
  const findings = findingsOf(anomalies, file, ignore).sort(byUrgency(level));

  const ledger = new CoverageLedger();
  const transactions = facts.nodes.length;
  const aborted = entries.filter(({ status }) => status === 'aborted').length;
  ledger.tally(
    transactions,
    aborted,
    facts.nodes.reduce((sum, { entry }) => sum + entry.ops.length, 0),
  );
  if (transactions + aborted < entries.length) ledger.gap('unknown-outcome', entries.length - transactions - aborted);
  if (!complete) ledger.gap('search-budget');

  const reasons: string[] = [];
  const undecided = LEVELS.filter((each) => levels[each] === 'inconclusive');
  if (undecided.length > 0) {
    const reason = `the search for an order of versions used up its ${budget.toLocaleString('en-US')} steps for ${undecided.join(', ')}; --search-budget raises them`;
    ledger.gap('search-budget', undecided.length, reason);
    if (undecided.includes(level)) reasons.push(reason);
  }
  const doubt = entries.length === 0 && skipped > 0 ? 'no transaction was recorded' : facts.ambiguity;
  if (doubt !== undefined) {
    for (const each of LEVELS) if (levels[each] === 'holds') levels[each] = 'inconclusive';
    reasons.push(doubt);
  }
  // A search stops at the first proof, so another kind of anomaly may lie behind an ignored one.
  const isOpen = facts.faults.length > 0 || facts.keys.some(({ open: versions }) => versions.length > 1);
  if (isOpen && levels[level] === 'violated' && !findings.some((finding) => breaks(finding, level)))
    ledger.gap(
      'search-budget',
      1,
      `ignored findings already violate ${level}, so no order of versions was sought that avoids others`,
    );

  const unusedIgnores = [...(ignore?.keys() ?? [])].filter(
    (each) => !findings.some(({ fingerprint }) => fingerprint === each),
  );
  return {
    level,
    levels,
    transactions,
    aborted,
    findings,
    coverage: ledger.coverage(),
    inconclusive: reasons,
    ...(unusedIgnores.length > 0 && { unusedIgnores }),
  };
}
