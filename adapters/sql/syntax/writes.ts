import type { DeleteStmt, InsertStmt, Node, RangeVar, UpdateStmt } from 'libpg-query';
import { assign, type Assignment } from '../assignments.js';
import { columnsIn, markUsed, opaque, type Expr, type Scan, type Write } from '../footprint.js';
import { rowsOf, withDependents, type Relation } from '../relations.js';
import { range, together } from '../scope.js';
import { columnsOf, newScan, Unobservable, type Block, type Env, type Query } from './analysis.js';
import { expression, where } from './expressions.js';
import { blockOver, entryOf, fromClause, fromQuery, type From } from './from-clause.js';
import type { QualifiedName } from './parser.js';
import { targetList } from './select.js';

export type WriteNode = InsertStmt | UpdateStmt | DeleteStmt;

/** A write with what its rewriting needs to know. */
export interface WriteSite {
  write: Write;
  name: QualifiedName;
  /** The name by which RETURNING knows the written row. */
  alias: string;
  returning: Pick<Query, 'columns' | 'open'> | undefined;
  /** The statement itself names a column of the table, and so already needs the right to read it. */
  readsTable: boolean;
  /** What each written row satisfies. */
  holds: Expr[];
  /** It can turn a row down without an error. */
  guarded: boolean;
}

interface Target {
  name: QualifiedName;
  scan: Scan;
  alias: string;
  from: From;
}

function targetOf(env: Env, name: RangeVar = {}): Target {
  const entry = entryOf(env, name);
  if (entry.kind !== 'table') throw new Unobservable(entry.kind === 'view' ? 'rule' : 'foreign-table');
  const scan = newScan(env, entry.table);
  const from = fromQuery({ relation: rowsOf(scan), columns: columnsOf(scan), open: false }, name.relname, name.alias);
  return {
    name: { schema: name.schemaname, name: name.relname ?? '' },
    scan,
    from,
    alias: name.alias?.aliasname ?? name.relname ?? '',
  };
}

function assignments(block: Block, { scan }: Target, targets: Node[] = []): Assignment[] {
  return targets.map((node) => {
    const { name: column = '', val, indirection } = 'ResTarget' in node ? node.ResTarget : {};
    const several = val && 'MultiAssignRef' in val ? val.MultiAssignRef : undefined;
    const listed = several?.source && 'RowExpr' in several.source ? several.source.RowExpr.args : undefined;
    const value = expression(block, listed?.[(several?.colno ?? 0) - 1] ?? val);
    // Setting an element keeps the rest of the old value.
    return { column, value: indirection ? opaque([value, { kind: 'column', scan, name: column }]) : value };
  });
}

function site(block: Block, node: WriteNode, target: Target, write: Write, relation: Relation): WriteSite {
  const { name, scan, alias } = target;
  const returning = node.returningClause && targetList(block, node.returningClause.exprs);
  const returned = (returning?.columns ?? []).flatMap(({ expr }) => columnsIn(expr));
  // A column that was just set shows the statement's own value, unless that came from the old one.
  markUsed(returned.filter((column) => column.scan !== scan || write.relative || !write.columns.includes(column.name)));
  withDependents(relation, block.dependents);
  const mentioned = [...returned, ...[...scan.conditions].flatMap(columnsIn)];
  const readsTable = scan.used.size > 0 || mentioned.some((column) => column.scan === scan);
  block.env.footprint.writes.push(write);
  return { write, name, alias, returning, readsTable, holds: relation.holds, guarded: relation.holds.length > 0 };
}

function insert(node: InsertStmt, env: Env): WriteSite {
  const source =
    node.selectStmt && 'SelectStmt' in node.selectStmt ? env.select(node.selectStmt.SelectStmt, env) : undefined;
  markUsed((source?.columns ?? []).map(({ expr }) => expr));
  const target = targetOf(env, node.relation);
  const { table } = target.scan;
  const write: Write = { table, mode: 'insert', columns: [], relative: false, target: target.scan, producers: [] };
  const conflict = node.onConflictClause;
  if (conflict) write.onConflict = conflict.action === 'ONCONFLICT_UPDATE' ? 'update' : 'ignore';
  if (conflict?.action === 'ONCONFLICT_UPDATE') {
    const excluded = range(
      'excluded',
      table.columns.map((name) => ({ name, expr: opaque() })),
    );
    const block = blockOver(env, { ...target.from, names: together(target.from.names, excluded) });
    Object.assign(write, { mode: 'upsert' }, assign(target.scan, assignments(block, target, conflict.targetList)));
    if (conflict.whereClause) markUsed((write.upsertIf = [expression(block, conflict.whereClause)]));
  }
  const holds = source?.relation.holds ?? [];
  const guarded = conflict !== undefined || holds.length > 0;
  return { ...site(blockOver(env, target.from), node, target, write, target.from.relation), holds, guarded };
}

function change(node: UpdateStmt & DeleteStmt, env: Env, mode: 'update' | 'delete'): WriteSite {
  const target = targetOf(env, node.relation);
  const from = fromClause(env, node.fromClause ?? node.usingClause, target.from);
  const block = blockOver(env, from);
  const relation = where(block, from.relation, node.whereClause);
  const { scan } = target;
  const set = assign(scan, assignments(block, target, node.targetList));
  return site(
    block,
    node,
    target,
    { table: scan.table, mode, ...set, target: scan, producers: relation.producers },
    relation,
  );
}

export function writeNodeOf(node: Node | undefined): WriteNode | undefined {
  if (!node) return undefined;
  if ('InsertStmt' in node) return node.InsertStmt;
  return 'UpdateStmt' in node ? node.UpdateStmt : 'DeleteStmt' in node ? node.DeleteStmt : undefined;
}

/** `env` already holds the statement's own CTEs. */
export function writeSite(node: Node, env: Env): WriteSite {
  if ('InsertStmt' in node) return insert(node.InsertStmt, env);
  return change(writeNodeOf(node) ?? {}, env, 'UpdateStmt' in node ? 'update' : 'delete');
}
