import type { Meter } from './meter.js';
import type { Configuration, SerialProgram, Step } from './serial.js';

/** A step of an execution, and how it departs from SER if it does. */
export interface Event {
  readonly step: Step;
  /**
   * - `delayed`: its writes reach nobody until the execution ends.
   * - `hidden`: its writes reach everyone but the `stale` step.
   * - `stale`: it reads as if the hidden steps had not run.
   */
  readonly mode?: 'delayed' | 'hidden' | 'stale';
}

export interface State<Auxiliary> extends Configuration {
  /** The instrumentation's shared variables. Undefined while it only lets the program run. */
  readonly auxiliary: Auxiliary | undefined;
}

/** What an instrumented step can do: lead to a state, or fail the assertion. */
export interface Outlet<Auxiliary> {
  reach(event: Event, state: State<Auxiliary>): void;
  fail(event: Event): void;
}

/** A rewriting of a program whose assertion can fail under SER exactly when the program is not robust. */
export interface Instrumentation<Auxiliary> {
  readonly program: SerialProgram;
  key(auxiliary: Auxiliary): string;
  /** Runs one step in every way. `last` says that no call will begin after it. */
  run(state: State<Auxiliary>, step: Step, outlet: Outlet<Auxiliary>, last: boolean): void;
  /** A call that fails the assertion at once, for an instrumentation whose assertion is not in `run`. */
  conclude?(state: State<Auxiliary>): Event | undefined;
}

/**
 * Yields after each number of calls, from one upwards, that cannot fail the assertion. Returns an execution that fails
 * it, or nothing when no execution is left.
 */
export type Search = Generator<void, Event[] | undefined>;

interface Node<Auxiliary> {
  readonly state: State<Auxiliary>;
  readonly path: Path | undefined;
}

interface Path {
  readonly event: Event;
  readonly before: Path | undefined;
}

/** Breadth first by calls begun, so the first failure has the fewest transactions. Each state is expanded once. */
export function* reach<Auxiliary>(instrumentation: Instrumentation<Auxiliary>, bound: number, meter: Meter): Search {
  const { program } = instrumentation;
  const seen = new Set<string>();
  let from: Node<Auxiliary> = { state: { ...program.initial, auxiliary: undefined }, path: undefined };
  let reached = [from];
  let failure: Path | undefined;

  const outlet: Outlet<Auxiliary> = {
    reach(event, state) {
      const { client, memory, auxiliary } = state;
      // An open client can leave out a call that only prepares the violation, and prepares nothing.
      if (program.open && !auxiliary && event.step.part !== 'read' && memory === from.state.memory) return;
      const key = `${memory.id} ${client.key} ${auxiliary ? instrumentation.key(auxiliary) : ''}`;
      if (seen.has(key)) return;
      meter.countState();
      seen.add(key);
      reached.push({ state, path: { event, before: from.path } });
    },
    fail(event) {
      failure ??= { event, before: from.path };
    },
  };
  const runAll = (steps: readonly Step[], last: boolean): void => {
    for (const step of steps) {
      meter.tick();
      instrumentation.run(from.state, step, outlet, last);
    }
  };

  for (let calls = 1; calls <= bound && reached.length > 0; calls++) {
    const last = calls === bound;
    const frontier = reached;
    reached = [];
    if (instrumentation.conclude) {
      for (const { state, path } of frontier) {
        const event = instrumentation.conclude(state);
        if (event) return eventsOf({ event, before: path });
      }
      if (last) break;
    }
    for (from of frontier) {
      runAll(program.begin(from.state.client, from.state.memory), last);
      if (failure) return eventsOf(failure);
    }
    // Finishing a call adds none, so these states join the list that is being walked.
    for (from of reached) {
      runAll(program.finish(from.state.client), last);
      if (failure) return eventsOf(failure);
    }
    yield;
  }
  return undefined;
}

/** Runs a step as the program itself would, and sets its process's local variable. */
export function perform<Auxiliary>(
  program: SerialProgram,
  { memory }: Configuration,
  step: Step,
  auxiliary?: Auxiliary,
  local?: number,
): State<Auxiliary> {
  return { client: step.advance({ local }), memory: program.write(memory, step), auxiliary };
}

/** Runs a transaction's reads, keeps its writes back, and stops its process. */
export function delay<Auxiliary>({ memory }: Configuration, step: Step, auxiliary: Auxiliary): State<Auxiliary> {
  return { client: step.advance({ stopped: true }), memory, auxiliary };
}

function eventsOf(last: Path): Event[] {
  const events: Event[] = [];
  for (let path: Path | undefined = last; path; path = path.before) events.push(path.event);
  return events.toReversed();
}
