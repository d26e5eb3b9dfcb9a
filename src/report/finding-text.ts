import type { ExampleEdge, Finding, Participant } from '../findings/finding.js';
import { breaks } from '../findings/report.js';
import type { Level } from '../levels/levels.js';
import { printable } from '../trace/printable.js';
import { counted, oneLine, type Style } from './style.js';
import { edgesAt, whereabouts } from './example-parts.js';
import { boundaryText, factsOf, HOW_TO_IGNORE, ignoreLine, matters, reachOf, standingOf, titleOf } from './wording.js';

export { matters };

function headline(finding: Finding, level: Level, style: Style): string {
  const title = titleOf(finding);
  const rest = `${reachOf(finding)}: ${standingOf(finding, level)}`;
  if (!matters(finding, level)) return `${style.paint('dim', '·')} ${title} ${rest}`;
  const mark = breaks(finding, level) ? style.paint('red', '✖') : style.paint('yellow', '?');
  return `${mark} ${style.paint('bold', title)} ${rest}`;
}

function cycleLines({ example: { transactions, edges } }: Finding, style: Style): string[] {
  const label = (id: string): string => printable(transactions.find((each) => each.id === id)?.label ?? id);
  const arrow = ({ type, proven, to }: ExampleEdge): string => `─${type}${proven ? '' : '?'}→ ${label(to)}`;
  const [first] = edges;
  if (!first) return [];
  const leads = edges.map((edge) => `    ${label(edge.from)} ${arrow(edge)}  `);
  const column = leads.reduce((widest, lead) => Math.max(widest, lead.length), 0);
  const closed = edges.every((edge, index) => edge.to === (edges[index + 1] ?? first).from);
  return [
    '',
    ...(closed ? style.wrap('  Cycle  ', [label(first.from), ...edges.map(arrow)].join(' '), 'bold') : []),
    ...edges.flatMap((edge, index) =>
      style.wrap((leads[index] ?? '').padEnd(column), `because ${edge.because.replace(/^because /i, '')}`, 'yellow'),
    ),
  ];
}

function participantLines(participant: Participant, { scope, example }: Finding, style: Style): string[] {
  const { label, statements, omitted } = participant;
  const lead = (index: number): string => (edgesAt(example, participant, index).length > 0 ? '    ▸ ' : '      ');
  const column = statements.reduce((widest, { text }) => Math.max(widest, oneLine(text).length), 0);
  return [
    '',
    `  ${style.paint('bold', printable(label))}  ${style.paint('dim', printable(factsOf(participant, scope)))}`,
    ...statements.flatMap((each, index) => style.statement(lead(index), each.text, each.site, column)),
    ...(omitted ? [style.paint('dim', `      and ${counted(omitted, 'other statement')}`)] : []),
  ];
}

export const fieldIn =
  (style: Style) =>
  (name: string, value: string): string[] =>
    style.wrap(`  ${name.padEnd(14)}`, value, 'dim');

/** Which levels allow it, its cycle, and the statements on the cycle. */
export function evidenceLines(finding: Finding, style: Style): string[] {
  const field = fieldIn(style);
  return [
    ...field('Boundary', boundaryText(finding)),
    ...field('Allowed by', finding.allowedBy.join(', ') || 'no level'),
    ...field('Forbidden by', finding.violates.join(', ')),
    ...cycleLines(finding, style),
    ...finding.example.transactions.flatMap((participant) => participantLines(participant, finding, style)),
  ];
}

export function findingInFull(finding: Finding, level: Level, style: Style): string[] {
  const field = fieldIn(style);
  return [
    headline(finding, level, style),
    '',
    ...(finding.reason ? field('Not an alert', finding.reason) : []),
    ...evidenceLines(finding, style),
    '',
    ...field('Fix', finding.fix),
    ...field('Fingerprint', finding.fingerprint),
    ...field('To ignore it', HOW_TO_IGNORE),
    `${' '.repeat(16)}${ignoreLine(finding)}`,
  ];
}

export function findingInBrief(finding: Finding, level: Level, style: Style): string[] {
  return [
    headline(finding, level, style),
    ...style.wrap(
      '    ',
      `${whereabouts(finding.example, style)} (boundary ${finding.boundary}, fingerprint ${finding.fingerprint})`,
    ),
    ...(finding.reason ? style.wrap('    ', finding.reason) : []),
  ];
}
