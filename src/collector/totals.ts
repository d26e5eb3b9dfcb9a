// Adds what a checker has found since it started to what was known before.
import { STATUSES, type Finding, type IgnoreList } from '../findings/finding.js';
import { breaks, type Coverage, type Gap, type Report } from '../findings/report.js';
import { LEVELS, type Level, type Verdict } from '../levels/levels.js';
import type { GapReason } from '../trace/gaps.js';

const MAX_FINDINGS = 2000;
const MAX_GAPS = 1000;
/** The doubts that follow from counts, and so are worked out again from the totals. */
const COUNTED_DOUBT = /^no transaction was recorded$|^\d+ records? (was|were) lost$/;

export interface Judgement {
  level: Level;
  ignore?: IgnoreList;
}

type Counts = Omit<Report, 'level' | 'levels'>;

const NOTHING: Counts = {
  transactions: 0,
  aborted: 0,
  findings: [],
  coverage: { statements: 0, unobserved: {}, gaps: [], droppedRecords: 0 },
  inconclusive: [],
};

const isProven = ({ status, example }: Finding): boolean =>
  status === 'ignored' ? example.edges.every(({ proven }) => proven) : status !== 'possible';

const findingKey = (finding: Finding): string =>
  `${finding.fingerprint} ${finding.status === 'benign' ? 'benign' : isProven(finding)}`;

const gapKey = ({ reason, statement }: Gap): string => `${reason} ${statement ?? ''}`;

const rise = (now = 0, before = 0): number => Math.max(0, now - before);

/** The ignore file may have changed since the finding was saved. */
function rejudged(finding: Finding, ignore?: IgnoreList): Finding {
  const accepted = finding.status === 'benign' ? undefined : ignore?.get(finding.fingerprint);
  if (accepted !== undefined) return { ...finding, status: 'ignored', reason: accepted };
  if (finding.status !== 'ignored') return finding;
  if (isProven(finding)) return { ...finding, status: 'alert', reason: undefined };
  return { ...finding, status: 'possible', reason: 'an edge of the cycle is not proven' };
}

function addUp<Item extends { count: number }>(
  [saved, replayed, current]: [Item[], Item[], Item[]],
  keyOf: (item: Item) => string,
  choose: (old: Item, fresh: Item) => Item = (old) => old,
): Item[] {
  const totals = new Map(saved.map((item) => [keyOf(item), item]));
  const before = new Map(replayed.map((item) => [keyOf(item), item.count]));
  for (const item of current) {
    const key = keyOf(item);
    const [old, gain] = [totals.get(key), rise(item.count, before.get(key))];
    if (gain > 0) totals.set(key, { ...(old ? choose(old, item) : item), count: (old?.count ?? 0) + gain });
  }
  return [...totals.values()];
}

function totalFindings(lists: [Finding[], Finding[], Finding[]], { level, ignore }: Judgement): Finding[] {
  const all = addUp(lists, findingKey, (old, fresh) => (old.violates.length > fresh.violates.length ? old : fresh));
  const keys = new Set(all.map(findingKey));
  return all
    .filter((finding) => isProven(finding) || !keys.has(`${finding.fingerprint} true`))
    .map((finding) => rejudged(finding, ignore))
    .sort(
      (a, b) =>
        Number(breaks(b, level)) - Number(breaks(a, level)) ||
        STATUSES.indexOf(a.status) - STATUSES.indexOf(b.status) ||
        Number(a.kind === 'cycle') - Number(b.kind === 'cycle') ||
        b.count - a.count ||
        a.fingerprint.localeCompare(b.fingerprint),
    )
    .slice(0, MAX_FINDINGS);
}

function totalCoverage(saved: Coverage, replayed: Coverage, current: Coverage): Coverage {
  const unobserved = { ...saved.unobserved };
  for (const reason of Object.keys(current.unobserved) as GapReason[]) {
    const gain = rise(current.unobserved[reason], replayed.unobserved[reason]);
    if (gain > 0) unobserved[reason] = (unobserved[reason] ?? 0) + gain;
  }
  const gaps = addUp([saved.gaps, replayed.gaps, current.gaps], gapKey).sort((a, b) => b.count - a.count);
  return {
    statements: saved.statements + rise(current.statements, replayed.statements),
    unobserved,
    gaps: gaps.slice(0, MAX_GAPS),
    droppedRecords: saved.droppedRecords + rise(current.droppedRecords, replayed.droppedRecords),
  };
}

/** `saved` + `current` − `replayed`, which is what the checker said after going over the end of `saved` again. */
export function totalReport(
  judgement: Judgement,
  saved: Counts = NOTHING,
  replayed: Counts = NOTHING,
  current: Counts = NOTHING,
): Report {
  const transactions = saved.transactions + rise(current.transactions, replayed.transactions);
  const aborted = saved.aborted + rise(current.aborted, replayed.aborted);
  const findings = totalFindings([saved.findings, replayed.findings, current.findings], judgement);
  const coverage = totalCoverage(saved.coverage, replayed.coverage, current.coverage);
  const lost = coverage.droppedRecords;
  const inconclusive = [
    ...(transactions + aborted === 0 ? ['no transaction was recorded'] : []),
    ...(lost > 0 ? [`${lost} ${lost === 1 ? 'record was' : 'records were'} lost`] : []),
    ...new Set([...saved.inconclusive, ...current.inconclusive].filter((doubt) => !COUNTED_DOUBT.test(doubt))),
  ];
  const verdict = (level: Level): Verdict => {
    if (findings.some((finding) => isProven(finding) && finding.violates.includes(level))) return 'violated';
    return inconclusive.length > 0 ? 'inconclusive' : 'holds';
  };
  const found = new Set(findings.map(({ fingerprint }) => fingerprint));
  const unusedIgnores = [...(judgement.ignore?.keys() ?? [])].filter((fingerprint) => !found.has(fingerprint));
  const hint = current.hint ?? saved.hint;
  return {
    level: judgement.level,
    levels: Object.fromEntries(LEVELS.map((level) => [level, verdict(level)])) as Report['levels'],
    transactions,
    aborted,
    findings,
    coverage,
    inconclusive,
    ...(unusedIgnores.length > 0 && { unusedIgnores }),
    ...(hint && { hint }),
  };
}

export function withLoss(judgement: Judgement, saved: Counts | undefined, droppedRecords: number): Report {
  return totalReport(judgement, saved, NOTHING, { ...NOTHING, coverage: { ...NOTHING.coverage, droppedRecords } });
}
