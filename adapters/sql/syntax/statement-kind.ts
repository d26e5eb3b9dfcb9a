import type { Node, TransactionStmt } from 'libpg-query';
import type { GapReason } from '../../../src/trace/gaps.js';

export type Control =
  | { action: 'begin' | 'commit' | 'rollback' | 'prepare' }
  | { action: 'savepoint' | 'release' | 'rollback-to'; name: string };

/** What can be told from a statement's syntax alone. */
export interface StatementKind {
  /** SELECT, INSERT, UPDATE or DELETE. */
  data?: boolean;
  control?: Control;
  gap?: GapReason;
  /** LOCK TABLE, with the server's number for its mode. */
  locks?: { tables: string[]; mode: number };
  /** It may change tables, or which table a name means. */
  changes?: 'schema' | 'names';
}

export const NAME_SETTINGS = /^(search_path|role|session_authorization|row_security|client_encoding)$/i;

const HARMLESS = new Set([
  'CheckPointStmt',
  'ClosePortalStmt',
  'ConstraintsSetStmt',
  'DeallocateStmt',
  'FetchStmt',
  'ListenStmt',
  'NotifyStmt',
  'PrepareStmt',
  'UnlistenStmt',
  'VacuumStmt',
  'VariableShowStmt',
]);

const UNOBSERVED: Record<string, StatementKind> = {
  CallStmt: { gap: 'function' },
  CopyStmt: { gap: 'copy' },
  CreateTableAsStmt: { gap: 'unsupported-statement', changes: 'schema' },
  DeclareCursorStmt: { gap: 'cursor' },
  DoStmt: { gap: 'function', changes: 'schema' },
  ExecuteStmt: { gap: 'unsupported-statement' },
  MergeStmt: { gap: 'unsupported-statement' },
  TruncateStmt: { gap: 'truncate' },
};

function control({ kind, savepoint_name: name = '' }: TransactionStmt): StatementKind {
  switch (kind) {
    case 'TRANS_STMT_BEGIN':
    case 'TRANS_STMT_START':
      return { control: { action: 'begin' } };
    case 'TRANS_STMT_COMMIT':
      return { control: { action: 'commit' } };
    case 'TRANS_STMT_ROLLBACK':
      return { control: { action: 'rollback' } };
    case 'TRANS_STMT_PREPARE':
      return { control: { action: 'prepare' } };
    case 'TRANS_STMT_SAVEPOINT':
      return { control: { action: 'savepoint', name } };
    case 'TRANS_STMT_RELEASE':
      return { control: { action: 'release', name } };
    case 'TRANS_STMT_ROLLBACK_TO':
      return { control: { action: 'rollback-to', name } };
    default:
      return {};
  }
}

export function kindOf(node: Node): StatementKind {
  if ('SelectStmt' in node) {
    return node.SelectStmt.intoClause ? { gap: 'unsupported-statement', changes: 'schema' } : { data: true };
  }
  if ('InsertStmt' in node || 'UpdateStmt' in node || 'DeleteStmt' in node) return { data: true };
  if ('TransactionStmt' in node) return control(node.TransactionStmt);
  if ('LockStmt' in node) {
    const { relations = [], mode = 0 } = node.LockStmt;
    return { locks: { tables: relations.map((name) => ('RangeVar' in name && name.RangeVar.relname) || ''), mode } };
  }
  if ('DiscardStmt' in node) return { changes: 'names' };
  if ('VariableSetStmt' in node) {
    const { kind, name = '' } = node.VariableSetStmt;
    return kind === 'VAR_RESET_ALL' || NAME_SETTINGS.test(name) ? { changes: 'names' } : {};
  }
  if ('ExplainStmt' in node) {
    const runs = node.ExplainStmt.options?.some(
      (option) => 'DefElem' in option && option.DefElem.defname === 'analyze',
    );
    return runs ? { gap: 'unsupported-statement' } : {};
  }
  const [type = ''] = Object.keys(node);
  return HARMLESS.has(type) ? {} : (UNOBSERVED[type] ?? { changes: 'schema' });
}
