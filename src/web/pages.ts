// Links are relative, so that a proxy can put the pages under a path.
import type { Report } from '../findings/report.js';
import { documentHtml } from '../report/html/document.js';
import { type Markup, markup } from '../report/html/markup.js';
import { type Deferral, reportSections } from '../report/html/sections.js';
import { conclusionOf, MARKS } from '../report/wording.js';

/** The other findings get their bodies when they are opened, which keeps each update small. */
const SENT_IN_FULL = 20;

function historyLink([history, report]: [string, Report], chosen: string | undefined): Markup {
  const { verdict, claim } = conclusionOf(report);
  const current = history === chosen && markup` aria-current="page"`;
  return markup`<a id="history-${history}" class="${verdict}" href="?${String(new URLSearchParams({ history }))}" title="${claim}"${current}>
    <span role="img" aria-label="${verdict}">${MARKS[verdict]}</span> ${history}</a>`;
}

export function findingsPage(reports: Map<string, Report>, history: string | undefined, opened: string[]): string {
  const report = history === undefined ? undefined : reports.get(history);
  const navigation = (reports.size > 1 || !report) && [...reports].map((entry) => historyLink(entry, history));
  if (history === undefined || !report) {
    const title = history === undefined ? 'Waiting for the first trace' : 'No such history';
    const what =
      history === undefined ? 'Nothing has arrived yet.' : `This collector holds no history named "${history}".`;
    const main = markup`<h1>${title}</h1><p class="empty">${what} The page will update when that changes.</p>`;
    return documentHtml({ title, main, navigation, mode: 'live' });
  }
  const defer: Deferral = (handle, index) =>
    index < SENT_IN_FULL || opened.includes(handle)
      ? undefined
      : markup`<p class="deferred"><a href="?${String(new URLSearchParams({ history, open: handle }))}#finding-${handle}">Load this finding</a></p>`;
  return documentHtml({
    title: conclusionOf(report).claim,
    main: reportSections(report, defer),
    navigation,
    mode: 'live',
  });
}

/** The form has no action, so it is sent to the address that was asked for, fragment and all. */
export function tokenPage(refused: boolean): string {
  const main = markup`<h1>This page needs a token</h1>
    <p>It is the one that isowatch was given, or else the one in the address that it printed when it started.</p>
    ${refused && markup`<p class="caveat" role="alert">That is not the token.</p>`}
    <form method="post"><label for="token">Token</label>
      <input id="token" name="token" type="password" autocomplete="current-password" required autofocus>
      <button>Show the findings</button></form>`;
  return documentHtml({ title: 'Token', main, mode: 'form' });
}
