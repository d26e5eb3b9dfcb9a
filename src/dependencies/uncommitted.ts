// Core writes that did not surely commit, and what it means that somebody read one.
import type { VersionOp } from '../trace/events.js';
import { WHOLE } from './columns.js';
import type { Conflicts, Fault } from './conflicts.js';
import { Edge, type Node } from './graph.js';
import type { Read } from './lanes.js';
import { append } from './sorted.js';

const nameOf = ({ key, version }: VersionOp): string => `${version} ${key}`;
const isUnknown = ({ node }: { node: Node }): boolean => node.transactions[0]!.status === 'unknown';

export class Uncommitted {
  readonly #conflicts: Conflicts;
  readonly #writes = new Map<string, { node: Node; op: VersionOp }[]>();
  /** Transactions of unknown outcome that a reader may yet prove committed. */
  readonly undecided = new Set<Node>();

  constructor(conflicts: Conflicts) {
    this.#conflicts = conflicts;
  }

  add(node: Node): void {
    for (const op of node.transactions[0]!.ops) {
      if (op.kind !== 'write') continue;
      append(this.#writes, nameOf(op), { node, op });
      if (isUnknown({ node })) this.undecided.add(node);
    }
  }

  /** The transactions of unknown outcome that these reads prove committed, directly or through one another. */
  promote(reads: Read[]): Node[] {
    const promoted: Node[] = [];
    const pending = reads.map(({ op }) => op);
    for (const op of pending) {
      if (op.kind !== 'read' || op.version === 0 || this.#conflicts.isCommitted(op)) continue;
      const [writer, rival] = this.#writes.get(nameOf(op))?.filter(isUnknown) ?? [];
      if (!writer || rival || !this.undecided.delete(writer.node)) continue;
      promoted.push(writer.node);
      const written = new Set<string>();
      for (const next of writer.node.transactions[0]!.ops) {
        if (next.kind === 'write') written.add(next.key);
        else if (next.kind === 'read' && !written.has(next.key)) pending.push(next);
      }
    }
    return promoted;
  }

  /** The dirty read, if only aborted transactions wrote what was read. */
  dirtyRead(read: Read): Fault | undefined {
    const writers = read.op.kind === 'read' ? this.#writes.get(nameOf(read.op)) : undefined;
    if (!writers?.[0] || writers.some(isUnknown)) return undefined;
    const write = { ...writers[0], item: read.item, columns: WHOLE };
    return { kind: 'dirty-read', edge: new Edge('wr', write.node, read.node, write, read) };
  }

  sweep(): void {
    for (const [name, writers] of this.#writes) {
      const kept = writers.filter(({ node }) => !node.evicted);
      if (kept.length > 0) this.#writes.set(name, kept);
      else this.#writes.delete(name);
    }
  }
}
