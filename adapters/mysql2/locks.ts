// The named and table locks that a statement took or released, told from its text and its own answer.
import { tableLock, type LockChange } from '../shared/connection-locks.js';
import type { Execution } from './execution.js';
import { closing, find, is, isKeyword, items, type Token } from './text/lexer.js';
import { LOCK_FUNCTION } from './text/statements.js';
import type { Result } from './wire/answer.js';

const TABLES_RELEASED: LockChange = { action: 'release', target: 'table', mode: 'exclusive', until: 'release' };

function tableLocks({ tokens, statement }: Execution): LockChange[] {
  return items(tokens, 2, tokens.length).map(([from, to]) => {
    const { value = '' } = tokens[is(tokens[from + 1], '.') ? from + 2 : from] ?? {};
    const writes = tokens.slice(from + 1, to).some((token) => is(token, 'write'));
    return tableLock(statement.spellings.get(value) ?? value, writes ? 'exclusive' : 'shared', 'release');
  });
}

/** The result column that holds the value of the call at `at`, alone, compared with 1 or with 0 for NULL. */
function columnOf(tokens: Token[], at: number): number {
  if (!is(tokens[0], 'select')) return -1;
  const end = find(tokens, 1, (token) => isKeyword(token, /^(from|into)$/));
  const isWrapped = isKeyword(tokens[at - 2], /^(coalesce|ifnull)$/);
  const [operator, operand] = tokens.slice(closing(tokens, at + 1) + 1);
  const isChanged = operator?.kind === 'symbol' && !is(operator, ',') && !(is(operator, '=') && operand?.value === '1');
  return isChanged ? -1 : items(tokens, 1, end).findIndex(([from]) => from === (isWrapped ? at - 2 : at));
}

function namedLocks({ tokens, constants }: Execution, { rows }: Result): LockChange[] {
  return tokens.flatMap((token, at): LockChange[] => {
    if (!isKeyword(token, LOCK_FUNCTION) || !is(tokens[at + 1], '(')) return [];
    const lock = { target: 'name', mode: 'exclusive', until: 'release' } as const;
    if (token.value === 'release_all_locks') return [{ ...lock, action: 'release' }];
    const action = token.value === 'get_lock' ? 'acquire' : 'release';
    const column = columnOf(tokens, at);
    // Where the answer does not show, as after DO, the lock cannot be counted on afterwards.
    if (column < 0 ? action === 'acquire' : rows?.[0]?.[column] !== '1') return [];
    const [from = 0, to = 0] = items(tokens, at + 2, closing(tokens, at + 1))[0] ?? [];
    const parts = tokens
      .slice(from, to)
      .map(({ kind, value }, place) => (kind === 'parameter' ? constants.at(from + place)?.text : value));
    // CONCAT('job:', 7) is 'job:7'.
    const isJoined =
      is(tokens[from], 'concat') && parts.length % 2 === 0 && !tokens.slice(from + 2, to).some((one) => is(one, '('));
    const name = (isJoined ? parts.filter((_, place) => place > 0 && place % 2 === 0) : parts).join('');
    return [{ ...lock, action, name: `named ${name}` }];
  });
}

/** LOCK TABLES and BEGIN give up the tables that were locked before, as UNLOCK TABLES does. */
export function lockChanges(execution: Execution, result: Result, holdsTables: boolean): LockChange[] {
  const { locks, control } = execution.statement;
  if (locks === 'names') return namedLocks(execution, result);
  const released = holdsTables && (locks || control === 'begin') ? [TABLES_RELEASED] : [];
  return locks === 'tables' ? [...released, ...tableLocks(execution)] : released;
}
