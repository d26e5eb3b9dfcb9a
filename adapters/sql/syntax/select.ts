import type { CommonTableExpr, Node, SelectStmt, WithClause } from 'libpg-query';
import { markUsed, ONE, opaque, plainColumn, type Expr, type SortKey } from '../footprint.js';
import { cutOff, filter, group, restrict, unknownRows, withDependents, type Relation } from '../relations.js';
import { findRange, named, range, type NamedExpr } from '../scope.js';
import { itemsOf, type Block, type Env, type Query } from './analysis.js';
import { conjuncts, expression, where } from './expressions.js';
import { blockOver, fromClause, fromQuery, type From } from './from-clause.js';
import { functionName, strings } from './parser.js';

export const commonTables = (clause: WithClause | undefined): CommonTableExpr[] =>
  (clause?.ctes ?? []).flatMap((node) => ('CommonTableExpr' in node ? [node.CommonTableExpr] : []));

export const unknownQuery = (names: (string | undefined)[] = []): Query => ({
  relation: { ...unknownRows(), holds: [opaque()] },
  columns: names.map((name) => ({ name, expr: opaque() })),
  open: names.length === 0,
});

/** `writing` analyses a CTE that writes. It runs once, used or not. */
export function withCtes(
  outer: Env,
  clause: WithClause | undefined,
  writing: (cte: CommonTableExpr, env: Env) => Query = () => unknownQuery(),
): Env {
  const tables = commonTables(clause);
  let env = outer;
  for (const cte of tables) {
    const ctes = new Map(env.ctes);
    // Under RECURSIVE each name is visible from the start; its rows are not known inside its own definition.
    const unfinished = clause?.recursive ? tables.slice(tables.indexOf(cte)) : [];
    for (const { ctename = '' } of unfinished) ctes.set(ctename, () => unknownQuery());
    const inside = { ...env, ctes };
    const query = cte.ctequery && 'SelectStmt' in cte.ctequery ? cte.ctequery.SelectStmt : undefined;
    const written = query ? undefined : writing(cte, inside);
    const use = (): Query => {
      const { relation, columns, open } = written ?? select(query ?? {}, inside);
      return { relation, open, columns: range(undefined, columns, strings(cte.aliascolnames)).columns };
    };
    env = { ...env, ctes: new Map(env.ctes).set(cte.ctename ?? '', use) };
  }
  return env;
}

function impliedName(node: Node | undefined): string | undefined {
  if (!node) return undefined;
  if ('ColumnRef' in node) return strings(node.ColumnRef.fields).at(-1);
  if ('FuncCall' in node) return functionName(node.FuncCall).name;
  if ('TypeCast' in node) return impliedName(node.TypeCast.arg);
  return 'CoalesceExpr' in node ? 'coalesce' : undefined;
}

function isInvisible(expr: Expr): boolean {
  const column = plainColumn(expr);
  return column?.scan.table.invisible?.includes(column.name) === true;
}

export function targetList(block: Block, targets: Node[] = []): Pick<Query, 'columns' | 'open'> {
  const columns: NamedExpr[] = [];
  let open = false;
  for (const target of targets) {
    const { name, val } = 'ResTarget' in target ? target.ResTarget : {};
    const last =
      val && ('ColumnRef' in val ? val.ColumnRef.fields : 'A_Indirection' in val && val.A_Indirection.indirection);
    if (!val || !last || !last.some((field) => 'A_Star' in field)) {
      columns.push({ name: name ?? impliedName(val), expr: expression(block, val) });
    } else if ('ColumnRef' in val) {
      const alias = strings(last).at(-1);
      const all = alias === undefined ? block.scope.columns : (findRange(block.scope, alias) ?? []);
      columns.push(...all.filter(({ expr }) => !isInvisible(expr)));
      open ||= block.scope.open;
    } else {
      markUsed([expression(block, val)]);
      open = true;
    }
  }
  return { columns, open };
}

/** ORDER BY and GROUP BY may name a result column, or number one. */
function resultOrInput(block: Block, columns: NamedExpr[], node: Node | undefined, resultFirst: boolean): Expr {
  if (node && 'A_Const' in node) return columns[(node.A_Const.ival?.ival ?? 0) - 1]?.expr ?? opaque();
  const [name, qualified] = node && 'ColumnRef' in node ? strings(node.ColumnRef.fields) : [];
  const isBare = name !== undefined && qualified === undefined;
  const result = isBare && (resultFirst || !named(block.scope.columns, name)) && named(columns, name);
  return result || expression(block, node);
}

function sortKeys(block: Block, columns: NamedExpr[], clause: Node[] = []): SortKey[] {
  return clause.map((node) => {
    const { node: key, sortby_dir: direction, sortby_nulls: nulls } = 'SortBy' in node ? node.SortBy : {};
    const expr = resultOrInput(block, columns, key, true);
    const descending = direction === 'SORTBY_DESC';
    const nullsFirst =
      nulls === 'SORTBY_NULLS_DEFAULT'
        ? descending !== (block.env.catalog.nullIsLeast === true)
        : nulls === 'SORTBY_NULLS_FIRST';
    return { expr: direction === 'SORTBY_USING' ? opaque([expr]) : expr, descending, nullsFirst };
  });
}

function lock(from: From, clauses: Node[] = []): void {
  for (const node of clauses) {
    const { lockedRels, strength, waitPolicy } = 'LockingClause' in node ? node.LockingClause : {};
    const relations = lockedRels?.map((name) => from.aliases.get(('RangeVar' in name && name.RangeVar.relname) || ''));
    for (const scan of (relations ?? [from.relation]).flatMap((relation) => relation?.sources ?? [])) {
      if (!scan) continue;
      // The strongest of several clauses counts.
      if (strength === 'LCS_FORKEYSHARE') scan.shared ??= scan.locking ? undefined : 'key';
      else scan.shared = strength === 'LCS_FORSHARE' && (!scan.locking || scan.shared) ? 'row' : undefined;
      // FOR KEY SHARE lets other transactions update the row.
      scan.locking ||= strength !== 'LCS_FORKEYSHARE';
      scan.skipsLocked ||= waitPolicy === 'LockWaitSkip';
    }
  }
}

/** `max(x)` alone reads what `ORDER BY x DESC LIMIT 1` reads. */
function cutOffAtExtreme({ aggregates }: Block, relation: Relation): void {
  const [only] = aggregates;
  const [expr] = only?.args ?? [];
  if (aggregates.length !== 1 || !only || !expr || only.filtered || !['min', 'max'].includes(only.name)) return;
  cutOff(relation, ONE, [{ expr, descending: only.name === 'max', nullsFirst: false }]);
}

function limited(block: Block, query: Query, node: SelectStmt, order: SortKey[]): Query {
  markUsed(order.map(({ expr }) => expr));
  const { limitCount, limitOffset } = node;
  if (!limitCount || ('A_Const' in limitCount && limitCount.A_Const.isnull)) return query;
  const limit = node.limitOption === 'LIMIT_OPTION_WITH_TIES' ? opaque() : expression(block, limitCount);
  const cutoff = cutOff(query.relation, limit, order, limitOffset && expression(block, limitOffset));
  if (!cutoff) return query;
  // Rows joined to this query later matter only if their partner made the cut.
  const holds = [...query.relation.holds, opaque([], query.relation.scans)];
  return { ...query, relation: { ...query.relation, holds }, cutoff };
}

function combined(node: SelectStmt, env: Env): Query {
  const sides = [node.larg, node.rarg].map((side) => select(side ?? {}, env));
  if (!node.all || node.op !== 'SETOP_UNION') markUsed(sides.flatMap(({ columns }) => columns.map(({ expr }) => expr)));
  const columns = (sides[0]?.columns ?? []).map(({ name }, index) => ({
    name,
    expr: opaque(sides.map((side) => side.columns[index]?.expr ?? opaque())),
  }));
  const scans = sides.flatMap(({ relation }) => relation.scans);
  if (node.op === 'SETOP_INTERSECT') restrict(scans, [opaque()]);
  if (node.op === 'SETOP_EXCEPT') restrict(sides[1]?.relation.scans ?? [], [opaque()]);
  const relation = { ...unknownRows(scans), holds: [opaque([], scans)] };
  const query = { relation, columns, open: sides.some(({ open }) => open) };
  const block = blockOver(env, fromQuery(query, undefined, undefined));
  return limited(block, query, node, sortKeys(block, columns, node.sortClause));
}

function values(rows: Node[], env: Env): Query {
  const block = blockOver(env, fromClause(env));
  const cells = rows.map((row) => itemsOf(row).map((item) => expression(block, item)));
  const columns = (cells[0] ?? []).map((first, index) => ({
    name: `column${index + 1}`,
    expr: cells.length === 1 ? first : opaque(cells.map((row) => row[index] ?? opaque())),
  }));
  return { relation: unknownRows(block.dependents), columns, open: false };
}

/** `env` already holds the statement's own CTEs. */
export function selectBody(node: SelectStmt, env: Env): Query {
  if (node.larg) return combined(node, env);
  if (node.valuesLists) return values(node.valuesLists, env);
  const from = fromClause(env, node.fromClause);
  const block = blockOver(env, from);
  lock(from, node.lockingClause);
  let relation = where(block, from.relation, node.whereClause);
  const { columns, open } = targetList(block, node.targetList);
  const order = sortKeys(block, columns, node.sortClause);
  const having = conjuncts(node.havingClause).map((condition) => expression(block, condition));
  const keys = (node.groupClause ?? []).map((key) => resultOrInput(block, columns, key, false));
  markUsed((node.windowClause ?? []).map((window) => expression(block, window)));
  relation = withDependents(relation, block.dependents);
  if (keys.length === 0) cutOffAtExtreme(block, relation);
  if (keys.length + having.length + block.aggregates.length > 0) relation = filter(group(relation, keys), having);
  if (node.distinctClause) {
    const on = node.distinctClause.filter((key) => Object.keys(key).length > 0);
    const distinct =
      on.length > 0 ? on.map((key) => resultOrInput(block, columns, key, true)) : columns.map(({ expr }) => expr);
    if (!coversKeys(relation, distinct)) relation = group(relation, [ONE, ...distinct]);
  }
  return limited(block, { relation, columns, open }, node, order);
}

/** DISTINCT removes nothing from rows that show the key of each of their tables. */
function coversKeys({ sources }: Relation, exprs: Expr[]): boolean {
  const shown = exprs.map(plainColumn);
  return sources.every(
    (scan) =>
      scan !== undefined &&
      scan.table.identity.length > 0 &&
      scan.table.identity.every((name) => shown.some((column) => column?.scan === scan && column.name === name)),
  );
}

export const select = (node: SelectStmt, env: Env): Query => selectBody(node, withCtes(env, node.withClause));
