// A race as plain data for people: who takes part, in which order they run, and why each comes before the next.
import type { ExampleEdge, Participant } from '../findings/finding.js';
import type { Isolation } from '../trace/records.js';
import type { InterleavingStep, Prediction } from './advice.js';
import { sharedColumns, type Anomaly } from './anomaly.js';
import { accessOf, isSearch, stepsOf, writes, type Step } from './programs.js';
import type { Race } from './races.js';

const together = (a: Step | undefined, b: Step): boolean =>
  a !== undefined &&
  (a === b ||
    (!!accessOf(a) && a.tag!.act!.time === b.tag!.act!.time && a.tag!.statement.text === b.tag!.statement.text));

/** The first step of each statement. */
export const statementSteps = (steps: readonly Step[]): Step[] =>
  steps.filter((step, index) => !together(steps[index - 1], step));

function because(edge: Race['cycle'][number], from: string, to: string, table: string): string {
  const columns = sharedColumns(edge).slice(0, 4);
  const write = (edge.kind === 'rw' ? edge.to : edge.from).operation;
  const what = write.writes && columns.length > 0 ? `${columns.join(', ')} in ${table}` : `a row of ${table}`;
  const does = write.kind === 'insert' ? 'inserts' : write.kind === 'delete' ? 'deletes' : 'changes';
  if (edge.kind === 'ww') return `${from} ${does} ${what}, and ${to} then overwrites it.`;
  if (edge.kind === 'wr') return `${to} reads ${what} after ${from} ${does} it.`;
  if (isSearch(edge.from.operation)) return `${from}'s search does not see that ${to} ${does} ${what}.`;
  return `${from} reads ${what} and does not see that ${to} ${does} it.`;
}

function interleavingOf({ events, cycle, instances }: Race, labels: string[]): InterleavingStep[] {
  const stale = cycle[0]!.kind === 'rw';
  const marks = [
    [cycle[0]!.from, stale ? 'stale-read' : 'early-write'],
    [cycle[0]!.to, stale ? 'missed-write' : 'intruder'],
    [cycle.at(-1)!.to, stale ? 'dependent' : 'late'],
  ] as const;
  return events.flatMap(({ instance, transaction, action }, index): InterleavingStep[] => {
    const by = labels[instance]!;
    if (typeof action === 'string') {
      const { operations } = instances[instance]!.template.transactions[transaction]!;
      return statementSteps(operations).length > 1 ? [{ by, action }] : [];
    }
    // A statement is listed again only where the pause falls inside it.
    const inRun = (at: number): Step | undefined => {
      const event = events[at];
      const step = event?.instance === instance && typeof event.action !== 'string' ? event.action : undefined;
      return together(step, action) ? step : undefined;
    };
    if (inRun(index - 1)) return [];
    const run: Step[] = [];
    for (let step = inRun(index); step; step = inRun(index + run.length)) run.push(step);
    const role = marks.find(([it]) => it.instance === instance && run.includes(it.operation))?.[1];
    return [{ by, action: 'statement', statement: action.tag!.statement, ...(role && { role }) }];
  });
}

export function storyOf(
  { race, scope }: Anomaly,
  isolationOf: (name: string) => Isolation | undefined,
): Pick<Prediction, 'example' | 'interleaving' | 'window'> {
  const { instances, cycle } = race;
  const labels = instances.map((_, index) => `${scope === 'unit' ? 'U' : 'T'}${index + 1}`);
  const listings = instances.map(({ template }) => statementSteps(stepsOf(template)));
  const transactions = instances.map(({ template: { name } }, index): Participant => {
    const isolation = isolationOf(name);
    const statements = listings[index]!.map(({ tag }) => tag!.statement);
    return { id: labels[index]!, label: labels[index]!, name, ...(isolation && { isolation }), statements };
  });
  const edges = cycle.map((edge): ExampleEdge => {
    const [from, to] = [labels[edge.from.instance]!, labels[edge.to.instance]!];
    const table = accessOf(edge.from.operation)?.table.name ?? edge.from.operation.table;
    const place = ({ instance, operation }: typeof edge.from): number =>
      listings[instance]!.findIndex((it) => together(it, operation));
    return {
      type: edge.kind,
      from,
      to,
      table,
      columns: sharedColumns(edge),
      fromStatement: edge.from.operation.tag!.statement,
      toStatement: edge.to.operation.tag!.statement,
      fromIndex: place(edge.from),
      toIndex: place(edge.to),
      proven: false,
      because: because(edge, from, to, table),
    };
  });
  const [read, missed, end] = [cycle[0]!.from.operation, cycle[0]!.to.operation, cycle.at(-1)!.to.operation];
  const own = stepsOf(instances[0]!.template);
  const write = own.indexOf(end) > own.indexOf(read) ? end : (own.slice(own.indexOf(read) + 1).find(writes) ?? end);
  return {
    example: { transactions, edges },
    interleaving: interleavingOf(race, labels),
    window: { read: read.tag!.statement, write: write.tag!.statement, missed: missed.tag!.statement },
  };
}
