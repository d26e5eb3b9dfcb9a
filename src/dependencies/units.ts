// The second history, in which each unit is one transaction and a transaction without a unit stands alone.
import { Edge, type Excuse, Graph, type Growth, Node, POSSIBLE, precedes, type Span } from './graph.js';
import { PATIENCE } from './roster.js';
import { Sessions } from './sessions.js';
import type { Ledger } from './transactions.js';

const MOST_CUT_SHORT = 50_000;

interface OpenUnit {
  node: Node;
  members: Node[];
  /** The edges that wait for the whole unit; undefined once it has waited too long. */
  held: Edge[] | undefined;
  openedAt: number;
}

/** A unit is in a session if its transactions agree on one, and it lasts from the first of them to the last. */
function spanOver(members: Node[]): Span | undefined {
  const whole = members.find(({ span }) => span)?.span;
  if (!whole) return undefined;
  let { start, end } = whole;
  const clock = members.find(({ span }) => span)!.transactions[0]!.source.clock;
  for (const { span, transactions } of members) {
    if (span && span.timeline !== whole.timeline) return undefined;
    // The line of a transaction outside the session says nothing, but its time does.
    if (!span && clock === undefined) continue;
    const times = span ?? (transactions[0]!.source.clock === clock ? transactions[0]! : undefined);
    start = Math.min(start, times?.start ?? -Infinity);
    end = Math.max(end, times?.end ?? Infinity);
  }
  return { timeline: whole.timeline, start, end };
}

/**
 * The cycle of a unit that missed its own earlier write, as on a lagging replica. Neither history would show it: one has
 * no order within a unit, and the other no edges.
 */
export function ownWriteMissed(edge: Edge): Edge[] | undefined {
  if (edge.type !== 'rw' || edge.first!.op.kind === 'read' || precedes(edge.to, edge.from)) return undefined;
  const [reader, writer] = [edge.from.transactions[0]!, edge.to.transactions[0]!];
  if (reader.unit === undefined || reader.unit !== writer.unit || writer.status !== 'committed') return undefined;
  const isEarlier =
    writer.source.clock === reader.source.clock && (writer.end ?? Infinity) < (reader.start ?? -Infinity);
  return isEarlier ? [edge, new Edge('po', edge.to, edge.from)] : undefined;
}

export class UnitHistory {
  readonly graph: Graph;
  readonly #ledger: Ledger;
  readonly #sessions: Sessions;
  readonly #open = new Map<string, OpenUnit>();
  /** The open units that still hold their edges, oldest first. */
  readonly #holding = new Map<Node, OpenUnit>();
  readonly #closed = new Map<string, Node>();
  /** The ids of units that left the window before their end, oldest first. */
  #cutShort = new Set<string>();
  #batches = 0;

  constructor(ledger: Ledger, excuse?: Excuse) {
    this.#ledger = ledger;
    this.graph = new Graph(excuse);
    this.#sessions = new Sessions(this.graph, () => ledger.sessionTooWide());
  }

  /** Takes in what the history of transactions gained. `names` has the units that ended; `all` ends every unit. */
  add({ nodes, edges }: Growth, names: Map<string, string>, all: boolean): void {
    this.#batches++;
    const whole: Node[] = [];
    for (const member of nodes) this.#place(member, whole);
    for (const id of all ? this.#open.keys() : names.keys()) {
      const unit = this.#open.get(id);
      if (!unit) continue;
      unit.node.name = names.get(id);
      unit.node.span = spanOver(unit.members);
      this.#open.delete(id);
      this.#closed.set(id, unit.node);
      this.#release(unit);
      whole.push(unit.node);
    }
    for (const edge of edges) if (edge.type !== 'po') this.#offer(edge);
    this.#sessions.add(whole);
    for (const unit of this.#holding.values()) {
      if (this.#batches - unit.openedAt < PATIENCE) break;
      this.#release(unit);
    }
  }

  /** Stops waiting for the units that began before `arrival`. */
  settle(arrival: number): void {
    for (const unit of this.#holding.values()) if (unit.node.arrival < arrival) this.#release(unit);
  }

  /** A unit leaves the window with its first transaction, so one that never ends cannot grow for ever. */
  evict(arrival: number): void {
    for (const node of this.graph.nodes) node.evicted = node.arrival < arrival;
    for (const [id, { node }] of this.#open) if (node.evicted && this.#open.delete(id)) this.#cutShort.add(id);
    if (this.#cutShort.size > MOST_CUT_SHORT) this.#cutShort = new Set([...this.#cutShort].slice(-MOST_CUT_SHORT / 2));
    for (const [id, node] of this.#closed) if (node.evicted) this.#closed.delete(id);
    this.graph.sweep();
    this.#sessions.sweep();
  }

  #place(member: Node, whole: Node[]): void {
    const transaction = member.transactions[0]!;
    const id = transaction.unit;
    // Work that outlives its unit is no part of it.
    if (id === undefined || this.#closed.has(id)) {
      const node = (member.unit = new Node(member.id, member.transactions, member.arrival));
      Object.assign(node, { name: member.name, span: member.span, writes: member.writes });
      this.graph.add(node);
      whole.push(node);
      return;
    }
    let unit = this.#open.get(id);
    if (!unit) {
      if (this.#cutShort.delete(id)) this.#ledger.gap('outside-window');
      unit = { node: new Node(id, [], member.arrival), members: [], held: [], openedAt: this.#batches };
      this.#open.set(id, unit);
      this.#holding.set(unit.node, unit);
      this.graph.add(unit.node);
    }
    member.unit = unit.node;
    unit.members.push(member);
    unit.node.arrival = Math.min(unit.node.arrival, member.arrival);
    unit.node.transactions.push(transaction);
    for (const write of member.writes) unit.node.writes.push(write);
  }

  #release(unit: OpenUnit): void {
    const { held = [] } = unit;
    unit.held = undefined;
    this.#holding.delete(unit.node);
    for (const edge of held) this.#offer(edge);
  }

  #offer(edge: Edge): void {
    const [from, to] = [edge.from.unit!, edge.to.unit!];
    if (from === to || from.evicted || to.evicted) return;
    const held = (this.#holding.get(from) ?? this.#holding.get(to))?.held;
    if (held) return void held.push(edge);
    const lifted = new Edge(edge.type, from, to, edge.first, edge.second);
    // A doubt carries over to the unit; an excuse must be earned by the unit as a whole.
    if (edge.isInDoubt) lifted.regrade(POSSIBLE, edge.reason);
    this.graph.link(lifted);
  }
}
