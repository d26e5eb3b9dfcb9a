import { InterpreterLimit } from '../language/interpreter.js';
import type { Expression, Program, Statement, Transaction } from '../language/syntax.js';
import type { Meter } from './meter.js';
import type { Search } from './reachability.js';

/**
 * A closed program in which every assume passes and every conditional may go either way, after the same reads. It has
 * all the traces of the original, values aside, and often far fewer states, since few of its values are relevant.
 */
export function unguarded(program: Program): Program {
  const spare = Math.max(0, ...program.transactions.map(({ registers }) => registers.length));
  const evaluate = (condition: Expression): Statement => ({ kind: 'assign', register: spare, value: loose(condition) });
  const relax = (statements: readonly Statement[]): Statement[] =>
    statements.flatMap((statement): Statement[] => {
      switch (statement.kind) {
        case 'assume':
          return [evaluate(statement.condition)];
        case 'if': {
          const [whenTrue, whenFalse] = [relax(statement.whenTrue), relax(statement.whenFalse)];
          return [evaluate(statement.condition), { kind: 'if', condition: { kind: 'either' }, whenTrue, whenFalse }];
        }
        case 'for':
        case 'atomic':
          return [{ ...statement, body: relax(statement.body) }];
        default:
          return [statement];
      }
    });
  const relaxed = new Map<Transaction, Transaction>(
    program.transactions.map((transaction) => [transaction, { ...transaction, body: relax(transaction.body) }]),
  );
  const processes = program.processes.map(({ name, calls }) => ({
    name,
    calls: calls.map(({ transaction, args }) => ({ transaction: relaxed.get(transaction)!, args })),
  }));
  return { ...program, transactions: [...relaxed.values()], processes };
}

/** Reads what the condition reads, but `&&` and `||` skip their right side by choice. Its value means nothing. */
function loose(condition: Expression): Expression {
  if (condition.kind === 'not') return loose(condition.operand);
  if (condition.kind !== 'binary' || (condition.operator !== '&&' && condition.operator !== '||')) return condition;
  const right: Expression = { ...condition, left: { kind: 'either' }, right: loose(condition.right) };
  return { kind: 'binary', operator: '==', left: loose(condition.left), right };
}

/** States that the exact search may visit before the rough one is worth starting. */
const HEAD_START = 50;

/**
 * The `exact` search, cut short if `rough`, the same search in the unguarded program, ends without a violation.
 * Either may be the larger, so they take turns, each with about as many states as the other.
 */
export function* withShortcut(exact: Search, rough: Search, meter: Meter): Search {
  let lead = -HEAD_START;
  for (let hopeful = true; hopeful;) {
    let before = meter.states;
    const { done, value } = exact.next();
    if (done) return value;
    lead += meter.states - before;
    yield;
    for (; hopeful && lead > 0; lead -= meter.states - before) {
      before = meter.states;
      try {
        const attempt = rough.next();
        if (attempt.done && !attempt.value) return undefined;
        hopeful = !attempt.done;
      } catch (error) {
        if (!(error instanceof InterpreterLimit)) throw error;
        hopeful = false;
      }
    }
  }
  return yield* exact;
}
