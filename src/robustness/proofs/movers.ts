import { mayPrecede } from './calls.js';
import { addValues, type Cells, type Footprint } from './footprints.js';
import { ANY, includes, overlap, type Values } from './values.js';

/** Reasons to leave out an edge or a cycle that read and write sets alone would give. docs/proofs.md argues each. */
export type Refinement = 'guards' | 'write-once cells' | 'final values' | 'single rows';

/** Which edges can join two calls. A call is not a right mover past one to which it has a wr, ww or rw edge. */
export class Movers {
  readonly #initial: readonly number[];
  readonly #refinements: readonly Refinement[];
  readonly #written = new Map<number, Values>();
  /** What a cell's writers may have read from it: anything, if one writes without reading. */
  readonly #overwritten = new Map<number, Values>();
  readonly #writtenOnce = new Set<number>();
  /** Cells with the same writers form a row, which is named after one of them. */
  readonly #rowOf = new Map<number, number>();

  constructor(footprints: readonly Footprint[], initial: readonly number[], refinements: readonly Refinement[]) {
    this.#initial = initial;
    this.#refinements = refinements;
    const writers = new Map<number, number[]>();
    for (const [id, { reads, writes }] of footprints.entries()) {
      addValues(this.#written, writes);
      addValues(this.#overwritten, new Map([...writes.keys()].map((cell) => [cell, reads.get(cell) ?? ANY])));
      for (const cell of writes.keys()) (writers.get(cell) ?? writers.set(cell, []).get(cell)!).push(id);
    }
    const rows = new Map<string, number>();
    for (const [cell, ids] of writers) {
      const key = ids.join();
      if (!rows.has(key)) rows.set(key, cell);
      this.#rowOf.set(cell, rows.get(key)!);
      const fresh = ids.map((id) => footprints[id]!.call.fresh);
      if (fresh[0]!.some((value) => fresh.every((values) => values.includes(value)))) this.#writtenOnce.add(cell);
    }
  }

  po(from: Footprint, to: Footprint): boolean {
    return mayPrecede(from.call, to.call) && !this.#blocksOnSeeing(to, from);
  }

  wr(writer: Footprint, reader: Footprint): boolean {
    return common(writer.writes, reader.reads).length > 0 && !this.#blocksOnSeeing(reader, writer);
  }

  /** Writes of equal values do not move either: dropping their edge would hide a lost update. */
  ww(a: Footprint, b: Footprint): boolean {
    return common(a.writes, b.writes).length > 0;
  }

  /** The rows of each rw edge between the two. */
  rw(reader: Footprint, writer: Footprint): number[][] {
    const cells = common(reader.reads, writer.writes);
    if (cells.length === 0 || cells.some((cell) => this.#readsOnlyWrite(reader, cell))) return [];
    const stale = cells.filter((cell) => !this.#readsFinalValue(reader, cell));
    if (!this.#refinements.includes('single rows')) return stale.length > 0 ? [[]] : [];
    return this.#rowsOf(stale).map((row) => [row]);
  }

  /** The rows that both sides touch. */
  rows(a: Cells, b: Cells): number[] {
    if (!this.#refinements.includes('single rows')) return [];
    const others = this.#rowsOf([...b.keys()]);
    return this.#rowsOf([...a.keys()]).filter((row) => others.includes(row));
  }

  #rowsOf(cells: readonly number[]): number[] {
    return [...new Set(cells.flatMap((cell) => this.#rowOf.get(cell) ?? []))];
  }

  /** Having seen the writer, the reader gets some written value, and its guards admit none. */
  #blocksOnSeeing(reader: Footprint, writer: Footprint): boolean {
    return (
      this.#refinements.includes('guards') &&
      common(writer.writes, reader.reads).some((cell) => !overlap(reader.reads.get(cell)!, this.#written.get(cell)!))
    );
  }

  /** The reader sees the only write of this cell, and with it all that the writer wrote. */
  #readsOnlyWrite(reader: Footprint, cell: number): boolean {
    return (
      this.#refinements.includes('write-once cells') &&
      this.#writtenOnce.has(cell) &&
      !includes(reader.reads.get(cell)!, this.#initial[cell]!)
    );
  }

  /** Sound under snapshot isolation only, where a writer that reads a cell reads the version that it replaces. */
  #readsFinalValue(reader: Footprint, cell: number): boolean {
    return (
      this.#refinements.includes('final values') && !overlap(reader.reads.get(cell)!, this.#overwritten.get(cell)!)
    );
  }
}

function common(a: Cells, b: Cells): number[] {
  const cells: number[] = [];
  for (const cell of a.keys()) if (b.has(cell)) cells.push(cell);
  return cells;
}
