// SARIF 2.1.0, in the subset that GitHub's code scanning reads.
import type { Finding, Kind } from '../findings/finding.js';
import { fixFor } from '../findings/fixes.js';
import { breaks, type Report } from '../findings/report.js';
import type { Level } from '../levels/levels.js';
import { GAP_REASONS } from '../trace/gaps.js';
import { printable } from '../trace/printable.js';
import { whereabouts } from './example-parts.js';
import { handlesOf } from './handles.js';
import { Repository } from './repository.js';
import { atExample, atProject, message } from './sarif-example.js';
import { figure, Style } from './style.js';
import {
  boundaryText,
  HOW_TO_IGNORE,
  ignoreLine,
  matters,
  MEANINGS,
  reachOf,
  standingOf,
  titleOf,
  unobservedReasons,
} from './wording.js';

const SCHEMA = 'https://json.schemastore.org/sarif-2.1.0.json';
const INCONCLUSIVE = 'inconclusive';

type Doubts = Pick<Report, 'inconclusive' | 'coverage'>;

interface Content {
  rules: object[];
  results: object[];
  properties: object;
  notes?: string[];
}

export const rule = (id: string, title: string, meaning: string, help: string, level: string): object => ({
  id,
  name: id.replace(/(?:^|-)(.)/g, (_, letter: string) => letter.toUpperCase()),
  shortDescription: message(title),
  fullDescription: message(meaning),
  help: message(help),
  defaultConfiguration: { level },
  properties: { tags: ['correctness', 'concurrency'] },
});

const kindRule = (kind: Kind): object =>
  rule(kind, titleOf({ kind, scope: 'transaction' }), MEANINGS[kind], fixFor(kind, 'transaction', [], []), 'error');

const inconclusiveRule = (): object =>
  rule(
    INCONCLUSIVE,
    'Inconclusive run',
    'Nothing was recorded, records were lost, or a search ran out of budget, so an anomaly may have gone unnoticed.',
    'Remove the cause that the message names, and run again.',
    'warning',
  );

/** GitHub matches results between runs by the first of these alone. */
export const identified = (handle: string): object => ({
  partialFingerprints: { primaryLocationLineHash: `${handle}:1`, 'isowatch/v1': handle },
});

function findingResult(finding: Finding, handle: string, level: Level, repository: Repository, style: Style): object {
  const { kind, scope, status, reason, boundary, violates, allowedBy, count, example } = finding;
  const placed = atExample(example, repository);
  return {
    ruleId: kind,
    level: breaks(finding, level) ? 'error' : matters(finding, level) ? 'warning' : 'note',
    message: message(
      `${titleOf(finding)} ${reachOf(finding)}: ${standingOf(finding, level)}.`,
      ...(reason ? [`Not an alert: ${reason}`] : []),
      ...(placed ? [] : [`It has no call site in this repository. It happened ${whereabouts(example, style)}.`]),
      ...example.edges.map(({ because }) => because),
      `Boundary ${boundaryText(finding)}.`,
      `Fix: ${finding.fix}`,
      ...(status === 'ignored' ? [] : [`To ignore it, ${HOW_TO_IGNORE} ${ignoreLine(finding)}`]),
    ),
    ...(placed ?? atProject(repository)),
    ...identified(handle),
    // The standard wants this on every result or on none.
    suppressions:
      status === 'ignored' ? [{ kind: 'external', status: 'accepted', ...(reason && { justification: reason }) }] : [],
    properties: { status, scope, boundary, violates, allowedBy, count },
  };
}

/** A notification alone would not be seen in review, where a run without results looks like a clean one. */
const inconclusiveResult = ({ inconclusive }: Doubts, repository: Repository): object => ({
  ruleId: INCONCLUSIVE,
  level: 'warning',
  message: message(...inconclusive.map((why) => `Inconclusive: ${why}`)),
  ...atProject(repository),
  ...identified(INCONCLUSIVE),
  suppressions: [],
});

const notifications = ({ inconclusive, coverage }: Doubts): object[] => [
  ...inconclusive.map((why) => ({ level: 'error', message: message(`Inconclusive: ${why}`) })),
  ...unobservedReasons(coverage).map(([reason, count]) => ({
    level: 'warning',
    message: message(`${figure(count)} × ${reason}: ${GAP_REASONS[reason]}`),
  })),
];

/** A log of one run, which also says what was inconclusive or not observed. */
export function sarifLog(
  doubts: Doubts,
  repository: Repository,
  { rules, results, properties, notes = [] }: Content,
): string {
  const conclusive = doubts.inconclusive.length === 0;
  const toolExecutionNotifications = [
    ...notifications(doubts),
    ...notes.map((note) => ({ level: 'note', message: message(note) })),
  ];
  const run = {
    tool: { driver: { name: 'isowatch', rules: [...rules, ...(conclusive ? [] : [inconclusiveRule()])] } },
    invocations: [{ executionSuccessful: conclusive, toolExecutionNotifications }],
    columnKind: 'utf16CodeUnits',
    results: [...results, ...(conclusive ? [] : [inconclusiveResult(doubts, repository)])],
    properties,
  };
  const json = JSON.stringify({ $schema: SCHEMA, version: '2.1.0', runs: [run] }, undefined, 2);
  return `${json.split('\n').map(printable).join('\n')}\n`;
}

/** Paths are relative to the checkout that `folder` is in. */
export function reportSarif(report: Report, folder = process.cwd()): string {
  const { level, levels, transactions, findings } = report;
  const [repository, style] = [new Repository(folder), new Style({ folder })];
  const handles = handlesOf(findings);
  return sarifLog(report, repository, {
    rules: [...new Set(findings.map(({ kind }) => kind))].sort().map(kindRule),
    results: findings.map((finding, index) => findingResult(finding, handles[index]!, level, repository, style)),
    properties: { level, levels, transactions },
  });
}
