// ra, cc and psi forbid a reader to miss a writer from which a certain kind of path leads to it. For ra and cc that
// path involves no choice, so each such writer is forced before the version read, and nothing is guessed.
import { isGiven, NOBODY, type Version } from '../facts.js';
import { missed, overwritten, readFrom, type Step } from '../steps.js';
import type { Arrangement } from './arrangement.js';
import type { Clause } from './choices.js';

interface StaleRead {
  reader: number;
  older: Version;
  newer: Version;
}

const BITS = 32;

export class StaleReads {
  readonly #arrangement: Arrangement;
  readonly #sessions: boolean;
  /** One bit for each read of a batch. By transaction: it is the reader, precedes it in its session, is seen by it. */
  readonly #own: Int32Array;
  readonly #before: Int32Array;
  readonly #seen: Int32Array;
  /** By key. */
  readonly #wanted: Int32Array;

  constructor(arrangement: Arrangement, sessions: boolean) {
    const { nodes, keys } = arrangement.facts;
    this.#arrangement = arrangement;
    this.#sessions = sessions;
    this.#own = new Int32Array(nodes.length);
    this.#before = new Int32Array(nodes.length);
    this.#seen = new Int32Array(nodes.length);
    this.#wanted = new Int32Array(keys.length);
  }

  /** Returns a clause if no order works. */
  repair(): Clause | undefined {
    for (let clean = false; !clean;) {
      clean = true;
      for (const read of this.#forbidden()) {
        clean = false;
        const clause = this.#clauseAgainst(read);
        const refuted = clause && this.#arrangement.choices.require(clause);
        if (refuted) return refuted;
      }
    }
    return undefined;
  }

  #forbidden(): StaleRead[] {
    const arrangement = this.#arrangement;
    const stale: StaleRead[] = [];
    arrangement.graph.order.forEach((reader, place) => {
      const { reads } = arrangement.facts.nodes[reader]!;
      arrangement.budget.spend(reads.length + 1);
      for (const { version: older } of reads) {
        const newer = arrangement.neighbour(older, 1);
        if (newer && arrangement.positionOf(newer) < place) stale.push({ reader, older, newer });
      }
    });
    const found: StaleRead[] = [];
    for (let start = 0; start < stale.length; start += BITS) this.#sweep(stale.slice(start, start + BITS), found);
    return found;
  }

  /** Walks back through the order once for the whole batch, and finds the latest writer that each read must see. */
  #sweep(batch: StaleRead[], found: StaleRead[]): void {
    const [arrangement, own, before, seen, wanted] = [
      this.#arrangement,
      this.#own,
      this.#before,
      this.#seen,
      this.#wanted,
    ];
    const { level, facts, graph } = arrangement;
    const low = Math.min(...batch.map(({ newer }) => arrangement.positionOf(newer)));
    const pass = (masks: Int32Array, node: number, mask: number): void => {
      if (node !== NOBODY && graph.position[node]! >= low) masks[node]! |= mask;
    };
    batch.forEach(({ reader, older }, bit) => {
      own[reader]! |= 1 << bit;
      wanted[older.key.id]! |= 1 << bit;
    });
    let steps = 0;
    for (let place = graph.position[batch.at(-1)!.reader]!; place >= low; place--, steps++) {
      const node = graph.order[place]!;
      const visible = seen[node]! | before[node]!;
      if ((visible | own[node]!) === 0) continue;
      const { previous, reads, writes } = facts.nodes[node]!;
      const onward = level === 'ra' ? own[node]! : own[node]! | visible;
      for (const newer of writes) {
        for (let hits = visible & wanted[newer.key.id]!; hits !== 0;) {
          const bit = BITS - 1 - Math.clz32(hits);
          const { reader, older } = batch[bit]!;
          if (arrangement.positionOf(older) < place) found.push({ reader, older, newer });
          hits ^= 1 << bit;
          wanted[newer.key.id]! ^= 1 << bit;
        }
        if (level === 'psi') pass(seen, arrangement.neighbour(newer, -1)!.writer, onward);
      }
      for (const { version } of reads) pass(seen, version.writer, onward);
      if (this.#sessions) pass(before, previous, onward | before[node]!);
      own[node] = before[node] = seen[node] = 0;
      steps += reads.length + writes.length;
    }
    for (const { older } of batch) wanted[older.key.id] = 0;
    arrangement.budget.spend(steps);
  }

  /** Nothing, if a repair since the sweep has dealt with this read too. */
  #clauseAgainst({ reader, older, newer }: StaleRead): Clause | undefined {
    const arrangement = this.#arrangement;
    if (arrangement.positionOf(older) > arrangement.positionOf(newer)) return undefined;
    const rw = missed(reader, older, newer);
    const path = arrangement.level === 'psi' ? this.#path(newer.writer, reader) : [];
    if (!path) return undefined;
    const distance = (step: Step): number => arrangement.positionOf(step.newer!) - arrangement.positionOf(step.older!);
    const open = [rw, ...path].filter((step) => step.newer && !isGiven(step.older!, step.newer));
    const swaps = open
      .sort((a, b) => distance(a) - distance(b))
      .map((step) => arrangement.choiceOf(step.newer!, step.older!));
    return {
      choices: [...new Set(swaps)],
      witness: () => [rw, ...(path.length > 0 ? path : this.#path(newer.writer, reader)!)],
    };
  }

  /** A shortest one of the kind that the level cares about. */
  #path(writer: number, reader: number): Step[] | undefined {
    const arrangement = this.#arrangement;
    const { level, facts, graph, budget } = arrangement;
    const onward = new Map<number, Step | undefined>([[reader, undefined]]);
    const reach = (step: Step): void => {
      if (step.from === NOBODY || graph.position[step.from]! < graph.position[writer]!) return;
      if (!onward.has(step.from)) onward.set(step.from, step);
    };
    for (const node of onward.keys()) {
      if (onward.has(writer)) break;
      const { previous, reads, writes } = facts.nodes[node]!;
      budget.spend((reads.length + writes.length + 1) * 4);
      if (this.#sessions) reach({ type: 'po', from: previous, to: node });
      for (const { version } of reads)
        if (level !== 'ra' || (node === reader && version.writer === writer)) reach(readFrom(version, node));
      if (level === 'psi')
        for (const version of writes) reach(overwritten(arrangement.neighbour(version, -1)!, version));
    }
    const path: Step[] = [];
    for (let step = onward.get(writer); step; step = onward.get(step.to)) path.push(step);
    return path.length > 0 ? path : undefined;
  }
}
