import { type Advice, type Prediction, threatens } from '../advise/advice.js';
import type { Level } from '../levels/levels.js';
import { printable } from '../trace/printable.js';
import * as words from './advice-wording.js';
import { whereabouts } from './example-parts.js';
import { fieldIn } from './finding-text.js';
import { unobservedLines } from './report-text.js';
import { counted, figure, oneLine, type Style } from './style.js';
import { boundaryText, HOW_TO_IGNORE, ignoreLine, MARKS } from './wording.js';

const MOST_IN_FULL = 10;
const MOST_IN_BRIEF = 30;
const MOST_KINDS = 20;
const INDENT = ' '.repeat(16);

const more = (count: number, noun: string): string[] =>
  count > 0 ? [`  and ${counted(count, noun)}, listed by --json and --html`] : [];

function headline(prediction: Prediction, rank: number, level: Level, style: Style): string {
  const [title, outlook] = [`${rank}. ${words.predictionTitle(prediction)}`, words.outlookOf(prediction, level)];
  if (!threatens(prediction, level)) return `${style.paint('dim', '·')} ${title}: ${outlook}`;
  return `${style.paint('yellow', '!')} ${style.paint('bold', title)}: ${outlook}`;
}

function interleavingLines({ interleaving, example }: Prediction, style: Style): string[] {
  const labels = [...new Set([...example.transactions.map(({ label }) => label), ...interleaving.map(({ by }) => by)])];
  return interleaving.flatMap((step) => {
    const lead = `    ${'    '.repeat(labels.indexOf(step.by))}${printable(step.by)} ${step.role ? '▸' : ' '} `;
    if (!step.statement) return style.paint('dim', lead + step.action);
    const role = step.role ? [style.paint('yellow', `${' '.repeat(lead.length)}└ ${words.ROLES[step.role]}`)] : [];
    return [...style.statement(lead, step.statement.text, step.statement.site), ...role];
  });
}

function changeLines({ change, fix }: Prediction, style: Style): string[] {
  const field = fieldIn(style);
  if (!change) return field('Change', `${words.UNCHECKED} ${fix}`);
  return [
    ...field('Change', `${words.changeText(change)} ${words.CHECKED}`),
    ...change.statements.flatMap(({ text, site }) => style.statement(INDENT, text, site)),
  ];
}

function inFull(prediction: Prediction, rank: number, level: Level, style: Style): string[] {
  const field = fieldIn(style);
  return [
    headline(prediction, rank, level, style),
    '',
    ...words.castOf(prediction).flatMap(({ label, facts }) => field(printable(label), facts)),
    ...field('Boundary', boundaryText(prediction)),
    ...field('Exposure', words.exposureOf(prediction)),
    '',
    `  ${style.paint('bold', 'Predicted order')}, not observed`,
    ...interleavingLines(prediction, style),
    '',
    ...prediction.example.edges.flatMap(({ because }, index) => field(index === 0 ? 'In this order' : '', because)),
    ...changeLines(prediction, style),
    ...field('To ignore it', HOW_TO_IGNORE),
    INDENT + ignoreLine(prediction),
  ];
}

function inBrief(prediction: Prediction, rank: number, level: Level, style: Style): string[] {
  const { example, fingerprint, reason, change } = prediction;
  const note = reason ?? (change && words.changeText(change));
  return [
    headline(prediction, rank, level, style),
    ...style.wrap('    ', `${whereabouts(example, style)} (fingerprint ${fingerprint})`),
    ...(note ? style.wrap('    ', note) : []),
  ];
}

function levelLines(advice: Advice, style: Style): string[] {
  const kinds = words.kindsByInterest(advice);
  if (kinds.length === 0) return [];
  const rows = [
    ['Runs', 'Level', 'Weakest safe level', 'Kind'],
    ...kinds
      .slice(0, MOST_KINDS)
      .map((kind) => [
        figure(kind.instances),
        words.realLevelOf(kind),
        words.safeLevelOf(kind),
        `${oneLine(kind.name)}  ${style.paint('cyan', words.startOf(kind, style))}`.trimEnd(),
      ]),
  ];
  const width = (column: number): number => Math.max(...rows.map((row) => row[column]!.length));
  const [heading, ...lines] = rows.map(
    ([runs = '', real = '', safe = '', kind = '']) =>
      `  ${runs.padStart(width(0))}  ${real.padEnd(width(1))}  ${safe.padEnd(width(2))}  ${kind}`,
  );
  return [
    style.paint('bold', 'Levels'),
    style.paint('dim', heading!),
    ...lines,
    ...more(kinds.length - MOST_KINDS, 'more kind'),
    ...style.wrap('  ', words.LEVELS_NOTE),
  ];
}

function conclusion(advice: Advice, style: Style): string[] {
  const { verdict, claim } = words.forecastOf(advice);
  const caveats = advice.inconclusive.flatMap((why) => style.wrap('? Inconclusive: ', why, 'yellow'));
  if (verdict === 'violated') return [...caveats, style.paint('yellow', `! ${claim}.`)];
  return verdict === 'holds' ? style.wrap(`${MARKS.holds} `, `${claim}.`, 'green') : caveats;
}

export function adviceText(advice: Advice, style: Style): string {
  const { level, predictions } = advice;
  const full = Math.min(MOST_IN_FULL, predictions.filter((each) => threatens(each, level)).length);
  const sections = [
    ...predictions.slice(0, full).map((each, index) => inFull(each, index + 1, level, style)),
    [
      ...predictions
        .slice(full, full + MOST_IN_BRIEF)
        .flatMap((each, index) => inBrief(each, full + index + 1, level, style)),
      ...more(predictions.length - full - MOST_IN_BRIEF, 'more prediction'),
    ],
    levelLines(advice, style),
    [
      style.paint('bold', 'What this rests on'),
      ...[words.learnedText(advice), ...advice.limits].flatMap((sentence) => style.wrap('  ', sentence)),
      ...unobservedLines(advice.coverage, style),
    ],
    conclusion(advice, style),
  ];
  return sections.flatMap((lines) => (lines.length > 0 ? `${lines.join('\n')}\n` : [])).join('\n');
}
