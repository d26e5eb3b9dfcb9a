import { type Cells, type Memory, overlap } from './memory.js';
import { type Event, type Instrumentation, type Outlet, perform, type State } from './reachability.js';
import type { SerialProgram, Step } from './serial.js';

/** A process's local variable: its last step happens after a root, and may also be hidden. */
const CONNECTED = 0;
const HIDDEN = 1;

interface Auxiliary {
  /** The memory without the hidden steps' writes. */
  readonly view: Memory;
  /** The cells last written by a hidden step. */
  readonly hidden: Cells;
  /** For each root, the cells that it wrote and no visible step has written since. */
  readonly roots: readonly Cells[];
  /** What the steps from the first root on have read and written. */
  readonly rdSet: Cells;
  readonly wrSet: Cells;
  /** The part of `wrSet` that visible steps wrote. */
  readonly visible: Cells;
}

/**
 * CC against SER, as reachability under SER. Take the last transaction t, in arbitration order, from a smallest
 * violation, and the rest is serializable. So a violation is a serial execution, some steps of which are hidden from t,
 * together with all that causally follows them; and a cycle t -rw→ root -hb→ t, where the root is hidden.
 *
 * A root is a hidden step that happens after no other. If t misses none of a root's writes, it need not be hidden; and
 * a visible step that happens after no root can run before them all. The search leaves out both.
 */
export function ccAgainstSer(program: SerialProgram): Instrumentation<Auxiliary> {
  function run(state: State<Auxiliary>, step: Step, outlet: Outlet<Auxiliary>): void {
    const { reads, writes, process } = step;
    if (!state.auxiliary) outlet.reach({ step }, perform(program, state, step));
    const before = state.auxiliary ?? { view: state.memory, hidden: 0n, roots: [], rdSet: 0n, wrSet: 0n, visible: 0n };
    const connected =
      process.local !== undefined || overlap(reads | writes, before.wrSet) || overlap(writes, before.rdSet);
    const followsHidden = process.local === HIDDEN || overlap(reads, before.hidden);
    const rdSet = before.rdSet | reads;
    const wrSet = before.wrSet | writes;

    if (followsHidden || writes !== 0n) {
      const roots = connected ? before.roots : [...before.roots, writes].toSorted((a, b) => Number(a - b));
      const after = { view: before.view, hidden: before.hidden | writes, roots, rdSet, wrSet, visible: before.visible };
      outlet.reach({ step, mode: 'hidden' }, perform(program, state, step, after, HIDDEN));
    }
    if (connected && !followsHidden) {
      const roots = before.roots.map((cells) => cells & ~writes);
      if (roots.includes(0n)) return;
      const view = program.write(before.view, step);
      const after = { view, hidden: before.hidden & ~writes, roots, rdSet, wrSet, visible: before.visible | writes };
      outlet.reach({ step }, perform(program, state, step, after, CONNECTED));
    }
  }

  function conclude({ client, auxiliary }: State<Auxiliary>): Event | undefined {
    if (!auxiliary) return undefined;
    const { view, roots, rdSet, wrSet, visible } = auxiliary;
    const step = program.begin(client, view).find(({ process, reads, writes }) => {
      if (process.local === HIDDEN || !roots.every((cells) => overlap(reads, cells))) return false;
      return process.local === CONNECTED || overlap(reads, visible) || overlap(writes, rdSet | wrSet);
    });
    return step && { step, mode: 'stale' };
  }

  return {
    program,
    run,
    conclude,
    key: ({ view, hidden, roots, rdSet, wrSet, visible }) =>
      `${view.id} ${hidden} ${roots.join()} ${rdSet} ${wrSet} ${visible}`,
  };
}
