import type { RobustnessReport } from '../robustness/report.js';
import { clientOf } from '../robustness/witness.js';
import { evidenceLines, fieldIn } from './finding-text.js';
import { adviceOf, groundsOf, refutationsOf, scopeText, TONES, type Refutation } from './robustness-wording.js';
import type { Style } from './style.js';
import { MARKS, titleOf } from './wording.js';

const SHADES = { holds: 'green', violated: 'red', inconclusive: 'yellow' } as const;

/** The witnesses come first, so that the answers are what stays on the screen. */
export function robustnessText(report: RobustnessReport, style: Style): string {
  const field = fieldIn(style);
  const width = Math.max(...[...report.answers.keys()].map(({ length }) => length));
  const answers = [...report.answers].flatMap(([question, answer]) => {
    const tone = TONES[answer.verdict];
    return style.wrap(
      `${MARKS[tone]} ${question.padEnd(width)}  ${answer.verdict.padEnd(9)}`,
      groundsOf(answer),
      SHADES[tone],
    );
  });
  const paragraphs = [
    ...refutationsOf(report.answers).map((refutation) => witnessLines(refutation, style)),
    [style.paint('bold', 'Robust, weak level against strong?'), ...answers],
    adviceOf(report).flatMap(([heading, text]) => field(heading, text)),
    style.wrap('', scopeText(report)),
  ];
  return paragraphs.flatMap((lines) => (lines.length > 0 ? [`${lines.join('\n')}\n`] : [])).join('\n');
}

function witnessLines({ questions, witness, finding, schedule = [] }: Refutation, style: Style): string[] {
  const field = fieldIn(style);
  return [
    `${style.paint('red', MARKS.violated)} ${style.paint('bold', titleOf(finding))}: a witness for ${questions.join(', ')}`,
    '',
    ...field('Client', clientOf(witness).join(' ∥ ')),
    ...schedule.flatMap((line, at) => field(at === 0 ? 'Schedule' : '', line)),
    ...evidenceLines(finding, style),
  ];
}
