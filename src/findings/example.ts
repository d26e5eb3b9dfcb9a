// A cycle as plain data for people: who took part, what they ran, and why each came before the next.
import { type Edge, isIndirect, type Node, POSSIBLE, precedes, type Touch } from '../dependencies/graph.js';
import { effectOn } from '../dependencies/searches.js';
import { append } from '../dependencies/sorted.js';
import { sameStatement } from '../dependencies/story.js';
import type { Op, Transaction } from '../trace/events.js';
import type { ExampleEdge, Finding, Kind, Participant, Scope, Statement, Times } from './finding.js';
import { conflictColumns, isOverwrite } from './kinds.js';

const MAX_STATEMENTS = 12;
const MAX_COLUMNS = 4;
const SHORT_KEY = 12;

function statementOf(op: Op): Statement {
  if (!('access' in op)) return { text: `${op.kind} ${op.key}@${op.version}` };
  const { sql, site } = op.access;
  return site ? { text: sql, site } : { text: sql };
}

/** One statement's operations. */
interface Step {
  ops: Op[];
  transaction: Transaction;
}

interface Listing {
  steps: Step[];
  omitted: number;
}

function listingOf(node: Node, onCycle: Op[]): Listing {
  const all: Step[] = [];
  for (const transaction of node.transactions) {
    transaction.ops.forEach((op, index) => {
      if (sameStatement(transaction.ops[index - 1], op)) all.at(-1)!.ops.push(op);
      else all.push({ ops: [op], transaction });
    });
  }
  const needed = ({ ops }: Step): boolean => ops.some((op) => onCycle.includes(op));
  let room = MAX_STATEMENTS - all.filter(needed).length;
  const steps = all.filter((step) => needed(step) || room-- > 0);
  return { steps, omitted: all.length - steps.length };
}

const sentAt = ({ ops: [op] }: Step): number => (op && 'time' in op ? op.time : NaN);

/** When the first statement was sent, if one clock timed them all. */
function commonStart(steps: Step[]): number | undefined {
  const clock = steps[0]?.transaction.source.clock;
  if (clock === undefined || steps.some(({ transaction }) => transaction.source.clock !== clock)) return undefined;
  const start = steps.reduce((earliest, step) => Math.min(earliest, sentAt(step)), Infinity);
  return Number.isNaN(start) ? undefined : start;
}

function timesOf(steps: Step[], start: number): Times {
  const transactions = [...new Set(steps.map(({ transaction }) => transaction))];
  return {
    sent: steps.map((step) => sentAt(step) - start),
    ended: transactions.flatMap(({ end, status }) => (end === undefined ? [] : { at: end - start, outcome: status })),
  };
}

function participant(node: Node, label: string, { steps, omitted }: Listing, start: number | undefined): Participant {
  const agreed = <K extends 'session' | 'isolation'>(field: K): Node['transactions'][number][K] | undefined => {
    const value = node.transactions[0]![field];
    return node.transactions.every((transaction) => transaction[field] === value) ? value : undefined;
  };
  const [session, isolation] = [agreed('session'), agreed('isolation')];
  return {
    id: node.id,
    label,
    ...(node.name !== undefined && { name: node.name }),
    ...(session !== undefined && { session }),
    ...(isolation !== undefined && { isolation }),
    statements: steps.map(({ ops }) => statementOf(ops[0]!)),
    ...(omitted > 0 && { omitted }),
    ...(start !== undefined && { times: timesOf(steps, start) }),
  };
}

const versionOf = ({ op }: Touch): string => ('version' in op ? `${op.key}@${op.version}` : '');

function aboutVersions({ type, first, second }: Edge, kind: Kind, from: string, to: string): string {
  const [a, b] = [versionOf(first!), versionOf(second!)];
  if (kind === 'dirty-read') return `${to} read ${b}, which ${from} wrote and then rolled back.`;
  if (kind === 'internal-inconsistency') {
    if (type === 'rw') return `${from} read ${a} before writing that version itself.`;
    return `${from} wrote ${a} and then ${type === 'wr' ? `read ${b} instead` : `wrote the older ${b}`}.`;
  }
  if (type === 'wr') return `${to} read ${b}, which ${from} wrote.`;
  if (type === 'ww') return `${from} wrote ${a}, and ${to} overwrote it with ${b}.`;
  return `${from} read ${a} and so missed ${b}, which ${to} wrote.`;
}

const modeOf = ({ op }: Touch): string => ('access' in op ? op.access.mode : op.kind);

function aboutSearch(edge: Edge, row: string, cells: string, from: string, to: string): string {
  const [reader, writer, write] = edge.type === 'rw' ? [from, to, edge.second!] : [to, from, edge.first!];
  const did = { insert: `inserted ${row}`, delete: `deleted ${row}` }[modeOf(write)] ?? `changed ${cells}`;
  const outcomes =
    edge.grade === POSSIBLE
      ? { enters: 'may have added a match', leaves: 'may have removed a match', changes: 'may have changed its result' }
      : { enters: 'added a match', leaves: 'removed a match', changes: 'changed its result' };
  const saw = edge.type === 'rw' ? 'did not see' : 'saw';
  return `${reader}'s search ${saw} that ${writer} ${did}, which ${outcomes[effectOn(edge)!]}.`;
}

function aboutRows(edge: Edge, kind: Kind, from: string, to: string): string {
  const [first, second] = [edge.first!, edge.second!];
  const { key, table } = first.item;
  const row = `${table!.name} ${table!.store ? 'entry' : 'row'} ${key.length > SHORT_KEY + 4 ? `${key.slice(0, SHORT_KEY)}…` : key}`;
  const names = conflictColumns(edge);
  const more = names.length > MAX_COLUMNS ? ` and ${names.length - MAX_COLUMNS} more` : '';
  const cells = names.length > 0 ? `${names.slice(0, MAX_COLUMNS).join(', ')}${more} of ${row}` : row;
  if (kind !== 'dirty-read' && isOverwrite(edge))
    return `${from} wrote ${cells}, and ${to} then read and overwrote it in one statement.`;
  if (effectOn(edge)) return aboutSearch(edge, row, cells, from, to);
  const mode = modeOf(edge.type === 'rw' ? second : first);
  const did = { insert: 'inserted', delete: 'deleted' }[mode];
  const what = did ? row : cells;
  if (kind === 'dirty-read')
    return `${to} read ${what} at READ UNCOMMITTED after ${from} ${did ?? 'changed'} it, and ${from} then rolled back.`;
  if (edge.type === 'wr')
    return `${to} read ${what} after ${from} ${did ?? 'changed'} it, and saw that write${isIndirect(edge) ? ' or a later one' : ''}.`;
  if (edge.type === 'rw') return `${from} read ${what} and did not see that ${to} ${did ?? 'changed'} it.`;
  const then = { insert: 'inserted it again', delete: 'deleted the row' }[modeOf(second)];
  return `${from} ${did ?? 'wrote'} ${what}, and ${to} then ${then ?? (did ? 'updated it' : 'overwrote it')}.`;
}

function exampleEdge(edge: Edge, kind: Kind, labels: Map<Node, string>, listings: Map<Node, Listing>): ExampleEdge {
  const { type, first, second } = edge;
  const [from, to] = [labels.get(edge.from)!, labels.get(edge.to)!];
  const common = { type, from: edge.from.id, to: edge.to.id, proven: edge.grade !== POSSIBLE };
  if (!first || !second)
    return {
      ...common,
      because: `${from} ended before ${to} began, in the same ${precedes(edge.from, edge.to) ? 'session' : 'unit'}.`,
    };
  const { key, table } = first.item;
  const place = (node: Node, { op }: Touch): number =>
    listings.get(node)!.steps.findIndex(({ ops }) => ops.includes(op));
  const [fromIndex, toIndex] = [place(edge.from, first), place(edge.to, second)];
  return {
    ...common,
    key,
    ...(table && { table: table.name, columns: conflictColumns(edge) }),
    fromStatement: statementOf(first.op),
    toStatement: statementOf(second.op),
    ...(fromIndex >= 0 && { fromIndex }),
    ...(toIndex >= 0 && { toIndex }),
    because: table ? aboutRows(edge, kind, from, to) : aboutVersions(edge, kind, from, to),
  };
}

export function exampleOf(edges: Edge[], kind: Kind, scope: Scope): Finding['example'] {
  const labels = new Map<Node, string>();
  const ops = new Map<Node, Op[]>();
  for (const { from, to, first, second } of edges) {
    for (const node of [from, to])
      if (!labels.has(node)) labels.set(node, `${scope === 'unit' ? 'U' : 'T'}${labels.size + 1}`);
    if (first) append(ops, from, first.op);
    if (second) append(ops, to, second.op);
  }
  const listings = new Map([...labels.keys()].map((node) => [node, listingOf(node, ops.get(node) ?? [])]));
  const start = commonStart([...listings.values()].flatMap(({ steps }) => steps));
  return {
    transactions: [...labels].map(([node, label]) => participant(node, label, listings.get(node)!, start)),
    edges: edges.map((edge) => exampleEdge(edge, kind, labels, listings)),
  };
}
