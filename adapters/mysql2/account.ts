// What one statement's result means for its transaction and for coverage.
import { report, type Call } from '../shared/captured.js';
import type { Execution } from './execution.js';
import { lockChanges } from './locks.js';
import { operationsOf } from './operations.js';
import type { Server } from './server.js';
import type { Span, Transactions } from './transactions.js';
import type { Result } from './wire/answer.js';
import { NOTHING_BACK, type ReadBack } from './written-rows.js';

/** A duplicate key, a deadlock, a row changed since the snapshot: what an application answers by trying again. */
const REFUSALS = new Set([1062, 1213, 1020]);

interface Setting {
  call: Call;
  span: Span;
  time: number;
  isLast: boolean;
  transactions: Transactions;
  server: Server | undefined;
}

function succeeded(execution: Execution, result: Result, back: ReadBack | undefined, setting: Setting): void {
  const { statement, plan } = execution;
  const { call, span, time, isLast, transactions, server } = setting;
  const { context, site } = call.origin;
  const gaps = new Set(execution.gaps);
  if (plan || gaps.size > 0) transactions.open(span.sent, context);
  const { locks, current } = transactions;
  locks.changed(lockChanges(execution, result, locks.holdsTables), statement.sql, time, call, current);
  if (plan && server && (back || !plan.write)) {
    const ops = operationsOf(execution, plan, result, back ?? NOTHING_BACK, {
      site,
      time,
      span,
      server,
      transactions,
      isLast,
      gaps,
    });
    for (const op of ops) if (!transactions.add(op)) gaps.add('too-many-rows');
  } else if (plan || gaps.size > 0) {
    transactions.viewed(span, false);
    if (plan) gaps.add('unsupported-server');
  }
  if (statement.setsLevel && transactions.lacksLevel) {
    transactions.discard();
    gaps.add('unsupported-statement');
  }
  for (const reason of gaps) report(call, reason, statement.sql);
  transactions.succeeded(statement, result.status ?? transactions.status, span, context);
}

function failed(
  { statement, plan }: Execution,
  error: number,
  { call, span, time, transactions, server }: Setting,
): void {
  if (plan?.write && REFUSALS.has(error)) {
    transactions.open(span.sent, call.origin.context);
    transactions.add({ kind: 'refusal', access: plan.write.plan.refusal, site: call.origin.site, time });
  }
  // A procedure can commit before it fails.
  if (statement.gap === 'function') report(call, 'function', statement.sql);
  if (statement.data && transactions.keepsLocks) transactions.viewed(span, false);
  transactions.failed(statement, error, server, span);
}

/** `back` is absent if what the statement captured could not be read. */
export function account(execution: Execution, result: Result, back: ReadBack | undefined, setting: Setting): void {
  setting.transactions.starting(execution.statement, result.error, setting.span);
  if (result.error === undefined) succeeded(execution, result, back, setting);
  else failed(execution, result.error, setting);
}
