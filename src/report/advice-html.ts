import { type Advice, type InterleavingStep, type Prediction, threatens } from '../advise/advice.js';
import type { Statement } from '../findings/finding.js';
import * as words from './advice-wording.js';
import { whereabouts } from './example-parts.js';
import { documentHtml } from './html/document.js';
import { cycleHtml } from './html/example-html.js';
import { cardHtml } from './html/finding-html.js';
import { type Content, type Markup, markup } from './html/markup.js';
import { unobservedHtml } from './html/sections.js';
import { figure, oneLine, Style } from './style.js';
import { boundaryText, capitalised, HOW_TO_IGNORE, ignoreLine, MARKS } from './wording.js';

const MOST_OPEN = 3;
const FEWEST_TO_FILTER = 6;

const statementHtml = ({ text, site }: Statement, style: Style, role?: InterleavingStep['role']): Markup =>
  markup`<div class="statement${role && ' on-cycle'}"><code>${oneLine(text)}</code>
    <div class="under"><span class="site">${site && style.site(site)}</span>
    ${role && markup`<span class="tag inconclusive">${words.ROLES[role]}</span>`}</div></div>`;

function interleaving(prediction: Prediction, style: Style): Markup {
  const cast = words.castOf(prediction);
  const rows = prediction.interleaving.map(({ by, action, statement, role }, index) => {
    const body = statement ? statementHtml(statement, style, role) : markup`<div class="outcome">${action}</div>`;
    return markup`<tr><th scope="row">${index + 1}</th>
      ${cast.map(({ label }) => markup`<td data-label="${label}">${label === by && body}</td>`)}</tr>`;
  });
  const heads = cast.map(
    ({ label, facts }) => markup`<th scope="col"><b>${label}</b> <span class="note">${facts}</span></th>`,
  );
  return markup`<div class="scroller" tabindex="0" role="group" aria-label="Predicted order"><table class="timeline">
    <thead><tr><th scope="col">Step</th>${heads}</tr></thead><tbody>${rows}</tbody></table></div>`;
}

function predictionBody(prediction: Prediction, handle: string, style: Style): Markup {
  const { status, reason, fingerprint, example, change, fix } = prediction;
  const remedy = change
    ? markup`<p class="fix">${words.changeText(change)}</p>${change.statements.map((each) => statementHtml(each, style))}
      <p class="note">${words.CHECKED}</p>`
    : markup`<p class="fix">${words.UNCHECKED} ${fix}</p>`;
  const ignoring = markup`<div><h4>To ignore it</h4><p class="note">${capitalised(HOW_TO_IGNORE)}</p>
    <p class="line"><code>${ignoreLine(prediction)}</code><button type="button" data-copy>Copy</button></p></div>`;
  return markup`<p>${words.NOT_SEEN} ${words.exposureOf(prediction)}</p>
    <dl>${reason !== undefined && markup`<div><dt>Ignored</dt><dd>${reason}</dd></div>`}
      <div><dt>Boundary</dt><dd>${boundaryText(prediction)}</dd></div>
      <div><dt>Fingerprint</dt><dd><a href="#finding-${handle}"><code>${fingerprint}</code></a></dd></div></dl>
    <h4>Predicted order</h4>${interleaving(prediction, style)}
    <h4>The cycle that it would make</h4>${cycleHtml(example)}
    <div class="advice"><div><h4>Change</h4>${remedy}</div>${status !== 'ignored' && ignoring}</div>`;
}

function predictionsSection({ predictions, level }: Advice, style: Style): Markup {
  const handles = words.predictionHandles(predictions);
  const cards = predictions.map((prediction, index) =>
    cardHtml({
      handle: handles[index]!,
      tone: threatens(prediction, level) ? 'inconclusive' : 'quiet',
      badge: prediction.status,
      title: words.predictionTitle(prediction),
      detail: words.outlookOf(prediction, level),
      where: whereabouts(prediction.example, style),
      open: index < MOST_OPEN && threatens(prediction, level),
      body: predictionBody(prediction, handles[index]!, style),
    }),
  );
  const filter = markup`<input id="filter" type="search" aria-label="Filter the predictions" placeholder="Filter by kind, status or file  ( / )">`;
  return markup`<section id="findings">
    <div class="heading"><h2>Predictions <span class="note">${figure(cards.length)}</span></h2>${cards.length >= FEWEST_TO_FILTER && filter}</div>
    <div id="list">${cards.length > 0 ? cards : markup`<p class="empty">Nothing is predicted from what was learned.</p>`}</div>
    <p id="no-match" class="empty" hidden>No prediction matches the filter.</p></section>`;
}

function levelsSection(advice: Advice, style: Style): Content {
  const kinds = words.kindsByInterest(advice).map(
    (
      kind,
    ) => markup`<details class="gap"><summary><b>${kind.name}</b>: ${words.realLevelOf(kind)}; weakest safe level: ${words.safeLevelOf(kind)} <span class="note">× ${figure(kind.instances)}</span> <span class="site">${words.startOf(kind, style)}</span></summary>
      <ul>${kind.statements.map((each) => markup`<li>${statementHtml(each, style)}</li>`)}</ul></details>`,
  );
  return (
    kinds.length > 0 &&
    markup`<section id="levels"><h2>Levels</h2><div class="panel"><p>${words.LEVELS_NOTE}</p>${kinds}</div></section>`
  );
}

/** The advice as one file, which loads nothing. */
export function adviceHtml(advice: Advice): string {
  const style = new Style();
  const { verdict, claim } = words.forecastOf(advice);
  // Red is kept for what was proven.
  const [tone, mark] = verdict === 'violated' ? ['inconclusive', '!'] : [verdict, MARKS[verdict]];
  const main = markup`<section id="verdict" class="${tone}">
    <h1><span class="mark" aria-hidden="true">${mark}</span><span>${claim}</span></h1>
    ${advice.inconclusive.map((why) => markup`<p class="caveat">Inconclusive: ${why}</p>`)}
    <p class="note">${words.learnedText(advice)} ${advice.limits[0]}</p></section>
    ${predictionsSection(advice, style)}
    <section id="coverage"><h2>What this rests on</h2><div class="panel">
    ${advice.limits.map((limit) => markup`<p>${limit}</p>`)}${unobservedHtml(advice.coverage, style)}</div></section>
    ${levelsSection(advice, style)}`;
  return documentHtml({ title: claim, main, mode: 'file' });
}
