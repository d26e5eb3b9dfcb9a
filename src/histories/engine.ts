// The checker of traces, applied to a history whose versions have been put in order.
import { from, lastValueFrom } from 'rxjs';
import type { ExampleEdge, Statement } from '../findings/finding.js';
import type { Report } from '../findings/report.js';
import { checkHistory } from '../pipeline/check-history.js';
import type { Transaction, VersionOp } from '../trace/events.js';
import { type Facts, NOBODY, type Version } from './facts.js';
import type { Step } from './steps.js';

/** Versions of one key in order. The first place is the initial state's, and is empty if another lane has that. */
export type Lane = (Version | undefined)[];

const BATCH = 2000;
const SOURCE = { file: 'history' };

/** A trace's sessions cannot fork, so the checker of traces then lacks some of po. The search has it all. */
export function hasForkedSession({ nodes }: Facts): boolean {
  const followed = nodes.map(({ previous }) => previous).filter((previous) => previous !== NOBODY);
  return new Set(followed).size < followed.length;
}

/** Each lane becomes a key, and each transaction is named by its number. */
function* transactionsOf({ nodes, versions }: Facts, lanes: Lane[]): Generator<Transaction[]> {
  const [laneOf, slotOf] = [new Int32Array(versions), new Int32Array(versions)];
  lanes.forEach((lane, index) =>
    lane.forEach((version, slot) => version && ([laneOf[version.id], slotOf[version.id]] = [index, slot])),
  );
  const op = (kind: VersionOp['kind'], { id }: Version): VersionOp => ({
    kind,
    key: String(laneOf[id]),
    version: slotOf[id]!,
  });
  // A session forks where a transaction of unknown outcome is followed by others. The last branch keeps its name.
  const heirs = new Map(nodes.map(({ previous }, node) => [previous, node]));
  const sessions = new Int32Array(nodes.length);
  for (let start = 0; start < nodes.length; start += BATCH) {
    yield nodes.slice(start, start + BATCH).map(({ previous, reads, writes }, offset): Transaction => {
      const node = start + offset;
      sessions[node] = previous !== NOBODY && heirs.get(previous) === node ? sessions[previous]! : node;
      const ops = [
        ...reads.map(({ version }) => op('read', version)),
        ...writes.map((version) => op('write', version)),
      ];
      const [id, session] = [String(node), String(sessions[node])];
      return { type: 'transaction', id, status: 'committed', ops, source: SOURCE, line: node + 1, session };
    });
  }
}

export async function checkLanes(facts: Facts, lanes: Lane[], ignoreSessions: boolean): Promise<Report> {
  const progress$ = from(transactionsOf(facts, lanes)).pipe(checkHistory({ level: 'ser', ignoreSessions }));
  return (await lastValueFrom(progress$)).report();
}

/** An edge of such a report, in the history's own terms. */
export function stepOf(edge: ExampleEdge, lanes: Lane[]): Step {
  const versionIn = (statement: Statement | undefined): Version | undefined =>
    statement && lanes[Number(edge.key)]![Number(statement.text.split('@')[1])];
  const [older, newer] = [versionIn(edge.fromStatement), edge.type === 'wr' ? undefined : versionIn(edge.toStatement)];
  return { type: edge.type, from: Number(edge.from), to: Number(edge.to), older, newer };
}
