// Runs a split schedule of real calls in the interpreter, so that guards and branches have their say.
import type { Witness, WitnessOperation } from '../answers.js';
import { runCall, type Outcome } from '../language/interpreter.js';
import { callText, cellName } from '../language/names.js';
import type { Call, Program, TransactionLevel } from '../language/syntax.js';

export interface Turn {
  readonly call: Call;
  readonly level: TransactionLevel;
  /** Turns of one process share registers. */
  readonly process: string;
}

export interface Plan {
  readonly before: readonly Turn[];
  readonly paused: Turn;
  readonly during: readonly Turn[];
}

export interface Replay {
  readonly witness: Witness;
  /** The interleaving in words, one line for each stretch of a call. */
  readonly schedule: string[];
}

interface Run {
  readonly turn: Turn;
  readonly outcome: Outcome;
  /** The runs that had committed when a step ran. */
  readonly seen: (step: number) => readonly Run[];
}

/** The plan's first execution that its levels allow and that is not serializable, pausing at any step. */
export function replay(program: Program, plan: Plan, onState: () => void): Replay | undefined {
  const run = (turn: Turn, seen: Run['seen']): Run[] => {
    onState();
    const read = (cell: number, step: number): number =>
      seen(step)
        .findLast(({ outcome }) => outcome.writes.has(cell))
        ?.outcome.writes.get(cell) ?? program.initial[cell]!;
    const registers = seen(0).findLast((earlier) => earlier.turn.process === turn.process)?.outcome.registers;
    return runCall(turn.call, read, registers).map((outcome) => ({ turn, outcome, seen }));
  };
  function* serially(done: readonly Run[], [turn, ...rest]: readonly Turn[]): Generator<readonly Run[]> {
    if (!turn) yield done;
    else for (const next of run(turn, () => done)) yield* serially([...done, next], rest);
  }

  for (const before of serially([], plan.before)) {
    for (const all of serially(before, plan.during)) {
      const during = all.slice(before.length);
      for (let pause = 1, goesOn = true; goesOn; pause++) {
        let reached = false;
        const runs = run(plan.paused, (step) => {
          if (step < pause || plan.paused.level !== 'rc') return before;
          reached = true;
          return all;
        });
        const found = runs.find((it) => isAllowed(it, pause, during) && hasCycle(it, pause, during));
        if (found) return describe(program, before, found, pause, during);
        // Once no read follows the pause, a later pause only holds more locks.
        goesOn = reached;
      }
    }
  }
  return undefined;
}

const overwrites = (writer: Run, cells: Iterable<number>): boolean =>
  [...cells].some((cell) => writer.outcome.writes.has(cell));

function cellsOf({ outcome }: Run, kind: 'read' | 'write', when: (step: number) => boolean): number[] {
  return outcome.operations.filter((it) => it.kind === kind && when(it.step)).map(({ cell }) => cell);
}

function isAllowed(paused: Run, pause: number, during: readonly Run[]): boolean {
  const { level } = paused.turn;
  const guarded = cellsOf(paused, 'write', (step) => step < pause || level !== 'rc');
  if (during.some((other) => overwrites(other, guarded))) return false;
  const watched = level === 'ser' ? during.filter(({ turn }) => turn.level === 'ser') : [];
  const out = watched.findIndex((other) => overwrites(other, paused.outcome.reads));
  return out < 0 || !watched.slice(out).some((other) => overwrites(paused, other.outcome.reads));
}

function hasCycle(paused: Run, pause: number, during: readonly Run[]): boolean {
  const isEarly = (step: number): boolean => step < pause || paused.turn.level !== 'rc';
  const early = cellsOf(paused, 'read', isEarly);
  const late = cellsOf(paused, 'read', (step) => !isEarly(step));
  const touched = ({ outcome }: Run): number[] => [...outcome.reads, ...outcome.writes.keys()];
  const conflict = (a: Run, b: Run): boolean => overwrites(a, touched(b)) || overwrites(b, touched(a));
  const reached: Run[] = [];
  for (const other of during) {
    if (overwrites(other, early) || reached.some((earlier) => conflict(earlier, other))) reached.push(other);
  }
  return reached.some((other) => overwrites(other, late) || overwrites(paused, touched(other)));
}

function describe(
  program: Program,
  before: readonly Run[],
  paused: Run,
  pause: number,
  during: readonly Run[],
): Replay {
  const commits = [...before, ...during, paused];
  const versionAfter = (runs: readonly Run[], cell: number): number =>
    runs.filter(({ outcome }) => outcome.writes.has(cell)).length;
  const operationsOf = (run: Run): WitnessOperation[] =>
    run.outcome.operations
      .filter((it, at, all) => it.kind === 'read' || at === all.findLastIndex(({ cell }) => cell === it.cell))
      .map(({ kind, cell, value, step }) => ({
        kind,
        cell: cellName(program, cell),
        version: versionAfter(kind === 'read' ? run.seen(step) : commits.slice(0, commits.indexOf(run) + 1), cell),
        value,
      }));
  const order = [...before, paused, ...during];
  const line = (run: Run, from: number, to: number): string => {
    const steps = run.outcome.operations
      .filter(({ step }) => step >= from && step < to)
      .map(({ kind, cell, value }) => `${kind}s ${cellName(program, cell)} = ${value}`);
    const name = `t${order.indexOf(run) + 1} ${callText(run.turn.call)} at ${run.turn.level}`;
    return `${name}: ${[...new Set(steps), ...(to === Infinity ? ['commits'] : [])].join(', ')}`;
  };
  const whole = (run: Run): string => line(run, 0, Infinity);
  const transactions = order.map((run, at) => ({
    process: `t${at + 1}`,
    call: callText(run.turn.call),
    operations: operationsOf(run),
  }));
  return {
    witness: { transactions },
    schedule: [...before.map(whole), line(paused, 0, pause), ...during.map(whole), line(paused, pause, Infinity)],
  };
}
