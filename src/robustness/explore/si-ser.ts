import { type Cells, overlap } from './memory.js';
import { delay, type Instrumentation, type Outlet, perform, type State } from './reachability.js';
import type { SerialProgram, Step } from './serial.js';

/** A process's local variable: its last transaction happens after t#. */
const CONNECTED = 0;

interface Auxiliary {
  /** What t# will write when it commits. */
  readonly delayed: Cells;
  /** What t# has read, and what the transactions that happen after it have read and written. */
  readonly rdSet: Cells;
  readonly wrSet: Cells;
}

/**
 * SI against SER, as reachability under SER. A smallest violation needs only one transaction t# to overlap others: it
 * takes its snapshot, others run serially without writing what it writes, and it commits. The cycle is
 * t# -rw→ … → t -rw→ t#. A transaction that does not happen after t# can run before it, so the search leaves it out.
 */
export function siAgainstSer(program: SerialProgram): Instrumentation<Auxiliary> {
  function run(state: State<Auxiliary>, step: Step, outlet: Outlet<Auxiliary>, last: boolean): void {
    const { reads, writes, process } = step;
    if (!state.auxiliary) {
      if (last) return;
      outlet.reach({ step }, perform(program, state, step));
      if (reads !== 0n && writes !== 0n) {
        outlet.reach({ step, mode: 'delayed' }, delay(state, step, { delayed: writes, rdSet: reads, wrSet: 0n }));
      }
      return;
    }
    const { delayed, rdSet, wrSet } = state.auxiliary;
    const connected = process.local === CONNECTED || overlap(reads | writes, wrSet) || overlap(writes, rdSet);
    if (!connected || overlap(writes, delayed)) return;
    if (overlap(reads, delayed)) return outlet.fail({ step });
    if (last) return;
    const after = { delayed, rdSet: rdSet | reads, wrSet: wrSet | writes };
    outlet.reach({ step }, perform(program, state, step, after, CONNECTED));
  }

  return { program, run, key: ({ delayed, rdSet, wrSet }) => `${delayed} ${rdSet} ${wrSet}` };
}
