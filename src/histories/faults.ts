// Reads that no order of versions can explain. Each breaks every level.
import type { Kind } from '../findings/finding.js';
import { LEVELS } from '../levels/levels.js';
import { type Anomaly, did, type Link, shown } from './anomaly.js';
import type { Entry, MicroOp, Value } from './history.js';

export interface Act {
  entry: Entry;
  op: MicroOp;
}

const link = (type: Link['type'], first: Act, second: Act, because: Link['because']): Link => ({
  type,
  from: first.entry,
  to: second.entry,
  first: first.op,
  second: second.op,
  because,
});

export class Faults {
  readonly #found = new Map<Kind, { links: Link[]; affected: Set<Entry> }>();

  list(): Anomaly[] {
    return Array.from(this.#found, ([kind, { links, affected }]) => ({
      kind,
      violates: [...LEVELS],
      count: affected.size,
      links,
    }));
  }

  unwritten(read: Act, value: Value): void {
    const because = (reader: string): string =>
      `${reader} ${did(read.op)}, and no transaction wrote ${shown(value)} to that key.`;
    this.#add('unwritten-read', read, link('wr', read, read, because));
  }

  dirty(write: Act, read: Act): void {
    const because = (writer: string, reader: string): string =>
      `${reader} ${did(read.op)}, but ${writer}, which ${did(write.op)}, did not commit.`;
    this.#add('dirty-read', read, link('wr', write, read, because));
  }

  intermediate(write: Act, replacement: Act, read: Act): void {
    this.#add(
      'intermediate-read',
      read,
      link('wr', write, read, (writer, reader) => `${reader} ${did(read.op)} after ${writer} ${did(write.op)}.`),
      link('rw', read, replacement, (reader, writer) => `${reader} missed that ${writer} then ${did(replacement.op)}.`),
    );
  }

  future(read: Act, write: Act): void {
    const because = (reader: string): string => `${reader} ${did(read.op)} before it ${did(write.op)} itself.`;
    this.#add('internal-inconsistency', read, link('rw', read, write, because));
  }

  ownWriteUnseen(write: Act, read: Act): void {
    const because = (reader: string): string => `${reader} ${did(write.op)} and then ${did(read.op)}.`;
    this.#add('internal-inconsistency', read, link('wr', write, read, because));
  }

  /** The list has `later`, and not `earlier` just before it. */
  outOfOrder(earlier: Act, later: Act, read: Act): void {
    const because = (writer: string, reader: string): string =>
      `${writer} appended ${shown(earlier.op.value)} before ${shown(later.op.value)}, but ${reader} ${did(read.op)}.`;
    this.#add('internal-inconsistency', read, link('wr', later, read, because));
  }

  /** The list has `intruder` just after `before`, whose transaction went on to append `after`. */
  interleaved(before: Act, intruder: Act, after: Act, read: Act): void {
    const seen = `transaction ${read.entry.id} ${did(read.op)}`;
    this.#add(
      'write-cycle',
      intruder,
      link('ww', before, intruder, (a, b) => `${a} ${did(before.op)} just before ${b} ${did(intruder.op)}: ${seen}.`),
      link('ww', intruder, after, (b, a) => `${a} also ${did(after.op)}, which can only have come after ${b}'s.`),
    );
  }

  duplicate(write: Act, read: Act): void {
    const because = (writer: string, reader: string): string =>
      `${writer} ${did(write.op)} once, and ${reader} read a list that holds it twice.`;
    this.#add('duplicate-element', read, link('wr', write, read, because));
  }

  /** The two reads first differ at `place`. */
  incompatible(reads: [Act, Act], place: number, writeOf: (value: Value) => Act | undefined): void {
    const links = reads.map((read) => {
      const value = (read.op.value as Value[])[place]!;
      const because = (_: string, reader: string): string =>
        `${reader} ${did(read.op)}, in which element ${place + 1} is ${shown(value)}.`;
      return link('wr', writeOf(value) ?? read, read, because);
    });
    this.#add('incompatible-order', reads[1], ...links);
  }

  #add(kind: Kind, { entry }: Act, ...links: Link[]): void {
    if (!this.#found.has(kind)) this.#found.set(kind, { links, affected: new Set() });
    this.#found.get(kind)!.affected.add(entry);
  }
}
