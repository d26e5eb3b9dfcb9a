import type { Witness, WitnessOperation, WitnessTransaction } from '../answers.js';
import { type Outcome, runCall } from '../language/interpreter.js';
import { callText, cellName } from '../language/names.js';
import type { Program } from '../language/syntax.js';
import type { Event } from './reachability.js';

interface Version {
  readonly version: number;
  readonly value: number;
}

interface Begun {
  readonly call: string;
  readonly reads: readonly WitnessOperation[];
  readonly writes: Outcome['writes'];
}

/**
 * The trace of the original program that a failing execution stands for, in commit order. The calls are run again,
 * since the search keeps neither versions nor irrelevant values. Halves are merged, and writes still owed commit last.
 */
export function witnessOf(program: Program, events: readonly Event[]): Witness {
  const latest = new Map<number, Version>();
  const visible = new Map<number, Version>();
  const registers = new Map<string, readonly number[]>();
  const begun = new Map<string, Begun>();
  const transactions: WitnessTransaction[] = [];

  const begin = ({ step: { process, effect }, mode }: Event): void => {
    const store = mode === 'stale' ? visible : latest;
    const look = (cell: number): Version => store.get(cell) ?? { version: 0, value: program.initial[cell]! };
    const outcome = runCall(effect.call, (cell) => look(cell).value, registers.get(process.name))[effect.outcome]!;
    registers.set(process.name, outcome.registers);
    begun.set(process.name, {
      call: callText(effect.call),
      reads: outcome.reads.map((cell) => ({ kind: 'read', cell: cellName(program, cell), ...look(cell) })),
      writes: outcome.writes,
    });
  };
  const commit = (process: string, hidden: boolean): void => {
    const { call, reads, writes } = begun.get(process)!;
    const operations = [...reads];
    for (const [cell, value] of writes) {
      const written = { version: (latest.get(cell)?.version ?? 0) + 1, value };
      latest.set(cell, written);
      if (!hidden) visible.set(cell, written);
      operations.push({ kind: 'write', cell: cellName(program, cell), ...written });
    }
    begun.delete(process);
    transactions.push({ process, call, operations });
  };

  for (const event of events) {
    const { part, process } = event.step;
    if (part !== 'write') begin(event);
    if (part !== 'read' && event.mode !== 'delayed') commit(process.name, event.mode === 'hidden');
  }
  for (const process of begun.keys()) commit(process, false);
  return { transactions };
}
