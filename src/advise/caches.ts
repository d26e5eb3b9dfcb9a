// A cache in Redis in front of SQL: what is harmless about filling it and about invalidating it.
import { isSql, mapSteps, sameRow, stepsOf, writes, type Program, type Step } from './programs.js';

export const deletesKey = (step: Step): boolean => !isSql(step) && step.commutes === 'delete';

/**
 * A fill misses, asks SQL, and stores the answer. What can go stale is that answer and not the miss, and two fills may
 * land in either order. A counter has the same statements, but goes on to write when it finds a value too.
 */
export function withoutCacheMisses(program: Program, inert: (step: Step) => Step): Program {
  const steps = stepsOf(program);
  if (steps.some((it) => isSql(it) && writes(it))) return program;
  const changed = new Map<Step, Step>();
  steps.forEach((miss, index) => {
    if (!miss.tag!.act?.absent) return;
    const asked = steps.findIndex((it, at) => at > index && isSql(it) && it.kind === 'read');
    const fill = steps.findIndex((it, at) => at > index && writes(it) && sameRow(it, miss));
    if (asked < 0 || fill < asked || steps[fill]!.kind !== 'write' || steps[fill]!.commutes) return;
    // Under WATCH the miss keeps other writers out.
    if (program.transactions.some(({ operations }) => operations.includes(miss) && operations.some(writes))) return;
    changed.set(miss, inert(miss)).set(steps[fill]!, { ...steps[fill]!, commutes: 'fill' });
  });
  return changed.size > 0 ? mapSteps(program, (step) => changed.get(step) ?? step) : program;
}
