// A program as templates, which allow every schedule that the program has, and maybe more.
import type { Process, Program, Role, Transaction, TransactionLevel } from '../language/syntax.js';
import { pathsOf, termOf } from './program-paths.js';
import type { Operation, Template } from './templates.js';

export interface ProgramTemplate extends Template {
  readonly transaction: Transaction;
  /** In a closed program, the one call that this stands for. */
  readonly place?: { readonly process: Process; readonly index: number };
  readonly role?: Role;
}

export const LEVELS = { rc: 'rc', si: 'si', ser: 'ssi' } as const satisfies Record<TransactionLevel, string>;

/** One template for each path of each transaction, at read committed. */
export function templatesOf(program: Program): ProgramTemplate[] {
  const closed = program.processes.flatMap((process) =>
    process.calls.flatMap(({ transaction, args }, index) =>
      pathsOf(transaction, args).map((path) => ({
        ...excluding(transaction, path, [lock('process', process.name)]),
        place: { process, index },
      })),
    ),
  );
  const open = program.roles.flatMap((role) =>
    role.transactions.flatMap((transaction) => {
      const { parameters } = transaction;
      const locks = role.single ? [lock('role', role.name)] : [];
      for (const { name, domain, owned, fresh } of parameters) {
        if (owned) locks.push(lock('owned', domain.name, name));
        if (fresh) locks.push(lock('fresh', domain.name, name));
      }
      const args = parameters.map(({ name }) => name);
      return pathsOf(transaction, args).map((path) => ({ ...excluding(transaction, path, locks), role }));
    }),
  );
  return [...closed, ...open];
}

function lock(kind: string, name: string, parameter?: string): Operation {
  return { kind: 'lock', table: `${kind} ${name}`, key: parameter === undefined ? {} : { 0: termOf(parameter) } };
}

/** Calls of one process never overlap, just as if they held a lock from before they began until they had committed. */
function excluding(transaction: Transaction, path: Operation[], locks: Operation[]): ProgramTemplate {
  const unlocks = locks.map((taken): Operation => ({ ...taken, kind: 'unlock' }));
  const parts = locks.length > 0 ? [locks, path, unlocks] : [path];
  return {
    name: transaction.name,
    transaction,
    transactions: parts.map((operations) => ({ level: 'rc', operations })),
  };
}
