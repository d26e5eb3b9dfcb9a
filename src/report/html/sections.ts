// One report as the body of a page: verdict, ladder, findings, coverage.
import type { Coverage, Report } from '../../findings/report.js';
import { BOUNDARIES, LEVEL_NAMES, type Level, LEVELS } from '../../levels/levels.js';
import { GAP_REASONS, type GapReason } from '../../trace/gaps.js';
import { handlesOf } from '../handles.js';
import { figure, oneLine, Style } from '../style.js';
import * as words from '../wording.js';
import { cardHtml, findingBody, findingSummary } from './finding-html.js';
import { type Content, type Markup, markup } from './markup.js';

const MOST_OPEN = 3;
const FEWEST_TO_FILTER = 6;

/** Stands in for a finding's body, where the page can fetch that later. */
export type Deferral = (handle: string, index: number) => Markup | undefined;

function verdict(report: Report): Markup {
  const { verdict: tone, claim, qualifier } = words.conclusionOf(report);
  const lead = tone === 'violated' && 'Inconclusive: ';
  return markup`<section id="verdict" class="${tone}">
    <h1><span class="mark" aria-hidden="true">${words.MARKS[tone]}</span><span>${claim}${qualifier}</span></h1>
    ${report.inconclusive.map((why) => markup`<p class="caveat">${lead}${lead ? why : words.capitalised(why)}</p>`)}
    <p class="note">${words.observedText(report)}</p></section>`;
}

function ladder(report: Report): Markup {
  const { level: chosen, levels } = report;
  const rung = (level: Level): Markup =>
    markup`<li class="rung ${levels[level]}${level === chosen && ' chosen'}" id="level-${level}">
      <b>${level}</b> <span class="state"><span aria-hidden="true">${words.MARKS[levels[level]]} </span>${levels[level]}</span>
      <span class="name">${LEVEL_NAMES[level]}</span>${level === chosen && markup` <span class="choice">chosen</span>`}</li>`;
  // Neither of pc and psi implies the other, so either may be the last that stands.
  const standing = LEVELS.filter((level) => levels[level] !== 'violated');
  const fallen = LEVELS.filter((level) => levels[level] === 'violated');
  const boundary = BOUNDARIES.find((link) => fallen.some((level) => link.endsWith(`-${level}`)));
  const steps = [
    standing.map(rung),
    boundary && markup`<li class="break"><span>breaks at ${boundary}</span></li>`,
    fallen.map(rung),
  ];
  const excused = levels[chosen] === 'violated' && words.conclusionOf(report).verdict !== 'violated';
  return markup`<section id="levels"><h2>Levels <span class="note">weakest first; neither of pc and psi implies the other</span></h2><ol class="ladder">${steps}</ol>
    ${excused && markup`<p class="note">The chosen level is violated only by findings that are benign or ignored.</p>`}</section>`;
}

function findings(report: Report, style: Style, defer: Deferral | undefined): Markup {
  const { level, findings: all, unusedIgnores } = report;
  const handles = handlesOf(all);
  const cards = all.map((finding, index) =>
    cardHtml({
      ...findingSummary(finding, level, style),
      handle: handles[index]!,
      open: index < MOST_OPEN && words.matters(finding, level),
      body: defer?.(handles[index]!, index) ?? findingBody(finding, handles[index]!, style),
    }),
  );
  const filter = markup`<input id="filter" type="search" aria-label="Filter the findings" placeholder="Filter by kind, status or file  ( / )">`;
  const none = report.transactions > 0 ? 'No anomaly in what was observed.' : 'No transaction has been observed.';
  return markup`<section id="findings">
    <div class="heading"><h2>Findings <span class="note">${figure(all.length)}</span></h2>${all.length >= FEWEST_TO_FILTER && filter}</div>
    <div id="list">${cards.length > 0 ? cards : markup`<p class="empty">${none}</p>`}</div>
    <p id="no-match" class="empty" hidden>No finding matches the filter.</p>
    ${unusedIgnores && markup`<p class="note">${words.UNUSED_IGNORES} ${unusedIgnores.join(', ')}</p>`}</section>`;
}

function gap(reason: GapReason, total: number, { gaps }: Coverage, style: Style): Markup {
  const heading = markup`<b>${figure(total)} × ${reason}</b>: ${GAP_REASONS[reason]}`;
  const statements = gaps.flatMap(({ reason: its, count, statement, site }) =>
    its === reason && statement !== undefined
      ? markup`<li>${figure(count)} × <code>${oneLine(statement)}</code> <span class="site">${site && style.site(site)}</span></li>`
      : [],
  );
  if (statements.length === 0) return markup`<p class="gap">${heading}</p>`;
  return markup`<details class="gap" id="gap-${reason}"><summary>${heading}</summary><ul>${statements}</ul></details>`;
}

export function unobservedHtml(coverage: Coverage, style: Style): Markup {
  const gaps = words.unobservedReasons(coverage).map(([reason, total]) => gap(reason, total, coverage, style));
  return markup`${coverage.droppedRecords > 0 && markup`<p class="caveat">${words.droppedText(coverage)}</p>`}
    ${gaps.length > 0 && markup`<p>${words.NOT_OBSERVED}</p>${gaps}`}`;
}

function coverageSection(report: Report, style: Style): Markup {
  const { coverage, hint } = report;
  return markup`<section id="coverage"><h2>Coverage</h2><div class="panel"><p>${words.observedText(report)}</p>
    ${unobservedHtml(coverage, style)}
    ${hint && markup`<p class="note">${words.UNITS_HINT}</p>`}</div></section>`;
}

export function reportSections(report: Report, defer?: Deferral): Content {
  const style = new Style();
  return [
    verdict(report),
    report.transactions > 0 && ladder(report),
    findings(report, style, defer),
    coverageSection(report, style),
  ];
}
