import type { Program } from '../language/syntax.js';
import { Calls } from './calls.js';
import { type Client, ExplicitClient, type ProcessState, type Progress } from './client.js';
import { type Cells, type Effect, Memories, type Memory } from './memory.js';
import type { Meter } from './meter.js';
import { OpenClient } from './open-client.js';
import { Relevance } from './relevance.js';

export interface Configuration {
  readonly client: Client;
  readonly memory: Memory;
}

/** What runs atomically under SER: a transaction, or one half of a split one. */
export interface Step {
  readonly part: 'whole' | 'read' | 'write';
  readonly process: ProcessState;
  readonly effect: Effect;
  readonly reads: Cells;
  readonly writes: Cells;
  /** The client after the step. */
  advance(progress: Progress): Client;
}

/** A program under SER: one memory, and one step at a time. */
export interface SerialProgram {
  readonly open: boolean;
  readonly initial: Configuration;
  /** The steps that begin a call, reading from `memory`. A call that blocks has none. */
  begin(client: Client, memory: Memory): Step[];
  /** The steps that finish a call already begun. */
  finish(client: Client): Step[];
  write(memory: Memory, step: Step): Memory;
}

export function underSer(program: Program, meter: Meter): SerialProgram {
  const relevance = new Relevance(program);
  const memories = new Memories(program, relevance, meter);
  const open = program.processes.length === 0;
  return {
    open,
    initial: {
      client: open
        ? new OpenClient(program.roles, new Calls(program, relevance, meter))
        : ExplicitClient.of(program, relevance),
      memory: memories.initial,
    },
    begin(client, memory) {
      const steps: Step[] = [];
      for (const { process, call, take } of client.turns()) {
        meter.tick();
        for (const effect of memories.effects(memory, call, process.registers)) {
          const { reads, writes } = effect;
          steps.push({ part: 'whole', process, effect, reads, writes, advance: (progress) => take(effect, progress) });
        }
      }
      return steps;
    },
    finish: () => [],
    write: (memory, step) => (step.writes === 0n ? memory : memories.write(memory, step.effect)),
  };
}
