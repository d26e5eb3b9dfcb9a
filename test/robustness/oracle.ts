// Robustness by its definition: list every causally consistent trace of a program, and ask the axioms about each.
// It shares only the interpreter with the product: no reduction, no symmetry, no cycle.
import type { Level } from '../../src/levels/levels.js';
import { type Pair, PAIRS, type Witness, type WitnessOperation } from '../../src/robustness/answers.js';
import { runCall } from '../../src/robustness/language/interpreter.js';
import { callText, cellName, valuesOf } from '../../src/robustness/language/names.js';
import type { Call, Program, Transaction } from '../../src/robustness/language/syntax.js';
import type { Transaction as Recorded } from '../../src/trace/events.js';
import { violatedByAxioms } from '../engine/axioms.js';

interface Committed {
  process: number;
  call: Call;
  operations: WitnessOperation[];
  registers: readonly number[];
  /** Everything before it in (po ∪ wr)⁺. */
  past: Set<Committed>;
}

/** In arbitration order. */
type Trace = Committed[];

/**
 * The fewest transactions in a violation of each pair. A pair that is missing has none: at all in a closed program,
 * within `bound` calls in an open one.
 */
export function smallestViolations(program: Program, bound = 4): Partial<Record<Pair, number>> {
  const smallest: Partial<Record<Pair, number>> = {};
  const most = program.processes.length > 0 ? Infinity : bound;
  let traces: Trace[] = [[]];
  for (let size = 1; size <= most && traces.length > 0; size++) {
    const longer = new Map<string, Trace>();
    for (const trace of traces) for (const next of extensions(program, trace)) longer.set(identity(next), next);
    traces = [...longer.values()];
    for (const trace of traces) for (const pair of violatedPairs(asWitness(trace))) smallest[pair] ??= size;
    if (PAIRS.every((pair) => pair in smallest)) break;
  }
  return smallest;
}

/** The pairs whose weak level allows the history and whose strong level forbids it. */
export function violatedPairs({ transactions }: Witness): Pair[] {
  const violated = violatedByAxioms(
    transactions.map(({ process, operations }) => ({
      session: process,
      ops: operations.map(({ kind, cell, version }) => ({ kind, key: cell, version })),
    })) as unknown as Recorded[],
  );
  return PAIRS.filter((pair) => {
    const [weak, strong] = pair.split('-') as [Level, Level];
    return !violated.includes(weak) && violated.includes(strong);
  });
}

/** Whether the program can produce the witness, values included. It must be listed in an arbitration order. */
export function isTraceOf(program: Program, witness: Witness): boolean {
  const names = program.processes.map(({ name }) => name);
  for (const { process } of witness.transactions) if (!names.includes(process)) names.push(process);
  let traces: Trace[] = [[]];
  for (const { process, call, operations } of witness.transactions) {
    const matches = (last: Committed) =>
      last.process === names.indexOf(process) &&
      callText(last.call) === call &&
      operationsText(last.operations) === operationsText(operations);
    traces = traces.flatMap((trace) => [...extensions(program, trace)].filter((next) => matches(next.at(-1)!)));
    traces = [...new Map(traces.map((trace) => [identity(trace), trace])).values()];
  }
  return traces.length > 0;
}

function* extensions(program: Program, trace: Trace): Generator<Trace> {
  for (const [process, call] of nextCalls(program, trace)) {
    const own = trace.filter((earlier) => earlier.process === process);
    for (const visible of causalViews(trace, own)) {
      const writeOf = (writer: Committed | undefined, cell: number) =>
        writer?.operations.find((op) => op.kind === 'write' && op.cell === cellName(program, cell));
      const source = (among: Trace, cell: number) => among.findLast((writer) => writeOf(writer, cell));
      const latest = (among: Trace, cell: number) =>
        writeOf(source(among, cell), cell) ?? {
          cell: cellName(program, cell),
          version: 0,
          value: program.initial[cell],
        };
      for (const outcome of runCall(call, (cell) => latest(visible, cell).value!, own.at(-1)?.registers)) {
        const reads = outcome.reads.map((cell) => ({ ...latest(visible, cell), kind: 'read' as const }));
        const writes = [...outcome.writes].map(([cell, value]) => {
          const previous = latest(trace, cell);
          return { kind: 'write' as const, cell: previous.cell, version: previous.version + 1, value };
        });
        const causes = [...own, ...outcome.reads.flatMap((cell) => source(visible, cell) ?? [])];
        const past = new Set(causes.flatMap((cause) => [cause, ...cause.past]));
        yield [...trace, { process, call, operations: [...reads, ...writes], registers: outcome.registers, past }];
      }
    }
  }
}

/** The subsets of a trace that hold `own` and the past of each of their members. */
function causalViews(trace: Trace, own: Trace): Trace[] {
  let views: Trace[] = [[]];
  for (const next of trace) {
    const seeing = views.filter((view) => [...next.past].every((cause) => view.includes(cause)));
    views = [...(own.includes(next) ? [] : views), ...seeing.map((view) => [...view, next])];
  }
  return views;
}

function nextCalls(program: Program, trace: Trace): [number, Call][] {
  if (program.processes.length > 0) {
    return program.processes.flatMap(({ calls }, process): [number, Call][] => {
      const call = calls[trace.filter((earlier) => earlier.process === process).length];
      return call ? [[process, call]] : [];
    });
  }
  const started = new Set(trace.map(({ process }) => process)).size;
  const calls = program.transactions.flatMap(allCalls);
  return Array.from({ length: started + 1 }, (_, process) => calls.map((call): [number, Call] => [process, call]))
    .flat()
    .filter(([process, call]) => isClient(program, [...trace, { process, call }]));
}

function allCalls(transaction: Transaction): Call[] {
  let lists: number[][] = [[]];
  for (const { domain } of transaction.parameters) {
    lists = lists.flatMap((args) => valuesOf(domain).map((value) => [...args, value]));
  }
  return lists.map((args) => ({ transaction, args }));
}

function isClient(program: Program, calls: { process: number; call: Call }[]): boolean {
  const passed = calls.flatMap(({ process, call }) =>
    call.transaction.parameters.map((parameter, at) => ({ ...parameter, process, value: call.args[at] })),
  );
  const clash = (a: (typeof passed)[number], b: typeof a) =>
    (a.fresh && b.fresh && a.value === b.value) ||
    (a.owned && b.owned && a.value === b.value && a.process !== b.process) ||
    (a.perProcess && b.perProcess && a.value !== b.value && a.process === b.process);
  if (passed.some((a) => passed.some((b) => a !== b && a.domain === b.domain && clash(a, b)))) return false;

  const canCast = (process: number, roles: Program['roles']): boolean => {
    const made = calls.filter((call) => call.process === process);
    if (made.length === 0) return true;
    return roles.some(
      (role) =>
        made.every(({ call }) => role.transactions.includes(call.transaction)) &&
        canCast(process + 1, role.single ? roles.filter((other) => other !== role) : roles),
    );
  };
  return canCast(0, program.roles);
}

const operationsText = (operations: readonly WitnessOperation[]) =>
  operations.map(({ kind, cell, version, value }) => `${kind} ${cell}@${version}=${value}`).join();

/** Equal for two arbitration orders of one trace. */
const identity = (trace: Trace) =>
  trace
    .toSorted((a, b) => a.process - b.process)
    .map(({ process, call, operations, registers }) => [process, callText(call), operationsText(operations), registers])
    .join('|');

const asWitness = (trace: Trace): Witness => ({
  transactions: trace.map(({ process, call, operations }) => ({
    process: String(process),
    call: callText(call),
    operations,
  })),
});
