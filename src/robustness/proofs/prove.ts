import type { Pair, Proof } from '../answers.js';
import type { Program } from '../language/syntax.js';
import { Budget, OutOfBudget } from './budget.js';
import { hasCycle, RW_THEN_RW, TWO_NON_CAUSAL, WW_THEN_RW, type Shape } from './cycles.js';
import { footprintsOf, type Footprint } from './footprints.js';
import { buildGraph, type GraphKind } from './graph.js';
import { Movers, type Refinement } from './movers.js';

interface GraphTest extends GraphKind {
  readonly shape: Shape;
  readonly forbidden: string;
  /** Those that are sound for this pair. */
  readonly refinements: readonly Refinement[];
}

const CAUSAL: readonly Refinement[] = ['guards', 'write-once cells'];

const TESTS: Partial<Record<Pair, GraphTest>> = {
  'cc-pc': {
    split: true,
    shape: TWO_NON_CAUSAL,
    forbidden: 'of split transactions with an rw edge and a second rw or ww edge',
    refinements: [...CAUSAL, 'single rows'],
  },
  'pc-si': {
    shape: WW_THEN_RW,
    forbidden: 'with a ww edge directly before an rw edge and no two rw edges in a row',
    refinements: CAUSAL,
  },
  'si-ser': {
    vulnerableOnly: true,
    shape: RW_THEN_RW,
    forbidden: 'with two vulnerable rw edges in a row',
    refinements: [...CAUSAL, 'final values'],
  },
  'cc-ser': { shape: TWO_NON_CAUSAL, forbidden: 'with an rw edge and a second rw or ww edge', refinements: CAUSAL },
};

const COMPOSITIONS: Partial<Record<Pair, readonly Pair[]>> = {
  'cc-si': ['cc-pc', 'pc-si'],
  'cc-ser': ['cc-pc', 'pc-si', 'si-ser'],
};

const BECAUSE: Record<Refinement, string> = {
  guards: 'a call cannot commit after seeing a write that its guards refuse',
  'write-once cells': 'a call that finds a write-once cell written has seen its writer',
  'final values': 'a value that no writer accepts is never overwritten',
  'single rows': 'a cycle cannot stay on one row',
};

const DEFAULT_STEPS = 3_000_000;

/**
 * A proof that every client of the program is robust, whatever its number of processes and calls.
 * Nothing means unknown: the graph has a forbidden cycle, or the steps ran out.
 */
export function prove(program: Program, pair: Pair, steps = DEFAULT_STEPS): Proof | undefined {
  const budget = new Budget(steps);
  return within(() => new Prover(footprintsOf(program, budget), program.initial, budget).prove(pair));
}

class Prover {
  readonly #footprints: readonly Footprint[];
  readonly #initial: readonly number[];
  readonly #budget: Budget;

  constructor(footprints: readonly Footprint[], initial: readonly number[], budget: Budget) {
    this.#footprints = footprints;
    this.#initial = initial;
    this.#budget = budget;
  }

  prove(pair: Pair): Proof | undefined {
    const test = TESTS[pair];
    if (test && this.#passes(test)) {
      const needed = this.#needed([test]);
      return proof('commutativity graph', `No client can form a cycle ${test.forbidden}`, needed);
    }
    const parts = COMPOSITIONS[pair];
    const tests = parts?.map((part) => TESTS[part]!);
    if (!parts || !tests?.every((part) => this.#passes(part))) return undefined;
    const claim = `No client can form a cycle that any of the graphs for ${parts.join(', ')} forbids`;
    return proof('composition of commutativity graphs', claim, this.#needed(tests));
  }

  #passes(test: GraphTest, allowed = test.refinements): boolean {
    const refinements = test.refinements.filter((refinement) => allowed.includes(refinement));
    const movers = new Movers(this.#footprints, this.#initial, refinements);
    return !hasCycle(buildGraph(this.#footprints, movers, test, this.#budget), test.shape, this.#budget);
  }

  /** The refinements that tests which have passed cannot do without. Running out here only names more. */
  #needed(tests: readonly GraphTest[]): Refinement[] {
    const suffice = (refinements: Refinement[]): boolean | undefined =>
      within(() => tests.every((test) => this.#passes(test, refinements)));
    if (suffice([])) return [];
    let needed = [...new Set(tests.flatMap((test) => test.refinements))];
    for (const refinement of needed.toReversed()) {
      const others = needed.filter((other) => other !== refinement);
      if (others.length > 0 && suffice(others)) needed = others;
    }
    return needed;
  }
}

function proof(method: string, claim: string, refinements: readonly Refinement[]): Proof {
  if (refinements.length === 0) return { name: method, explanation: `${claim}.` };
  return {
    name: `${method} with ${refinements.join(', ')}`,
    explanation: `${claim}, given that ${refinements.map((refinement) => BECAUSE[refinement]).join(' and that ')}.`,
  };
}

function within<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof OutOfBudget) return undefined;
    throw error;
  }
}
