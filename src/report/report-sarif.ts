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

const rule = (id: string, title: string, meaning: string, help: string, level: string): object => ({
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
const identified = (handle: string): object => ({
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
const inconclusiveResult = ({ inconclusive }: Report, repository: Repository): object => ({
  ruleId: INCONCLUSIVE,
  level: 'warning',
  message: message(...inconclusive.map((why) => `Inconclusive: ${why}`)),
  ...atProject(repository),
  ...identified(INCONCLUSIVE),
  suppressions: [],
});

const notifications = ({ inconclusive, coverage }: Report): object[] => [
  ...inconclusive.map((why) => ({ level: 'error', message: message(`Inconclusive: ${why}`) })),
  ...unobservedReasons(coverage).map(([reason, count]) => ({
    level: 'warning',
    message: message(`${figure(count)} × ${reason}: ${GAP_REASONS[reason]}`),
  })),
];

/** Paths are relative to the checkout that `folder` is in. */
export function reportSarif(report: Report, folder = process.cwd()): string {
  const { level, levels, transactions, findings } = report;
  const [repository, style] = [new Repository(folder), new Style({ folder })];
  const conclusive = report.inconclusive.length === 0;
  const kinds = [...new Set(findings.map(({ kind }) => kind))].sort();
  const handles = handlesOf(findings);
  const run = {
    tool: {
      driver: { name: 'isowatch', rules: [...kinds.map(kindRule), ...(conclusive ? [] : [inconclusiveRule()])] },
    },
    invocations: [{ executionSuccessful: conclusive, toolExecutionNotifications: notifications(report) }],
    columnKind: 'utf16CodeUnits',
    results: [
      ...findings.map((finding, index) => findingResult(finding, handles[index]!, level, repository, style)),
      ...(conclusive ? [] : [inconclusiveResult(report, repository)]),
    ],
    properties: { level, levels, transactions },
  };
  const json = JSON.stringify({ $schema: SCHEMA, version: '2.1.0', runs: [run] }, undefined, 2);
  return `${json.split('\n').map(printable).join('\n')}\n`;
}
