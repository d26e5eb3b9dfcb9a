import type { Answer } from '../robustness/decide.js';
import type { Question, RobustnessReport } from '../robustness/report.js';
import { clientOf } from '../robustness/witness.js';
import { documentHtml } from './html/document.js';
import { exampleHtml } from './html/example-html.js';
import { cardHtml } from './html/finding-html.js';
import { markup, type Markup } from './html/markup.js';
import { adviceOf, groundsOf, questionText, refutationsOf, scopeText, TONES } from './robustness-wording.js';
import { Style } from './style.js';
import { MEANINGS } from './wording.js';

/** One card for each answer, in a file that loads nothing. */
export function robustnessHtml(report: RobustnessReport, file: string): string {
  const title = `Robustness of ${file}`;
  const firsts = refutationsOf(report.answers).map(({ questions }) => questions[0]);
  const cards = [...report.answers].map(([question, answer]) => card(question, answer, firsts.includes(question)));
  const advice = adviceOf(report).map(([heading, text]) => markup`<p><b>${heading}</b>: ${text}</p>`);
  const main = markup`<section id="verdict"><h1>${title}</h1><p class="note">${scopeText(report)}</p></section>
    <section id="findings"><div id="list">${cards}</div></section>
    ${advice.length > 0 && markup`<section><h2>Below serializability</h2><div class="panel">${advice}</div></section>`}`;
  return documentHtml({ title, main, mode: 'file' });
}

function card(question: Question, answer: Answer, open: boolean): Markup {
  const witness =
    answer.verdict === 'no' &&
    markup`<p>${MEANINGS[answer.finding.kind]}</p><h4>Client</h4><p><code>${clientOf(answer.witness).join(' ∥ ')}</code></p>
      ${answer.schedule && markup`<h4>Schedule</h4><ol>${answer.schedule.map((line) => markup`<li>${line}</li>`)}</ol>`}
      ${exampleHtml(answer.finding.example, 'transaction', new Style())}`;
  return cardHtml({
    handle: question,
    tone: TONES[answer.verdict],
    badge: answer.verdict,
    title: question,
    detail: questionText(question),
    where: '',
    open: open || answer.verdict !== 'no',
    body: markup`<p>${groundsOf(answer)}</p>${witness}`,
  });
}
