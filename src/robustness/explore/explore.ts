import type { Exploration, Pair, SearchLimits } from '../answers.js';
import type { Program } from '../language/syntax.js';
import { ccAgainstSer } from './cc-ser.js';
import { BudgetSpent, Meter } from './meter.js';
import { pcAgainstSi } from './pc-si.js';
import { reach, type Search } from './reachability.js';
import { type SerialProgram, underSer } from './serial.js';
import { siAgainstSer } from './si-ser.js';
import { split } from './split.js';
import { unguarded, withShortcut } from './unguarded.js';
import { witnessOf } from './witness.js';

type Method = (program: SerialProgram, bound: number, meter: Meter) => Search;

/** Theorem 1: a program is robust against CC relative to PC iff its split is robust against CC relative to SER. */
const ccPc: Method = (program, bound, meter) => reach(ccAgainstSer(split(program)), bound, meter);
const pcSi: Method = (program, bound, meter) => reach(pcAgainstSi(program), bound, meter);
const siSer: Method = (program, bound, meter) => reach(siAgainstSer(program), bound, meter);

/** Theorem 5: the levels form a chain, so a trace that separates two of them separates two neighbours between them. */
const METHODS: Readonly<Record<Pair, readonly Method[]>> = {
  'cc-pc': [ccPc],
  'pc-si': [pcSi],
  'si-ser': [siSer],
  'cc-si': [pcSi, ccPc],
  'cc-ser': [siSer, pcSi, ccPc],
};

/**
 * Looks for a violation with the fewest transactions: in every execution of a closed program, whatever the bound, or in
 * every client of an open one that makes at most `bound` calls.
 */
export function explore(program: Program, pair: Pair, { bound, budget }: SearchLimits): Exploration {
  const meter = new Meter(budget);
  let cleared = 0;
  try {
    const searches = new Set(startSearches(program, pair, bound, meter));
    // The searches of a composition deepen together, so that its witness is the smallest of theirs.
    for (; searches.size > 0; cleared++) {
      for (const search of searches) {
        const { done, value: events } = search.next();
        if (events) return { kind: 'witness', witness: witnessOf(program, events), states: meter.states };
        if (done) searches.delete(search);
      }
    }
  } catch (error) {
    if (!(error instanceof BudgetSpent)) throw error;
    return { kind: 'out-of-budget', spent: error.spent, bound: cleared, states: meter.states };
  }
  return program.processes.length === 0
    ? { kind: 'bounded', bound, states: meter.states }
    : { kind: 'complete', states: meter.states };
}

function startSearches(program: Program, pair: Pair, bound: number, meter: Meter): Search[] {
  const serial = underSer(program, meter);
  if (serial.open) return METHODS[pair].map((method) => method(serial, bound, meter));
  const calls = program.processes.reduce((sum, process) => sum + process.calls.length, 0);
  const rough = underSer(unguarded(program), meter);
  return METHODS[pair].map((method) => withShortcut(method(serial, calls, meter), method(rough, calls, meter), meter));
}
