import { type Outcome, runCall } from '../language/interpreter.js';
import type { Call, Program } from '../language/syntax.js';
import type { Meter } from './meter.js';
import type { Relevance } from './relevance.js';

/** A set of cells, one bit each. */
export type Cells = bigint;

export const overlap = (a: bigint, b: bigint): boolean => (a & b) !== 0n;

/** A valuation of the shared variables. Equal valuations are the same object. */
export interface Memory {
  readonly id: number;
  /** The relevant cells that do not hold their initial value. */
  readonly changed: ReadonlyMap<number, number>;
  readonly effects: Map<number | string, readonly Effect[]>;
  readonly successors: Map<number, Memory>;
}

/** One way in which a call commits, as far as robustness can tell. */
export interface Effect {
  /** Equal for effects with the same reads, writes and relevant values. */
  readonly id: number;
  readonly call: Call;
  /** Its place among the outcomes that the interpreter gives. */
  readonly outcome: number;
  readonly reads: Cells;
  readonly writes: Cells;
  readonly values: readonly (readonly [cell: number, value: number])[];
  readonly registers: readonly number[];
}

/** Runs calls on memories. A search meets few memories many times, so every result is kept. */
export class Memories {
  readonly initial: Memory;
  readonly #initialValues: readonly number[];
  readonly #relevant: Uint8Array;
  readonly #written: Uint8Array;
  readonly #meter: Meter;
  readonly #memories = new Map<string, Memory>();
  readonly #callIds = new Map<Call, number>();
  readonly #effectIds = new Map<string, number>();
  readonly #bits = new Map<number, Cells>();

  constructor(program: Program, relevance: Relevance, meter: Meter) {
    this.#initialValues = program.initial;
    this.#relevant = new Uint8Array(program.initial.length);
    this.#written = new Uint8Array(program.initial.length);
    for (const { base, size } of relevance.variables) this.#relevant.fill(1, base, base + size);
    for (const { base, size } of relevance.written) this.#written.fill(1, base, base + size);
    this.#meter = meter;
    this.initial = this.#intern(new Map());
  }

  /** None if the call blocks. */
  effects(memory: Memory, call: Call, registers: readonly number[]): readonly Effect[] {
    if (!this.#callIds.has(call)) this.#callIds.set(call, this.#callIds.size);
    const id = this.#callIds.get(call)!;
    const key = registers.length === 0 ? id : `${id} ${registers.join()}`;
    let effects = memory.effects.get(key);
    if (!effects) {
      const read = (cell: number): number =>
        this.#relevant[cell] ? (memory.changed.get(cell) ?? this.#initialValues[cell]!) : 0;
      effects = runCall(call, read, registers).map((outcome, at) => this.#effect(call, outcome, at));
      memory.effects.set(key, effects);
    }
    return effects;
  }

  write(memory: Memory, effect: Effect): Memory {
    if (effect.values.length === 0) return memory;
    let next = memory.successors.get(effect.id);
    if (!next) {
      const changed = new Map(memory.changed);
      for (const [cell, value] of effect.values) {
        if (value === this.#initialValues[cell]) changed.delete(cell);
        else changed.set(cell, value);
      }
      memory.successors.set(effect.id, (next = this.#intern(changed)));
    }
    return next;
  }

  #effect(call: Call, { reads: read, writes: stored, registers }: Outcome, outcome: number): Effect {
    this.#meter.tick();
    const reads = this.#cells(read.filter((cell) => this.#written[cell]));
    const writes = this.#cells(stored.keys());
    const values = [...stored].filter(([cell]) => this.#relevant[cell]);
    const key = `${reads} ${writes} ${values.join()}`;
    if (!this.#effectIds.has(key)) this.#effectIds.set(key, this.#effectIds.size);
    return { id: this.#effectIds.get(key)!, call, outcome, reads, writes, values, registers };
  }

  /** Bits are handed out on first use, so that sets stay short however large the maps are. */
  #cells(cells: Iterable<number>): Cells {
    let set = 0n;
    for (const cell of cells) {
      if (!this.#bits.has(cell)) this.#bits.set(cell, 1n << BigInt(this.#bits.size));
      set |= this.#bits.get(cell)!;
    }
    return set;
  }

  #intern(changed: ReadonlyMap<number, number>): Memory {
    const key = [...changed].toSorted(([a], [b]) => a - b).join();
    let memory = this.#memories.get(key);
    if (!memory) {
      memory = { id: this.#memories.size, changed, effects: new Map(), successors: new Map() };
      this.#memories.set(key, memory);
    }
    return memory;
  }
}
