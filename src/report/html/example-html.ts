// The proof: the cycle with a reason per edge, and the participants side by side. It needs no finding around it.
import type { Participant, Relation, Scope } from '../../findings/finding.js';
import type { Outcome } from '../../trace/records.js';
import { edgesAt, type Example } from '../example-parts.js';
import { counted, oneLine, type Style } from '../style.js';
import { factsOf } from '../wording.js';
import { cycleSvg, edgeClass, edgeTag } from './cycle-svg.js';
import { type Content, type Markup, markup } from './markup.js';

const MOST_INTERLEAVED = 6;

const RELATIONS: Record<Relation, string> = {
  rw: 'a read missed a write',
  ww: 'a write replaced a write',
  wr: 'a read saw a write',
  po: 'one ran after the other',
};

const OUTCOMES: Record<Outcome, string> = {
  committed: 'committed',
  aborted: 'rolled back',
  unknown: 'outcome unknown',
};

function tag({ edges }: Example, index: number): Markup {
  const edge = edges[index]!;
  return markup`<span class="tag ${edgeClass(edge)}" title="${RELATIONS[edge.type]}">${edgeTag(edge, index)}</span>`;
}

export function cycleHtml(example: Example): Markup {
  const types = [...new Set(example.edges.map(({ type }) => type))];
  const unproven = example.edges.some(({ proven }) => !proven);
  const legend = [...types.map((type) => `${type}: ${RELATIONS[type]}`), ...(unproven ? ['dashed: not proven'] : [])];
  const reasons = example.edges.map(
    ({ because }, index) => markup`<li>${tag(example, index)}<span>${because}</span></li>`,
  );
  return markup`<div class="proof">${cycleSvg(example)}
    <div><ol class="reasons">${reasons}</ol><p class="note">${legend.join(' · ')}</p></div></div>`;
}

function statement(example: Example, participant: Participant, index: number, style: Style): Markup {
  const { text, site } = participant.statements[index]!;
  const edges = edgesAt(example, participant, index);
  return markup`<div class="statement${edges.length > 0 && ' on-cycle'}"><code>${oneLine(text)}</code>
    <div class="under"><span class="site">${site && style.site(site)}</span>${edges.map((edge) => tag(example, edge))}</div></div>`;
}

const who = (participant: Participant, scope: Scope): Markup =>
  markup`<b>${participant.label}</b> <span class="note">${factsOf(participant, scope)}</span>`;

const omission = ({ omitted }: Participant): Content =>
  omitted !== undefined && markup`<p class="note">and ${counted(omitted, 'other statement')}</p>`;

const elapsed = (microseconds: number): string =>
  microseconds < 1e6 ? `${(microseconds / 1e3).toFixed(2)} ms` : `${(microseconds / 1e6).toFixed(3)} s`;

function interleaved(example: Example, scope: Scope, style: Style): Markup {
  const { transactions } = example;
  const events = transactions.flatMap((owner) => [
    ...owner.times!.sent.map((at, index) => ({ owner, at, body: statement(example, owner, index, style) })),
    ...owner.times!.ended.map(({ at, outcome }) => ({
      owner,
      at,
      body: markup`<div class="outcome">${OUTCOMES[outcome]}</div>`,
    })),
  ]);
  const rows = events
    .sort((a, b) => a.at - b.at)
    .map(
      ({ owner, at, body }) =>
        markup`<tr><th scope="row">${elapsed(at)}</th>
          ${transactions.map((each) => markup`<td data-label="${each.label}">${each === owner && body}</td>`)}</tr>`,
    );
  const omissions =
    transactions.some(({ omitted }) => omitted) &&
    markup`<tr><th></th>${transactions.map((each) => markup`<td data-label="${each.label}">${omission(each)}</td>`)}</tr>`;
  return markup`<div class="scroller" tabindex="0" role="group" aria-label="Timeline"><table class="timeline">
    <thead><tr><th scope="col">Time</th>${transactions.map((each) => markup`<th scope="col">${who(each, scope)}</th>`)}</tr></thead>
    <tbody>${rows}${omissions}</tbody></table></div>
    <p class="note">A statement stands where it was sent, and may then have waited for a lock. An outcome stands where it arrived.</p>`;
}

function apart(example: Example, scope: Scope, style: Style): Markup {
  const lanes = example.transactions.map((each) => {
    const steps = each.statements.map((_, index) => markup`<li>${statement(example, each, index, style)}</li>`);
    return markup`<div class="lane"><p>${who(each, scope)}</p><ol>${steps}</ol>${omission(each)}</div>`;
  });
  const why = example.transactions.every(({ times }) => times) ? 'Too many to interleave' : 'No one clock timed these';
  return markup`<div class="lanes">${lanes}</div>
    ${lanes.length > 1 && markup`<p class="note">${why}: each list is in its own order, and only the edges order one against another.</p>`}`;
}

export function exampleHtml(example: Example, scope: Scope, style: Style): Markup {
  const { transactions } = example;
  const timed = transactions.length <= MOST_INTERLEAVED && transactions.every(({ times }) => times);
  return markup`<h4>Cycle</h4>${cycleHtml(example)}<h4>Timeline</h4>${(timed ? interleaved : apart)(example, scope, style)}`;
}
