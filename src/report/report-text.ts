import type { Finding } from '../findings/finding.js';
import type { Coverage, Report } from '../findings/report.js';
import { LEVEL_NAMES, LEVELS, type Verdict } from '../levels/levels.js';
import { GAP_REASONS, type GapReason } from '../trace/gaps.js';
import { findingInBrief, findingInFull } from './finding-text.js';
import { counted, figure, type Shade, type Style } from './style.js';
import {
  conclusionOf,
  droppedText,
  MARKS,
  matters,
  NOT_OBSERVED,
  observedText,
  UNITS_HINT,
  unobservedReasons,
  UNUSED_IGNORES,
} from './wording.js';

export { doubts } from './wording.js';

const MOST_IN_FULL = 20;
const MOST_IN_BRIEF = 50;
const STATEMENTS_PER_REASON = 5;

const SHADES: Record<Verdict, Shade> = { holds: 'green', violated: 'red', inconclusive: 'yellow' };

function ladder({ level: chosen, levels }: Report, style: Style): string[] {
  const rungs = LEVELS.map((level) => {
    const [mark, shade] = [MARKS[levels[level]], SHADES[levels[level]]];
    const name = `${level.padEnd(4)} ${LEVEL_NAMES[level].padEnd(28)}`;
    const rung = `  ${style.paint(shade, mark)} ${name} ${style.paint(shade, levels[level])}`;
    return level === chosen ? `${rung}  ${style.paint('bold', '← chosen')}` : rung;
  });
  return [style.paint('bold', 'Levels'), ...rungs];
}

function gapLines(reason: GapReason, count: number, { gaps }: Coverage, style: Style): string[] {
  const examples = gaps.filter((gap) => gap.reason === reason && gap.statement !== undefined);
  const more = examples.length - STATEMENTS_PER_REASON;
  return [
    ...style.wrap(`  ${figure(count)} × ${reason}: `, GAP_REASONS[reason], 'yellow'),
    ...examples
      .slice(0, STATEMENTS_PER_REASON)
      .flatMap((gap) => style.statement(`      ${figure(gap.count)} × `, gap.statement ?? '', gap.site)),
    ...(more > 0 ? [style.paint('dim', `      and ${counted(more, 'more statement')}, listed by --json`)] : []),
  ];
}

export function unobservedLines(coverage: Coverage, style: Style): string[] {
  const reasons = unobservedReasons(coverage);
  return [
    ...(coverage.droppedRecords > 0 ? [style.paint('yellow', `  ${droppedText(coverage)}`)] : []),
    ...(reasons.length > 0 ? [`  ${NOT_OBSERVED}`] : []),
    ...reasons.flatMap(([reason, count]) => gapLines(reason, count, coverage, style)),
  ];
}

function coverageLines(report: Report, style: Style): string[] {
  return [style.paint('bold', 'Coverage'), `  ${observedText(report)}`, ...unobservedLines(report.coverage, style)];
}

function conclusion(report: Report, style: Style): string[] {
  const { verdict, claim, qualifier } = conclusionOf(report);
  const caveats = report.inconclusive.flatMap((why) => style.wrap('? Inconclusive: ', why, 'yellow'));
  if (verdict === 'violated') return [...caveats, style.paint('red', `✖ ${claim}.`)];
  return verdict === 'holds' ? [`${style.paint('green', `✔ ${claim}`)}${qualifier}.`] : caveats;
}

/** The whole report. Findings for which `alreadyShown` is true are only listed. */
export function reportText(
  report: Report,
  style: Style,
  alreadyShown: (finding: Finding) => boolean = () => false,
): string {
  const { level, findings } = report;
  const inFull = findings.filter((each) => matters(each, level) && !alreadyShown(each)).slice(0, MOST_IN_FULL);
  const others = findings.filter((each) => !inFull.includes(each));
  const inBrief = others.slice(0, MOST_IN_BRIEF).flatMap((each) => findingInBrief(each, level, style));
  if (others.length > MOST_IN_BRIEF) {
    inBrief.push(`  and ${counted(others.length - MOST_IN_BRIEF, 'more finding')}, listed by --json`);
  }
  const sections = [
    ...inFull.map((finding) => findingInFull(finding, level, style)),
    inBrief,
    report.unusedIgnores ? style.wrap(`${UNUSED_IGNORES} `, report.unusedIgnores.join(', ')) : [],
    // Seven inconclusive rungs would only bury the reason.
    report.transactions > 0 ? ladder(report, style) : [],
    coverageLines(report, style),
    report.hint ? style.wrap('Hint: ', UNITS_HINT, 'cyan') : [],
    conclusion(report, style),
  ];
  return sections.flatMap((lines) => (lines.length > 0 ? `${lines.join('\n')}\n` : [])).join('\n');
}
