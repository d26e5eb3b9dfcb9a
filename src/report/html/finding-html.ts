import type { Finding } from '../../findings/finding.js';
import { breaks } from '../../findings/report.js';
import type { Level, Verdict } from '../../levels/levels.js';
import { whereabouts } from '../example-parts.js';
import type { Style } from '../style.js';
import {
  boundaryText,
  capitalised,
  HOW_TO_IGNORE,
  ignoreLine,
  matters,
  MEANINGS,
  reachOf,
  standingOf,
  titleOf,
} from '../wording.js';
import { exampleHtml } from './example-html.js';
import { type Content, type Markup, markup } from './markup.js';

/** One entry of the list: a finding, or anything else that has an example. */
export interface Card {
  /** Unique on the page: links end in `#finding-` and this. */
  handle: string;
  tone: Verdict | 'quiet';
  badge: string;
  title: string;
  detail: string;
  where: string;
  open: boolean;
  body: Content;
}

export const cardHtml = ({ handle, tone, badge, title, detail, where, open, body }: Card): Markup =>
  markup`<details class="finding ${tone}" id="finding-${handle}"${open && markup` open`}>
    <summary><span class="badge">${badge}</span><h3>${title}</h3> <span class="detail">${detail}</span> <span class="where">${where}</span></summary>
    <div class="body">${body}</div></details>`;

export function findingBody(finding: Finding, handle: string, style: Style): Markup {
  const { kind, scope, status, reason, fingerprint, example, fix } = finding;
  const ignoring = markup`<h4>To ignore it</h4><p class="note">${capitalised(HOW_TO_IGNORE)}</p>
    <p class="line"><code>${ignoreLine(finding)}</code><button type="button" data-copy>Copy</button></p>`;
  return markup`<p>${MEANINGS[kind]}</p>
    <dl>${reason !== undefined && markup`<div><dt>Not an alert</dt><dd>${reason}</dd></div>`}
      <div><dt>Boundary</dt><dd>${boundaryText(finding)}</dd></div>
      <div><dt>Allowed by</dt><dd>${finding.allowedBy.join(', ') || 'no level'}</dd></div>
      <div><dt>Forbidden by</dt><dd>${finding.violates.join(', ')}</dd></div>
      <div><dt>Fingerprint</dt><dd><a href="#finding-${handle}"><code>${fingerprint}</code></a></dd></div></dl>
    ${exampleHtml(example, scope, style)}
    <div class="advice"><div><h4>Fix</h4><p class="fix">${fix}</p></div>${status !== 'ignored' && markup`<div>${ignoring}</div>`}</div>`;
}

export function findingSummary(finding: Finding, level: Level, style: Style): Omit<Card, 'handle' | 'open' | 'body'> {
  const tone = breaks(finding, level) ? 'violated' : matters(finding, level) ? 'inconclusive' : 'quiet';
  return {
    tone,
    badge: finding.status === 'alert' && tone === 'quiet' ? 'allowed' : finding.status,
    title: titleOf(finding),
    detail: `${reachOf(finding)}: ${standingOf(finding, level)}`,
    where: whereabouts(finding.example, style),
  };
}
