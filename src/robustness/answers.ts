/** What the methods of deciding robustness have in common: their questions and their results. */

export const PAIRS = ['cc-pc', 'pc-si', 'cc-si', 'si-ser', 'cc-ser'] as const;

/** A weak level and a strong one. A program is robust if it has the same traces under both. */
export type Pair = (typeof PAIRS)[number];

export interface WitnessOperation {
  readonly kind: 'read' | 'write';
  /** As `cellName` gives it. */
  readonly cell: string;
  /** Rises along the cell's write order; 0 is the initial state. One write per cell is enough. */
  readonly version: number;
  readonly value?: number;
}

export interface WitnessTransaction {
  /** Under read committed, which has no process order, each transaction has its own process. */
  readonly process: string;
  /** As `callText` gives it. */
  readonly call: string;
  readonly operations: readonly WitnessOperation[];
}

/** A history that the weak level allows and the strong one forbids, each process in its order. */
export interface Witness {
  readonly transactions: readonly WitnessTransaction[];
}

export interface Budget {
  readonly milliseconds: number;
  readonly states: number;
}

export interface SearchLimits {
  /** The most calls in a client of an open program, over all its processes. */
  readonly bound: number;
  readonly budget: Budget;
}

export type Exploration = { readonly states: number } & (
  | { readonly kind: 'witness'; readonly witness: Witness }
  /** Every execution of the program was covered. */
  | { readonly kind: 'complete' }
  | { readonly kind: 'bounded'; readonly bound: number }
  /** `bound` is the number of calls up to which the search had finished. */
  | { readonly kind: 'out-of-budget'; readonly spent: 'time' | 'states'; readonly bound: number }
);

export interface Proof {
  readonly name: string;
  readonly explanation: string;
}
