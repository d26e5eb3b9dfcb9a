import type { Call, Program } from '../language/syntax.js';
import type { Effect } from './memory.js';
import type { Relevance } from './relevance.js';

/** What the search knows of any process. */
export interface ProcessState {
  readonly name: string;
  readonly registers: readonly number[];
  /** A transaction whose read half has run and whose write half has not. */
  readonly pending?: Effect | undefined;
  readonly stopped?: boolean;
  /** The instrumentation's process-local variable, undefined for ⊥. */
  readonly local?: number | undefined;
}

export type Progress = Pick<ProcessState, 'pending' | 'stopped' | 'local'>;

/** A call that a process can make next. */
export interface Turn {
  readonly process: ProcessState;
  readonly call: Call;
  take(effect: Effect, progress: Progress): Client;
}

/** The processes that call a program's transactions, and how far they have come. Immutable. */
export interface Client {
  /** Equal for clients that can go on in the same ways. */
  readonly key: string;
  readonly processes: readonly ProcessState[];
  turns(): Turn[];
  update(process: ProcessState, progress: Progress): Client;
}

export const isIdle = ({ pending, stopped }: ProcessState): boolean => !pending && !stopped;

export const progressKey = ({ pending, stopped, local }: ProcessState): string =>
  stopped ? '!' : `${pending?.id ?? ''}/${local ?? ''}`;

interface ExplicitProcess extends ProcessState {
  readonly calls: readonly Call[];
  readonly liveAfter: readonly ReadonlySet<number>[];
  readonly position: number;
}

/** The processes written in a closed program. */
export class ExplicitClient implements Client {
  static of(program: Program, relevance: Relevance): Client {
    return new ExplicitClient(
      program.processes.map(({ name, calls }, at) => ({
        name,
        calls,
        liveAfter: relevance.registers[at]!,
        position: 0,
        registers: [],
      })),
    );
  }

  private constructor(readonly processes: readonly ExplicitProcess[]) {}

  get key(): string {
    let key = '';
    for (const process of this.processes) {
      const { calls, position, registers, pending, stopped } = process;
      const finished = stopped || (position === calls.length && !pending);
      key += finished ? ';' : `${position}/${registers.join()}/${progressKey(process)};`;
    }
    return key;
  }

  turns(): Turn[] {
    const turns: Turn[] = [];
    for (const process of this.processes) {
      const { calls, liveAfter, position } = process;
      const call = calls[position];
      if (!call || !isIdle(process)) continue;
      const take = (effect: Effect, progress: Progress): Client => {
        const live = liveAfter[position]!;
        const registers = live.size === 0 ? [] : effect.registers.map((value, at) => (live.has(at) ? value : 0));
        return this.update(process, { ...progress, registers, position: position + 1 });
      };
      turns.push({ process, call, take });
    }
    return turns;
  }

  update(process: ProcessState, change: Partial<ExplicitProcess>): Client {
    return new ExplicitClient(this.processes.map((other) => (other === process ? { ...other, ...change } : other)));
  }
}
