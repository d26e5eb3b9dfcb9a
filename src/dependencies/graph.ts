import type { Op, Table, Transaction, Version } from '../trace/events.js';
import type { Effect } from '../trace/records.js';
import type { Columns } from './columns.js';
import { grown } from './sorted.js';

/** How far an edge can be trusted. A search limited to one grade also uses the edges of the grades before it. */
export const PROVEN = 0;
export const EXCUSED = 1;
export const POSSIBLE = 2;
export const GRADES = [PROVEN, EXCUSED, POSSIBLE] as const;
export type Grade = (typeof GRADES)[number];
const NEVER = GRADES.length;

/** A row, or a key of the core format. */
export interface Item {
  key: string;
  table: Table | undefined;
}

/** One operation on one item. */
export interface Touch {
  /** The transaction's node, also where the edge joins units. */
  node: Node;
  op: Op;
  item: Item;
  columns: Columns;
  /** For a search, what the write at the edge's other end did to it. */
  effect?: Effect;
  /** For a read, the writes that it saw although its values may have come from a later one. */
  indirect?: Touch[] | undefined;
}

export interface Write extends Touch {
  position: Version;
}

/** When a node ran within its session. Spans compare only on one timeline. */
export interface Span {
  timeline: string;
  start: number;
  end: number;
}

export type EdgeType = 'po' | 'wr' | 'ww' | 'rw';

export class Edge {
  /** The best grade at which this edge was reported, and at which it was the only rw edge of the cycle. */
  reported: number = NEVER;
  explained: number = NEVER;
  #grade: Grade = PROVEN;
  #reason: string | undefined = undefined;
  #judge: ((edge: Edge) => void) | undefined = undefined;

  /** `first` and `second` are the operations of `from` and of `to` that conflict. po has none. */
  constructor(
    readonly type: EdgeType,
    readonly from: Node,
    readonly to: Node,
    readonly first?: Touch,
    readonly second?: Touch,
  ) {}

  get grade(): Grade {
    const judge = this.#judge;
    if (judge) {
      this.#judge = undefined;
      judge(this);
    }
    return this.#grade;
  }

  /** Why the grade is not PROVEN. */
  get reason(): string | undefined {
    return this.grade === PROVEN ? undefined : this.#reason;
  }

  get isInDoubt(): boolean {
    return this.#grade === POSSIBLE;
  }

  regrade(grade: Grade, reason: string | undefined): this {
    this.#grade = grade;
    this.#reason = reason;
    return this;
  }

  /** `judge` runs when the grade is first asked for. */
  judgeLater(judge: (edge: Edge) => void): void {
    this.#judge = judge;
  }
}

/** The transactions of a unit so far, whatever their outcome. */
export interface UnitWork {
  transactions: Transaction[];
}

/** A committed transaction or, in the history of units, a unit. */
export class Node {
  in: Edge[] = [];
  out: Edge[] = [];
  writes: Write[] = [];
  name: string | undefined = undefined;
  span: Span | undefined = undefined;
  /** The node that stands for this one in the history of units. */
  unit: Node | undefined = undefined;
  work: UnitWork | undefined = undefined;
  evicted = false;
  /** Its place in a topological order of D; -1 until it has one. */
  rank = -1;
  /** The search that last reached each half of the split transaction. */
  readMark = 0;
  writeMark = 0;
  /** The findings whose count includes it. */
  countedIn: object[] | undefined = undefined;

  constructor(
    readonly id: string,
    readonly transactions: Transaction[],
    /** Counts the transactions that arrived before its first. */
    public arrival: number,
  ) {}
}

/** The whole of po, of which the graph stores only enough to reach the rest. */
export const precedes = ({ span: a }: Node, { span: b }: Node): boolean =>
  a !== undefined && b !== undefined && a.end < b.start && a.timeline === b.timeline;

/** A wr edge that may stand for ww;wr. Only `ra` and `cc` can tell the difference. */
export const isIndirect = ({ first, second }: Edge): boolean => second?.indirect?.includes(first!) === true;

export const edgesBetween = (from: Node, to: Node): Edge[] =>
  from.out.length < to.in.length
    ? from.out.filter((edge) => edge.to === to)
    : to.in.filter((edge) => edge.from === from);

/** Rules that make a cycle benign plug in here: a reason not to alert on cycles through this edge, if there is one. */
export type Excuse = (edge: Edge) => string | undefined;

export interface Growth {
  nodes: Node[];
  edges: Edge[];
}

/** Every edge is true whatever arrives later, so the graph only grows until its nodes leave the window. */
export class Graph {
  nodes: Node[] = [];
  /** The grades that its edges have been found to have. */
  readonly grades = new Set<Grade>([PROVEN]);
  readonly #excuse: Excuse | undefined;
  readonly #holds: ((edge: Edge) => boolean) | undefined;
  #growth: Growth = { nodes: [], edges: [] };
  readonly #admit = (edge: Edge): void => {
    if (this.judge(edge).grade !== PROVEN) this.grades.add(edge.grade);
  };

  /** `holds` may take an edge that cannot be judged yet, and link it later. */
  constructor(excuse?: Excuse, holds?: (edge: Edge) => boolean) {
    this.#holds = holds;
    this.#excuse = excuse;
  }

  add(node: Node): void {
    this.nodes.push(node);
    this.#growth.nodes.push(node);
  }

  link(edge: Edge): void {
    if (edge.from === edge.to || this.#holds?.(edge)) return;
    // Nearly every read gets an rw edge in the end, and no search ever comes to most of them.
    if (edge.type === 'rw' && !edge.isInDoubt) edge.judgeLater(this.#admit);
    else this.#admit(edge);
    edge.from.out = grown(edge.from.out, edge);
    edge.to.in = grown(edge.to.in, edge);
    this.#growth.edges.push(edge);
  }

  /** Grades an edge. One that follows from others is no better than the worst of them. */
  judge(edge: Edge, ...premises: Edge[]): Edge {
    for (const { grade, reason } of premises) if (grade > edge.grade) edge.regrade(grade, reason);
    const reason = edge.grade === PROVEN ? this.#excuse?.(edge) : undefined;
    return reason === undefined ? edge : edge.regrade(EXCUSED, reason);
  }

  /** Whether the edge is benign, or would be once proven. */
  excuses(edge: Edge): boolean {
    return edge.grade === EXCUSED || (edge.grade === POSSIBLE && this.#excuse?.(edge) !== undefined);
  }

  /** What was added since the last call. */
  takeGrowth(): Growth {
    const growth = this.#growth;
    this.#growth = { nodes: [], edges: [] };
    return growth;
  }

  /** Lets go of evicted nodes. Only they and their neighbours are looked into. */
  sweep(): void {
    const neighbours = new Set<Node>();
    const kept: Node[] = [];
    for (const node of this.nodes) {
      if (!node.evicted) {
        kept.push(node);
        continue;
      }
      for (const { from } of node.in) if (!from.evicted) neighbours.add(from);
      for (const { to } of node.out) if (!to.evicted) neighbours.add(to);
      node.in = [];
      node.out = [];
      node.writes = [];
    }
    for (const node of neighbours) {
      node.in = node.in.filter(({ from }) => !from.evicted);
      node.out = node.out.filter(({ to }) => !to.evicted);
    }
    this.nodes = kept;
  }
}
