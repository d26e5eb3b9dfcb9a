const LIGHT = `color-scheme: light; --page: #f6f7f9; --card: #fff; --sunk: #f1f3f6; --line: #d9dde4; --ink: #1a1f29;
  --soft: #566070; --link: #3a4bd0; --red: #b8232c; --green: #146c3d; --amber: #855400; --violet: #6a3cc2; --blue: #0b61a4;`;
const DARK = `color-scheme: dark; --page: #0f1218; --card: #181c25; --sunk: #212733; --line: #333b4a; --ink: #e7eaf0;
  --soft: #a3adbd; --link: #9daaff; --red: #ff8f8f; --green: #63d496; --amber: #f0bd57; --violet: #c3a6ff; --blue: #78bdf7;`;

const FRAME = `
:root { ${LIGHT} --mono: ui-monospace, SFMono-Regular, Menlo, Consolas, monospace; }
@media (prefers-color-scheme: dark) { :root:not([data-theme=light]) { ${DARK} } }
:root[data-theme=dark] { ${DARK} }
* { box-sizing: border-box; }
[hidden], body:not(.scripted) :is(#theme, #filter, [data-copy]) { display: none !important; }
html { scroll-padding-top: 4.5rem; }
body { margin: 0; background: var(--page); color: var(--ink); font: 15px/1.5 system-ui, sans-serif;
  overflow-wrap: anywhere; overflow-anchor: none; }
header { position: sticky; top: 0; z-index: 1; display: flex; flex-wrap: wrap; align-items: center; gap: .4rem 1rem;
  padding: .55rem max(1rem, 50% - 35rem); background: var(--card); border-bottom: 1px solid var(--line); }
main, #missing { width: min(70rem, 100% - 2rem); margin: 1.4rem auto; }
section { margin-bottom: 1.5rem; }
h1 { display: flex; align-items: center; gap: .7rem; margin: 0; font-size: 1.55rem; line-height: 1.25; }
h2 { margin: 0 0 .6rem; font-size: 1.05rem; }
h3 { display: inline; margin: 0; font-size: 1.05rem; }
h4 { margin: 1.1rem 0 .4rem; color: var(--soft); font-size: .75rem; letter-spacing: .06em; text-transform: uppercase; }
p { margin: .4rem 0; }
ol, ul { margin: 0; padding: 0; list-style: none; }
a { color: var(--link); }
code, .site, .where { font: .82rem/1.45 var(--mono); }
button, input { padding: .25rem .7rem; border: 1px solid var(--line); border-radius: 6px; background: var(--card);
  color: inherit; font: inherit; font-size: .85rem; }
button, summary { cursor: pointer; }
button { flex: none; }
::placeholder { color: var(--soft); }
button:hover, summary:hover { background: var(--sunk); }
:focus-visible { outline: 2px solid var(--link); outline-offset: 2px; }
.holds, .live { --tone: var(--green); }
.violated, .lost, .rw { --tone: var(--red); }
.inconclusive, .caveat { --tone: var(--amber); }
.quiet, .po { --tone: var(--soft); }
.ww { --tone: var(--violet); }
.wr { --tone: var(--blue); }
.rung, .badge, .tag, .caveat, .mark, .lost { background: color-mix(in srgb, var(--tone) 9%, var(--card)); }
.note, .site, .where { color: var(--soft); font-weight: 400; }
.note { font-size: .85rem; }
.caveat { padding: .5rem .8rem; border-left: 3px solid var(--tone); border-radius: 4px; }
.panel, .empty, .finding { background: var(--card); border: 1px solid var(--line); border-radius: 10px; }
.panel { padding: .6rem 1.1rem; }
.empty { padding: 1.6rem; color: var(--soft); text-align: center; }
.brand { display: flex; align-items: center; gap: .45rem; font-weight: 700; }
.brand svg { width: 22px; }
nav { display: flex; flex: 1; gap: .3rem; min-width: 0; padding: 4px; overflow-x: auto; }
nav a { flex: none; max-width: 16rem; padding: .15rem .6rem; overflow: hidden; border-radius: 6px; color: inherit;
  text-decoration: none; text-overflow: ellipsis; white-space: nowrap; }
nav a[aria-current] { background: var(--sunk); box-shadow: inset 0 -2px var(--link); }
nav a span { color: var(--tone); }
#connection { padding: .15rem .5rem; border-radius: 6px; color: var(--tone); font-size: .85rem; }
#connection:not(:empty)::before { content: ''; display: inline-block; width: .55em; height: .55em; margin-right: .45em;
  border-radius: 50%; background: currentColor; }
.mark { display: grid; flex: none; place-items: center; width: 2.1rem; height: 2.1rem; border: 2px solid; border-radius: 50%;
  color: var(--tone); font-size: 1.05rem; }
form { display: flex; flex-wrap: wrap; align-items: center; gap: .6rem; margin: 1rem 0; }
.gap { margin: 0; padding: .45rem 0; border-top: 1px solid var(--line); }
.gap li { margin: .3rem 0 0 1.1rem; }`;

const LADDER = `
.ladder { display: flex; gap: .5rem; margin-top: 1.7rem; }
.rung { position: relative; display: flex; flex: 1; flex-wrap: wrap; align-content: start; align-items: baseline;
  justify-content: space-between;
  padding: .45rem .65rem; border: 1px solid color-mix(in srgb, var(--tone) 40%, var(--card)); border-radius: 8px; }
.rung .state { color: var(--tone); font-size: .8rem; font-weight: 600; }
.rung .name { width: 100%; color: var(--soft); font-size: .8rem; }
.rung.chosen { box-shadow: 0 0 0 2px var(--ink); }
.choice { position: absolute; bottom: -.7rem; right: .6rem; padding: 0 .45rem; border-radius: 1rem; background: var(--ink);
  color: var(--card); font-size: .7rem; font-weight: 600; }
.ladder .break { position: relative; flex: none; align-self: stretch; margin: 0 .3rem; border-left: 3px dashed var(--red); }
.break span { position: absolute; bottom: 100%; transform: translateX(-50%); color: var(--red); font-size: .8rem;
  font-weight: 700; white-space: nowrap; }
.break:first-child span { transform: none; }`;

const FINDINGS = `
.heading { display: flex; flex-wrap: wrap; align-items: baseline; justify-content: space-between; gap: 0 1rem; }
#filter { width: min(20rem, 100%); margin-bottom: .6rem; }
.finding { margin-bottom: .6rem; border-left: 4px solid var(--tone); }
.finding > summary { position: relative; display: block; padding: .65rem 2.6rem .65rem 1rem; border-radius: 8px; }
.finding > summary::-webkit-details-marker { display: none; }
.finding > summary::after { content: ''; position: absolute; top: 1.1rem; right: 1.2rem; width: .5rem; height: .5rem;
  border: solid var(--soft); border-width: 0 2px 2px 0; transform: rotate(-45deg); }
.finding[open] > summary::after { transform: rotate(45deg); }
.badge { margin-right: .6rem; padding: .12rem .5rem; border-radius: 4px; color: var(--tone); font-size: .72rem; font-weight: 700;
  letter-spacing: .04em; text-transform: uppercase; vertical-align: 2px; }
.where { display: block; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.body { padding: .4rem 1rem 1rem; border-top: 1px solid var(--line); }
dl { display: flex; flex-wrap: wrap; gap: .3rem 2rem; margin: .5rem 0; font-size: .87rem; }
dt { color: var(--soft); font-size: .78rem; }
dd { margin: 0; }
.proof { display: flex; flex-wrap: wrap; align-items: center; gap: .6rem 2rem; }
.proof > div { flex: 1 1 20rem; }
.cycle { max-width: 100%; height: auto; }
.cycle text { fill: var(--ink); text-anchor: middle; dominant-baseline: central; }
.node rect { fill: var(--sunk); stroke: var(--soft); }
.node .label { font-weight: 700; }
.node .name { fill: var(--soft); font: 11px var(--mono); }
.edge path { fill: none; stroke: var(--tone); stroke-width: 2; }
.edge polygon { fill: var(--tone); }
.edge.unproven path { stroke-dasharray: 5 4; }
.edge-tag rect { fill: var(--card); stroke: var(--tone); }
.edge-tag text { fill: var(--tone); font: 700 12px var(--mono); }
.tag { flex: none; padding: 0 .5rem; border: 1px solid; border-radius: 1rem; color: var(--tone); font: 700 .75rem/1.5 var(--mono); }
.tag.unproven { border-style: dashed; }
.reasons li { display: flex; align-items: baseline; gap: .6rem; margin-bottom: .45rem; }
.scroller { overflow-x: auto; }
.timeline { width: 100%; border-collapse: collapse; }
.timeline :is(th, td) { padding: .15rem .6rem; text-align: left; vertical-align: top; }
.timeline thead th { padding-bottom: .35rem; border-bottom: 1px solid var(--line); }
.timeline tr > th:first-child { width: 1%; padding-left: 0; color: var(--soft); font: .75rem/2.2 var(--mono); text-align: right;
  white-space: nowrap; }
.timeline td { width: 40rem; min-width: 15rem; border-left: 1px solid var(--line); }
.statement { padding: .3rem .6rem; border: 1px solid var(--line); border-radius: 6px; }
.statement > code { display: block; }
.on-cycle { border-color: var(--soft); background: var(--sunk); }
.under { display: flex; flex-wrap: wrap; align-items: center; gap: .3rem; }
.under .site { flex: 1 1 auto; font-size: .75rem; }
.outcome { padding: .15rem .6rem; color: var(--soft); font-size: .82rem; font-style: italic; }
.lanes, .advice { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(17rem, 100%), 1fr)); gap: .4rem 1.5rem; }
.lane li { margin-bottom: .3rem; }
.line { display: flex; align-items: center; justify-content: space-between; gap: .6rem; padding: .35rem .35rem .35rem .7rem;
  border-radius: 6px; background: var(--sunk); }`;

const NARROW = `
@media (max-width: 64rem) {
  .ladder { flex-direction: column; gap: .35rem; margin-top: 0; }
  .rung { flex-wrap: nowrap; gap: .5rem; padding: .3rem .65rem; }
  .rung b { flex: none; width: 2rem; }
  .rung .state { flex: none; order: 1; }
  .choice { position: static; flex: none; }
  .ladder .break { margin: 0; border: 0; border-bottom: 3px dashed var(--red); }
  .ladder .break span { position: static; transform: none; }
}
@media (max-width: 40rem) {
  h1 { font-size: 1.25rem; }
  header { gap: .3rem .5rem; }
  nav:not(:empty) { flex-basis: 100%; order: 1; }
  html { scroll-padding-top: 6.5rem; }
  #theme { margin-left: auto; }
  .timeline, .timeline :is(thead, tbody, tr, th, td) { display: block; }
  .timeline td:empty, .timeline thead th:first-child { display: none; }
  .timeline tr > th:first-child { width: auto; text-align: left; line-height: 1.5; }
  .timeline td { display: grid; grid-template-columns: 2rem 1fr; width: auto; min-width: 0; padding: 0 0 .4rem; border: 0; }
  .timeline td::before { content: attr(data-label); font-weight: 700; }
}
@media print { header { position: static; } button, input { display: none; } }`;

export const STYLESHEET = `${FRAME}${LADDER}${FINDINGS}${NARROW}\n`;
