// One level's graph, the choices made so far, and the order of versions that its topological order implies.
import { landsOnWriteHalf } from '../../levels/conditions.js';
import type { Level } from '../../levels/levels.js';
import { type Facts, NOBODY, type Version } from '../facts.js';
import { missed, overwritten, readFrom, type Step } from '../steps.js';
import type { Budget } from './budget.js';
import { Choices, type Clause } from './choices.js';
import type { Guess } from './first-guess.js';
import { OrderedGraph, orderNear } from './ordered-graph.js';

const CERTAIN = -1;

export class Arrangement {
  readonly facts: Facts;
  readonly level: Level;
  readonly budget: Budget;
  readonly graph: OrderedGraph;
  readonly choices: Choices;
  /** Whether the level is acyclicity of a graph with rw edges. Otherwise the graph is D. */
  readonly hasRw: boolean;
  /** By key, in the present order. */
  readonly lanes: Version[][];
  /** A cycle of edges that needed no choice. */
  readonly refuted: Clause | undefined;
  /** Told of each version whose successor or readers may have moved. */
  onDisturbed: (version: Version) => void = () => {};
  /** 1 where each transaction is split into a read half and a write half. */
  readonly #split: number;
  /** By version, its place in its lane. */
  readonly #slots: Int32Array;
  /** By edge. The edge between a transaction's halves has no step. */
  readonly #steps: (Step | undefined)[] = [];
  readonly #causes: number[] = [];
  /** By choice, the version that it puts first. */
  readonly #firsts: Version[] = [];
  readonly #pairs = new Map<number, number>();

  constructor(facts: Facts, level: Level, guess: Guess, sessions: boolean, budget: Budget) {
    this.facts = facts;
    this.level = level;
    this.budget = budget;
    this.#split = level === 'pc' || level === 'si' ? 1 : 0;
    this.hasRw = this.#split === 1 || level === 'ser';
    const steps = this.#certainSteps(guess, sessions);
    const edges = steps.map((step): [number, number] => [this.tail(step), this.head(step)]);
    if (this.#split) for (const node of facts.nodes.keys()) edges.push([node * 2, node * 2 + 1]);
    const times = new Float64Array(facts.nodes.length << this.#split).map(
      (_, half) => (this.#isWriteHalf(half) ? guess.writes : guess.reads)[half >> this.#split]!,
    );
    this.graph = new OrderedGraph(orderNear(times, edges), budget);
    for (let edge = edges.length - 1; edge >= 0 && !this.refuted; edge--)
      this.refuted = this.#add(edges[edge]![0], edges[edge]![1], steps[edge], CERTAIN);
    this.#slots = new Int32Array(facts.versions);
    this.lanes = facts.keys.map(({ known, open }) => [...known, ...open]);
    for (const lane of this.lanes) this.#sort(lane, 0, lane.length);
    this.graph.onMove = (halves, low, high) => this.#follow(halves, low, high);
    const undo = (mark: number): void => this.graph.truncate((this.#steps.length = this.#causes.length = mark));
    this.choices = new Choices(
      { apply: (choice) => this.#apply(choice), mark: () => this.#steps.length, undo },
      budget,
    );
  }

  tail({ type, from }: Step): number {
    return (from << this.#split) + (type === 'rw' ? 0 : this.#split);
  }

  head(step: Step): number {
    return this.#split ? step.to * 2 + Number(landsOnWriteHalf(this.level as 'pc' | 'si', step)) : step.to;
  }

  positionOf({ writer }: Version): number {
    return writer === NOBODY ? -1 : this.graph.position[(writer << this.#split) + this.#split]!;
  }

  neighbour(version: Version, offset: 1 | -1): Version | undefined {
    return this.lanes[version.key.id]![this.#slots[version.id]! + offset];
  }

  /** The edges that follow from this order of two versions. */
  stepsIf(older: Version, newer: Version): Step[] {
    const steps = older.writer === NOBODY ? [] : [overwritten(older, newer)];
    if (this.hasRw)
      for (const reader of older.readers) if (reader !== newer.writer) steps.push(missed(reader, older, newer));
    this.budget.spend(steps.length + 8);
    return steps;
  }

  choiceOf(older: Version, newer: Version): number {
    const [low, high] = older.id < newer.id ? [older, newer] : [newer, older];
    const pair = low.id * this.facts.versions + high.id;
    let choice = this.#pairs.get(pair);
    if (choice === undefined) {
      this.#pairs.set(pair, (choice = this.choices.create()));
      this.#firsts.push(low, high);
    }
    return low === older ? choice : choice + 1;
  }

  #isWriteHalf(half: number): boolean {
    return (half & this.#split) === this.#split;
  }

  /** Enough ww edges for all the order that is given, and the rw edges that come cheaply. The search adds the rest. */
  #certainSteps({ writes }: Guess, sessions: boolean): Step[] {
    const steps: Step[] = [];
    const order = (older: Version, newer: Version): void => {
      for (const step of this.stepsIf(older, newer)) steps.push(step);
    };
    for (const { known, open } of this.facts.keys) {
      for (let rank = 1; rank < known.length; rank++) order(known[rank - 1]!, known[rank]!);
      if (open.length === 0) continue;
      const last = known.at(-1)!;
      const earliest = open.reduce((a, b) => (writes[b.writer]! < writes[a.writer]! ? b : a));
      order(last, earliest);
      const replaced = new Set<Version>();
      for (const version of open) {
        if (last.writer !== NOBODY && version !== earliest) steps.push(overwritten(last, version));
        if (version.base && replaced.size < replaced.add(version.base).size) order(version.base, version);
      }
    }
    this.facts.nodes.forEach(({ previous, reads }, node) => {
      if (sessions && previous !== NOBODY) steps.push({ type: 'po', from: previous, to: node });
      for (const { version } of reads) if (version.writer !== NOBODY) steps.push(readFrom(version, node));
    });
    return steps;
  }

  #apply(choice: number): Clause | undefined {
    const [older, newer] = [this.#firsts[choice]!, this.#firsts[choice ^ 1]!];
    for (const step of this.stepsIf(older, newer)) {
      const broken = this.#add(this.tail(step), this.head(step), step, choice);
      if (broken) return broken;
    }
    return undefined;
  }

  #add(tail: number, head: number, step: Step | undefined, cause: number): Clause | undefined {
    const way = this.graph.add(tail, head);
    if (!way) {
      this.#steps.push(step);
      this.#causes.push(cause);
      return undefined;
    }
    const causes = new Set([cause, ...way.map((edge) => this.#causes[edge]!)]);
    causes.delete(CERTAIN);
    const cycle = [step, ...way.map((edge) => this.#steps[edge])].filter((each) => each !== undefined);
    return { choices: Array.from(causes, (choice) => choice ^ 1), witness: () => cycle };
  }

  #sort(lane: Version[], start: number, end: number): void {
    const sorted = lane.slice(start, end).sort((a, b) => this.positionOf(a) - this.positionOf(b));
    sorted.forEach((version, offset) => (lane[(this.#slots[version.id] = start + offset)] = version));
  }

  /** Keeps the lanes in step with the graph. */
  #follow(halves: number[], low: number, high: number): void {
    const sorted = new Set<Version[]>();
    for (const half of halves) {
      const { reads, writes } = this.facts.nodes[half >> this.#split]!;
      this.budget.spend(reads.length + writes.length);
      if ((half & this.#split) === 0) {
        for (const { version } of reads) this.onDisturbed(version);
        if (this.level === 'si') for (const version of writes) this.onDisturbed(this.neighbour(version, -1)!);
      }
      for (const version of this.#isWriteHalf(half) ? writes : []) {
        const lane = this.lanes[version.key.id]!;
        if (sorted.size === sorted.add(lane).size) continue;
        let [start, end] = [this.#slots[version.id]!, this.#slots[version.id]! + 1];
        while (this.positionOf(lane[start - 1]!) >= low) start--;
        while (end < lane.length && this.positionOf(lane[end]!) <= high) end++;
        if (end - start > 1) this.#sort(lane, start, end);
        this.budget.spend((end - start) * 4);
        for (let slot = start - 1; slot < end; slot++) this.onDisturbed(lane[slot]!);
      }
    }
  }
}
