// The advisory and table locks that a statement took or released, told from its text and its own answer.
import type { FuncCall, Node } from 'libpg-query';
import { tableLock, type LockChange } from '../shared/connection-locks.js';
import { functionName, walk, type Statement } from '../sql/syntax/parser.js';
import type { Execution } from './execution.js';

const ADVISORY = /^pg_(try_)?advisory_(xact_)?(lock|unlock)(_shared|_all)?$/;
/** LOCK TABLE's modes are numbered by strength. From SHARE up they keep writers out. */
const SHARE_MODE = 5;
/** As text, cast to text, and in binary. */
const TRUE = new Set(['t', 'true', '\x01']);

interface AdvisoryCall {
  change: LockChange;
  /** The tokens of its arguments. Absent for `pg_advisory_unlock_all`. */
  tokens: number[] | undefined;
  /** An argument comes from a row, so the statement's other constants stand in for it. */
  fromRow: boolean;
  /** The result column that says whether it was granted. If absent, any row does. */
  answerAt: number | undefined;
}

const known = new WeakMap<Statement, AdvisoryCall[]>();

const uncast = (node: Node | undefined): Node | undefined =>
  node && 'TypeCast' in node ? uncast(node.TypeCast.arg) : node;

const conjuncts = (node: Node | undefined): (Node | undefined)[] =>
  node && 'BoolExpr' in node && node.BoolExpr.boolop === 'AND_EXPR'
    ? (node.BoolExpr.args ?? []).flatMap(conjuncts)
    : [node];

function holds(root: unknown, kind: string): boolean {
  let found = false;
  walk(root, (node) => void (found ||= kind in node));
  return found;
}

/** Casts are left out: `$1::bigint` and `42` can name one lock. */
function argumentTokens({ shape, tokenAt, lastToken }: Statement, { location = 0 }: FuncCall): number[] {
  const tokens: number[] = [];
  for (let at = tokenAt.get(location) ?? Infinity, depth = 0; at <= lastToken; at++) {
    const token = shape[at]?.trim();
    if (token === ')' && --depth === 0) break;
    if (token === ':') at += 2;
    else if (depth > 0) tokens.push(at);
    if (token === '(') depth++;
  }
  return tokens;
}

function advisoryCalls(statement: Statement): AdvisoryCall[] {
  const [body] = Object.values(statement.node ?? {}) as { targetList?: Node[]; whereClause?: Node }[];
  const listed = statement.node && 'SelectStmt' in statement.node ? (body?.targetList ?? []) : [];
  const results = listed.map((target) => uncast('ResTarget' in target ? target.ResTarget.val : undefined));
  const calls: (AdvisoryCall & { location: number })[] = [];
  walk(statement.node, (node) => {
    // A branch may not be taken, and a CTE that nothing uses does not run.
    if ('CaseExpr' in node) return false;
    if ('CommonTableExpr' in node) return statement.relations.some(({ name }) => name === node.CommonTableExpr.ctename);
    if (!('FuncCall' in node)) return true;
    const [, tries, xact, verb, suffix] = ADVISORY.exec(functionName(node.FuncCall).name) ?? [];
    const place = results.indexOf(node);
    if (!verb || (tries && place < 0 && !conjuncts(body?.whereClause).includes(node))) return true;
    // A `*` before it stands for any number of columns.
    const column = holds(results.slice(0, place), 'A_Star') ? place - results.length : place;
    calls.push({
      change: {
        action: verb === 'lock' ? 'acquire' : 'release',
        target: 'name',
        mode: suffix === '_shared' ? 'shared' : 'exclusive',
        until: xact ? 'transaction' : 'release',
      },
      tokens: suffix === '_all' ? undefined : argumentTokens(statement, node.FuncCall),
      fromRow: holds(node.FuncCall.args, 'ColumnRef'),
      answerAt: place >= 0 && (tries || (verb === 'unlock' && suffix !== '_all')) ? column : undefined,
      location: node.FuncCall.location ?? 0,
    });
    return true;
  });
  return calls.toSorted((one, other) => one.location - other.location);
}

function nameOf(execution: Execution, statement: Statement, tokens: number[], fromRow: boolean): string {
  const constantAt = (at: number): string | undefined => {
    const literal = execution.parsed.literals[statement.literalAt.get(at) ?? -1];
    if (literal) return literal.text ?? literal.sql;
    const parameter = /^ ?\$(\d+)$/.exec(statement.shape[at] ?? '')?.[1];
    if (parameter === undefined) return undefined;
    const value = execution.parameters[Number(parameter) - 1];
    return Buffer.isBuffer(value) ? value.toString('hex') : String(value);
  };
  const name = tokens.map((at) => constantAt(at) ?? statement.shape[at]?.trim().toLowerCase()).join('');
  const { firstToken, lastToken } = statement;
  const others = Array.from({ length: fromRow ? lastToken - firstToken + 1 : 0 }, (_, at) =>
    constantAt(firstToken + at),
  );
  return ['advisory', name, ...others.filter((constant) => constant !== undefined)].join(' ');
}

export function lockChanges(execution: Execution, statement: Statement): LockChange[] {
  const { tables = [], mode = 0 } = statement.locks ?? {};
  if (mode >= SHARE_MODE)
    return tables.map((table) => tableLock(table, mode === SHARE_MODE ? 'shared' : 'exclusive', 'transaction'));
  if (!statement.functions.some(({ name }) => ADVISORY.test(name))) return [];
  // Without a row there is no sign that the function was called.
  if (execution.rowCount === 0 && !/ [1-9]\d*$/.test(execution.tag ?? '')) return [];
  let calls = known.get(statement);
  if (!calls) known.set(statement, (calls = advisoryCalls(statement)));
  return calls
    .filter(({ answerAt }) => answerAt === undefined || TRUE.has(String(execution.firstRow?.at(answerAt))))
    .map(({ change, tokens, fromRow }) => ({
      ...change,
      name: tokens && nameOf(execution, statement, tokens, fromRow),
    }));
}
