// The sentences that the terminal, the page and SARIF share. They are plain text: each output escapes them its own way.
import { type Finding, IGNORE_FILE, type Kind, type Participant, type Scope } from '../findings/finding.js';
import { breaks, type Coverage, type Report } from '../findings/report.js';
import { LEVEL_NAMES, type Level, type Verdict } from '../levels/levels.js';
import type { GapReason } from '../trace/gaps.js';
import { counted, figure } from './style.js';

const TITLES: Partial<Record<Kind, string>> = {
  'non-repeatable-read': 'Non-repeatable read',
  'read-only-anomaly': 'Read-only anomaly',
  cycle: 'Dependency cycle',
};

export const MEANINGS: Record<Kind, string> = {
  'dirty-read': 'A transaction read a write that was then rolled back.',
  'intermediate-read': 'A transaction read a value that its writer replaced before committing.',
  'internal-inconsistency': 'A transaction’s reads and writes contradict its own earlier ones.',
  'unwritten-read': 'A transaction read a value that no transaction wrote.',
  'duplicate-element': 'A list holds an element more often than it was appended.',
  'incompatible-order': 'Two reads of a list disagree on what was appended, or in which order.',
  'write-cycle': 'Transactions overwrote each other’s writes in opposite orders.',
  'circular-flow': 'Each transaction saw or overwrote the work of the one before it, in a circle.',
  'non-repeatable-read': 'The same row was read twice, and another transaction changed it in between.',
  'fractured-read': 'A reader saw some of a transaction’s writes and missed others.',
  'own-write-missed': 'A session missed a write that it had made earlier.',
  'causality-violation': 'A reader saw an effect and missed its cause.',
  'store-buffering': 'Two sessions each wrote, and then each missed the other’s write.',
  'long-fork': 'Two readers saw two independent writes in opposite orders.',
  'lost-update': 'A row was read and later written, and a write made in between was never seen.',
  'write-skew': 'Each transaction read what another changed, and neither saw the other’s write.',
  'read-only-anomaly': 'A transaction that only read saw a state that no serial order of the writers explains.',
  phantom: 'A search missed a write that changed which rows match it.',
  cycle: 'No serial order of these transactions explains what they read and wrote.',
};

export const MARKS: Record<Verdict, string> = { holds: '✔', violated: '✖', inconclusive: '?' };
export const HOW_TO_IGNORE = `add this line to ${IGNORE_FILE}, with your reason:`;
export const NOT_OBSERVED = 'Not observed, or only in part:';
export const UNUSED_IGNORES = 'In the ignore file, but not found:';
export const UNITS_HINT =
  'The program served HTTP requests. To find races between whole requests, even where they use no transaction, ' +
  'add --units http to "isowatch run".';

export const capitalised = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);

/** Whether a finding is shown in full: it breaks the level, or would if its edges were proven. */
export const matters = (finding: Finding, level: Level): boolean =>
  finding.violates.includes(level) && (finding.status === 'alert' || finding.status === 'possible');

export const titleOf = ({ kind, scope }: Pick<Finding, 'kind' | 'scope'>): string =>
  `${TITLES[kind] ?? capitalised(kind.replaceAll('-', ' '))}${scope === 'unit' ? ' between units' : ''}`;

// Not "times": one write skew has two stale readers.
export const reachOf = ({ count, scope }: Finding): string => `affecting ${counted(count, scope)}`;

/** What the finding means for the chosen level. */
export function standingOf(finding: Finding, level: Level): string {
  const { status, violates } = finding;
  const name = LEVEL_NAMES[level];
  if (breaks(finding, level)) return `breaks ${name}`;
  if (matters(finding, level)) return `possible, and would break ${name}`;
  return [status === 'alert' ? [] : status, violates.includes(level) ? [] : `allowed by ${name}`].flat().join(', ');
}

export function boundaryText({ boundary }: Pick<Finding, 'boundary'>): string {
  const [weaker, stronger] = boundary.split('-') as [Level | 'none', Level];
  if (weaker === 'none') return `${boundary}: even ${LEVEL_NAMES[stronger]} forbids it`;
  return `${boundary}: ${LEVEL_NAMES[weaker]} allows it, ${LEVEL_NAMES[stronger]} forbids it`;
}

export const factsOf = ({ id, name, session, isolation }: Participant, scope: Scope): string =>
  [
    `${scope} ${id}`,
    name === undefined ? [] : `"${name}"`,
    session === undefined ? [] : `session ${session}`,
    isolation?.replace('-', ' ') ?? [],
  ]
    .flat()
    .join(', ');

export const ignoreLine = ({ fingerprint }: Pick<Finding, 'fingerprint'>): string =>
  `${fingerprint} why this is acceptable`;

export const unobservedReasons = ({ unobserved }: Coverage): [GapReason, number][] =>
  (Object.entries(unobserved) as [GapReason, number][]).filter(([, count]) => count > 0).sort((a, b) => b[1] - a[1]);

export function observedText({ transactions, aborted, coverage }: Report): string {
  const seen = `${counted(coverage.statements, 'statement')} in ${counted(transactions, 'committed transaction')}`;
  return `Observed ${seen}${aborted > 0 ? `; ${figure(aborted)} aborted` : ''}.`;
}

export const droppedText = ({ droppedRecords }: Coverage): string =>
  `${counted(droppedRecords, 'record')} lost before checking.`;

/** What a silence leaves open without making it inconclusive. `--strict` fails on these. */
export function doubts({ findings, level, coverage }: Report): string[] {
  const possible = findings.filter((finding) => finding.status === 'possible' && matters(finding, level)).length;
  const gaps = unobservedReasons(coverage).reduce((sum, [, count]) => sum + count, 0);
  return [
    possible > 0 ? counted(possible, 'possible finding') : [],
    gaps > 0 ? `${counted(gaps, 'gap')} in coverage` : [],
  ].flat();
}

/** The report in one sentence, `claim` and then `qualifier`. Like the exit code, it follows alerts and not `levels`. */
export function conclusionOf(report: Report): { verdict: Verdict; claim: string; qualifier: string } {
  const name = LEVEL_NAMES[report.level];
  const alerts = report.findings.filter((finding) => breaks(finding, report.level)).length;
  if (alerts > 0) {
    const claim = `${counted(alerts, 'alert')} ${alerts === 1 ? 'breaks' : 'break'} ${name}`;
    return { verdict: 'violated', claim, qualifier: '' };
  }
  if (report.inconclusive.length > 0) return { verdict: 'inconclusive', claim: 'Inconclusive', qualifier: '' };
  const open = doubts(report).join(' and ');
  return { verdict: 'holds', claim: `No alert breaks ${name}`, qualifier: open && `, with ${open}` };
}
