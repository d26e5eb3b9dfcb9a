// Checks a long core history. Its graph is built from numbers, and only the transactions that can be part of a finding
// are unpacked and given to the engine that a live check uses.
import { PROVEN } from '../dependencies/graph.js';
import { TRIALS, type Verdicts } from '../levels/verdicts.js';
import { settle, type Settlement, type Suspects } from '../sieve/outcomes.js';
import { graphOf, type PackedGraph } from '../sieve/packed-graph.js';
import { ABORTED, COMMITTED, type PackedHistory } from '../sieve/packed-history.js';
import { spannedMembers, type Tangle, tanglesOf } from '../sieve/tangles.js';
import { Witnesses } from '../sieve/witnesses.js';
import type { Transaction } from '../trace/events.js';
import type { CoverageLedger } from './coverage.js';
import type { Excerpts } from './excerpts.js';

/** In transactions. */
export interface SieveLimits {
  /** A history is packed once it is longer than this. */
  packAbove: number;
  /** A tangle up to this size is checked whole. A larger one passes through a window within these bounds. */
  whole: number;
  smallestWindow: number;
  largestWindow: number;
}

export const SIEVE_LIMITS: SieveLimits = { packAbove: 5000, whole: 500, smallestWindow: 250, largestWindow: 20_000 };

export interface Sifting {
  ledger: CoverageLedger;
  verdicts: Verdicts;
  excerpts: Excerpts;
  limits: SieveLimits;
  ignoreSessions: boolean;
  /** Told what share of the large tangles has been looked through. */
  onProgress?: (share: number) => void;
}

function tally({ size, outcomes, firstOp }: PackedHistory, ledger: CoverageLedger): void {
  let [committed, aborted, statements] = [0, 0, 0];
  for (let index = 0; index < size; index++) {
    if (outcomes[index] === ABORTED) aborted++;
    if (outcomes[index] !== COMMITTED) continue;
    committed++;
    statements += firstOp[index + 1]! - firstOp[index]!;
  }
  ledger.tally(committed, aborted, statements);
}

/** In the order of lines, which is that of each session. */
const unpackAll = (history: PackedHistory, indices: Iterable<number>): Transaction[] =>
  [...new Set(indices)].sort((a, b) => a - b).map((index) => history.unpack(index));

/** Joins small groups, so that each excerpt is worth setting up. */
function* joined(groups: Iterable<Suspects | Int32Array>, most: number): Generator<number[]> {
  let batch: number[] = [];
  for (const group of groups) {
    for (const index of group) batch.push(index);
    if (batch.length < most) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}

function lookThrough(history: PackedHistory, tangle: Tangle, sifting: Sifting, done: (count: number) => void): void {
  const { reaches } = tangle;
  const { smallestWindow, largestWindow } = sifting.limits;
  const longest = reaches.reduce((most, reach) => (reach <= largestWindow ? Math.max(most, reach) : most), 0);
  const window = Math.min(largestWindow, Math.max(smallestWindow, longest * 2));
  const beyond = reaches.filter((reach) => reach > window).length;
  if (beyond > 0) sifting.ledger.gap('search-budget', beyond);
  const members = spannedMembers(tangle, window);
  done(tangle.members.length - members.length);
  const stride = Math.ceil(window / 2);
  function* batches(): Generator<Transaction[]> {
    for (let start = 0; start < members.length; start += stride) {
      const batch = members.subarray(start, start + stride);
      yield Array.from(batch, (index) => history.unpack(index));
      done(batch.length);
    }
  }
  sifting.excerpts.findCycles(batches(), window);
}

/** In a function of its own, so that the neighbours are freed once the graph stands. */
function link(history: PackedHistory, { ledger, ignoreSessions }: Sifting): Settlement & { graph: PackedGraph } {
  const operations = history.firstOp[history.size]!;
  const neighbours = { sources: new Int32Array(operations), successors: new Int32Array(operations) };
  const settlement = settle(history, !ledger.recordsLost, neighbours);
  return { ...settlement, graph: graphOf(history, neighbours, !ignoreSessions) };
}

export function sift(history: PackedHistory, sifting: Sifting): void {
  const { ledger, verdicts, excerpts, limits } = sifting;
  const { graph, order, faults, intermediate, unknownWriters, unknownOutcomes } = link(history, sifting);
  tally(history, ledger);
  if (unknownWriters > 0) ledger.gap('unknown-writer', unknownWriters);
  if (unknownOutcomes > 0) ledger.gap('unknown-outcome', unknownOutcomes);
  for (const suspects of joined(faults, limits.whole)) excerpts.findFaults(unpackAll(history, suspects));

  const tangles = tanglesOf(graph);
  const small = tangles.list.map(({ members }) => members).filter(({ length }) => length <= limits.whole);
  for (const members of joined(small, limits.whole / 4)) excerpts.findCycles([unpackAll(history, members)]);
  const large = tangles.list.filter(({ members }) => members.length > limits.whole);
  if (large.length === 0) return;
  const total = large.reduce((sum, { members }) => sum + members.length, 0);
  let seen = 0;
  const done = (count: number): void => {
    seen += count;
    sifting.onProgress?.(seen / total);
  };
  for (const tangle of large) lookThrough(history, tangle, sifting, done);

  // A window can miss a cycle, so each level that still seems to hold is decided on the whole graph.
  if (intermediate && !verdicts.isBroken('rc', PROVEN)) excerpts.findCycles([unpackAll(history, intermediate)]);
  const witnesses = new Witnesses(history, order, graph, tangles);
  for (const { members } of large) {
    const holding = new Set<string>();
    for (const [level, implied] of TRIALS) {
      if (holding.has(level) || verdicts.isBroken(level, PROVEN)) continue;
      const witness = witnesses.find(level, members);
      if (witness) excerpts.findCycles([unpackAll(history, witness)]);
      else for (const weaker of implied) holding.add(weaker);
    }
  }
}
