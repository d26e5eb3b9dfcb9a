// Times the 40 checks of the paper's table, then a search alone as its bound grows. Run `npm run build` first.
import { readFileSync } from 'node:fs';
import { PAIRS } from '../../dist/src/robustness/answers.js';
import { Decider } from '../../dist/src/robustness/decide.js';
import { explore } from '../../dist/src/robustness/explore/explore.js';
import { parseProgram } from '../../dist/src/robustness/language/parser.js';

const APPLICATIONS = [
  'betting',
  'cassandra-lock',
  'epinions',
  'fusion-ticket',
  'simple-currency-exchange',
  'subscription',
  'twitter',
  'vote',
];
// Robust cells, where no witness ends the search early.
const SEARCHES = [
  ['betting', 'cc-pc'],
  ['subscription', 'cc-pc'],
  ['vote', 'cc-pc'],
  ['fusion-ticket', 'si-ser'],
  ['twitter', 'si-ser'],
];
const BOUNDS = [2, 3, 4, 5, 6];
const BUDGET = { milliseconds: 5000, states: 2_000_000 };

const load = (name) =>
  parseProgram(readFileSync(new URL(`../../examples/programs/${name}.txn`, import.meta.url), 'utf8'));
const row = (head, cells) => console.log(head.padEnd(26) + cells.map((cell) => cell.padStart(18)).join(''));

function timed(work) {
  const start = performance.now();
  return { result: work(), ms: Math.ceil(performance.now() - start) };
}

let slowest = 0;
row('Each check, from its text', PAIRS);
for (const name of APPLICATIONS) {
  const checks = PAIRS.map((pair) => timed(() => new Decider(load(name)).decide(pair)));
  slowest = Math.max(slowest, ...checks.map(({ ms }) => ms));
  row(
    name,
    checks.map(({ result, ms }) => `${result.verdict} ${ms} ms`),
  );
}
console.log(`\nSlowest: ${slowest} ms\n`);

row(
  'Search alone (states)',
  BOUNDS.map((bound) => `${bound} calls`),
);
for (const [name, pair] of SEARCHES) {
  const searches = BOUNDS.map((bound) => timed(() => explore(load(name), pair, { bound, budget: BUDGET })));
  row(
    `${name} ${pair}`,
    searches.map(({ result, ms }) =>
      result.kind === 'out-of-budget' ? 'out of budget' : `${ms} ms (${result.states})`,
    ),
  );
}
process.exitCode = slowest < 1000 ? 0 : 1;
