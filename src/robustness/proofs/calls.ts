import { valuesOf } from '../language/names.js';
import type { Call, Domain, Parameter, Program } from '../language/syntax.js';
import type { Budget } from './budget.js';

/** A process of a closed program, or all the processes that have one role. */
interface ProcessKind {
  readonly id: number;
  readonly single: boolean;
}

/** A call that some client makes. In an open program it stands for any number of such calls. */
export interface ClientCall extends Call {
  readonly process: ProcessKind;
  /** Its place in the process of a closed program. */
  readonly position?: number;
  /** Calls that share one of these are in the same process. */
  readonly owned: readonly string[];
  /** No two calls share one of these. */
  readonly fresh: readonly string[];
  /** The calls of one process agree on the value for each domain. */
  readonly perProcess: readonly (readonly [domain: number, value: number])[];
}

export function clientCalls(program: Program, budget: Budget): ClientCall[] {
  return program.processes.length > 0 ? explicitCalls(program) : possibleCalls(program, budget);
}

export function mayBeInTwoProcesses(a: ClientCall, b: ClientCall): boolean {
  return !(a.process === b.process && a.process.single) && !share(a.owned, b.owned) && !share(a.fresh, b.fresh);
}

/** Whether one process may make `a` and later `b`. */
export function mayPrecede(a: ClientCall, b: ClientCall): boolean {
  if (a.process !== b.process || share(a.fresh, b.fresh)) return false;
  if (a.position !== undefined && a.position > b.position!) return false;
  return a.perProcess.every(([domain, value]) => b.perProcess.every(([d, v]) => d !== domain || v === value));
}

function share(a: readonly string[], b: readonly string[]): boolean {
  return a.some((value) => b.includes(value));
}

function explicitCalls({ processes }: Program): ClientCall[] {
  return processes.flatMap(({ calls }, id) => {
    const process = { id, single: true };
    // Each happens at most once, as if it had a fresh argument.
    return calls.map((call, position) => ({
      ...call,
      process,
      position,
      owned: [],
      fresh: [`${id}:${position}`],
      perProcess: [],
    }));
  });
}

function possibleCalls({ roles }: Program, budget: Budget): ClientCall[] {
  const domains = new Map<Domain, number>();
  const idOf = (domain: Domain): number => domains.get(domain) ?? domains.set(domain, domains.size).size - 1;
  return roles.flatMap(({ single, transactions }, id) => {
    const process = { id, single };
    return transactions.flatMap((transaction) =>
      argumentLists(transaction.parameters, budget).map((args) => {
        const marked = (mark: 'owned' | 'fresh' | 'perProcess'): [number, number][] =>
          transaction.parameters.flatMap((parameter, at) =>
            parameter[mark] ? [[idOf(parameter.domain), args[at]!]] : [],
          );
        const [owned, fresh] = [marked('owned').map(String), marked('fresh').map(String)];
        return { transaction, args, process, owned, fresh, perProcess: marked('perProcess') };
      }),
    );
  });
}

function argumentLists(parameters: readonly Parameter[], budget: Budget): number[][] {
  let lists: number[][] = [[]];
  for (const { domain } of parameters) {
    budget.spend(lists.length * domain.size * parameters.length * 10);
    lists = lists.flatMap((list) => valuesOf(domain).map((value) => [...list, value]));
  }
  return lists;
}
