import { type Cells, overlap } from './memory.js';
import { delay, type Instrumentation, type Outlet, perform, type State } from './reachability.js';
import type { SerialProgram, Step } from './serial.js';
import { split } from './split.js';

/**
 * How a transaction is reached from t#: 0 by a path with no two successive rw that ends in another dependency, 1 only by
 * such paths that end in rw, 2 only by paths with two successive rw. `BOTTOM`, the paper's ⊥, is no path at all.
 */
type Hb = number;
const BOTTOM: Hb = 3;

/** `hbR` or `hbW`: the cells whose value is at most 0, 1 and 2. The last is the paper's `rdSet` or `wrSet`. */
type HbByCell = readonly [Cells, Cells, Cells];

/** Defined once t# is chosen, which is the paper's `done#`. */
interface Auxiliary {
  /** All that t# writes. The paper guesses one of them. */
  readonly varW: Cells;
  readonly hbR: HbByCell;
  readonly hbW: HbByCell;
}

/**
 * PC against SI, as reachability under SER: the instrumentation of the paper's Figure 6. It runs the split program,
 * delays the writes of one transaction t#, and looks for t# -rw→ … → t -ww→ t# with no two successive rw.
 */
export function pcAgainstSi(original: SerialProgram): Instrumentation<Auxiliary> {
  const program = split(original);

  function run(state: State<Auxiliary>, step: Step, outlet: Outlet<Auxiliary>, last: boolean): void {
    const { auxiliary } = state;
    const { reads, writes } = step.effect;
    // With no call to come, t must be among those begun.
    const canFail = (varW: Cells, own: Cells): boolean =>
      !last ||
      overlap(own, varW) ||
      state.client.processes.some(({ pending }) => pending !== undefined && overlap(pending.writes, varW));

    if (auxiliary) {
      if (canFail(auxiliary.varW, writes)) track(state, auxiliary, step, outlet);
      return;
    }
    if (!last) outlet.reach({ step }, perform(program, state, step)); // lines 3 and 5
    if (step.part === 'read' && canFail(writes, 0n)) {
      const chosen: Auxiliary = { varW: writes, hbR: [reads, reads, reads], hbW: [0n, 0n, 0n] };
      outlet.reach({ step, mode: 'delayed' }, delay(state, step, chosen)); // lines 9 and 10
    }
  }

  /** Lines 7, 14 and 15: a half that runs after t#. */
  function track(state: State<Auxiliary>, auxiliary: Auxiliary, step: Step, outlet: Outlet<Auxiliary>): void {
    const { varW, hbR, hbW } = auxiliary;
    const hbP = step.process.local ?? BOTTOM;
    const hb = Math.min(
      afterOther(hbP), // po
      afterOther(least(hbW, step.reads | step.writes)), // wr and ww
      afterRw(least(hbR, step.writes)),
    );
    if (hb === BOTTOM) {
      // The repair of line 29. As printed it also blocks a read half, whose write half may yet join the path.
      if (step.part === 'read') outlet.reach({ step }, perform(program, state, step, auxiliary));
      return;
    }
    if (hb !== 2 && overlap(step.writes, varW)) return outlet.fail({ step }); // line 30

    // A write half records the reads of its read half too: rdSet' is kept between them.
    const after = { varW, hbR: lower(hbR, step.effect.reads, hb), hbW: lower(hbW, step.writes, hb) };
    outlet.reach({ step }, perform(program, state, step, after, afterOther(Math.min(hbP, hb))));
  }

  // Nothing tells 0 from 1 in hbW.
  return { program, run, key: ({ varW, hbR, hbW }) => `${varW} ${hbR.join()} ${hbW[1]} ${hbW[2]}` };
}

const afterOther = (hb: Hb): Hb => (hb < 2 ? 0 : hb);

const afterRw = (hb: Hb): Hb => (hb < 2 ? hb + 1 : hb);

function least(byCell: HbByCell, cells: Cells): Hb {
  const hb = byCell.findIndex((atMost) => overlap(atMost, cells));
  return hb < 0 ? BOTTOM : hb;
}

function lower([zero, one, two]: HbByCell, cells: Cells, hb: Hb): HbByCell {
  return [hb === 0 ? zero | cells : zero, hb <= 1 ? one | cells : one, two | cells];
}
