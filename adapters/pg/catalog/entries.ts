import { createHash } from 'node:crypto';
import { now } from '../../../src/trace/clock.js';
import type { Constraint } from '../../../src/trace/records.js';
import type { ColumnType, Table } from '../../sql/schema.js';
import type { SchemaEntry } from '../../sql/syntax/analysis.js';
import { quoteName, typeNamed } from '../../sql/syntax/names.js';
import type { ColumnFacts, ForeignKeyFacts, RelationFacts } from './queries.js';

export interface RelationEntry extends SchemaEntry {
  facts: RelationFacts;
  /** When the server last said that these facts hold. */
  confirmedAt: number;
}

/** How many foreign keys deep a cascading delete is followed. */
export const CASCADE_DEPTH = 3;

/** The foreign keys that cascade, set NULL or set a default when one of the table's rows is deleted. */
export const deletedWith = (entry: RelationEntry | undefined): ForeignKeyFacts[] =>
  (entry?.facts.children ?? []).filter(({ onDelete }) => 'cnd'.includes(onDelete));

const typeOf = (column: ColumnFacts): ColumnType =>
  column.enum ? 'text' : column.deterministic ? typeNamed(column.type) : 'other';

function kindOf({ schema, kind }: RelationFacts): RelationEntry['kind'] {
  if (schema === 'pg_catalog' || schema === 'information_schema') return 'ignored';
  if (kind === 'r' || kind === 'p') return 'table';
  return kind === 'v' ? 'view' : kind === 'f' ? 'foreign' : 'ignored';
}

const constraintsOf = ({ constraints }: RelationFacts): Constraint[] =>
  (constraints ?? []).map(({ columns, computed, partial, exclusion }) => ({
    columns: [...new Set([...(columns ?? []), ...(computed ?? [])])],
    partial: partial ?? undefined,
    expression: computed ? true : undefined,
    exclusion: exclusion || undefined,
  }));

export function relationEntry(store: string, facts: RelationFacts): RelationEntry {
  const columns = facts.columns ?? [];
  // A key of a parent table does not reach the tables that inherit from it.
  const keys = facts.inherited ? [] : (facts.keys ?? []);
  const qualified = facts.root ?? `${facts.schema}.${facts.name}`;
  // By name rather than by oid, so that processes agree even just after the table was made anew.
  const identity = `${store} ${facts.temporary ? facts.oid : qualified}`;
  const table: Table = {
    key: createHash('sha256').update(identity).digest('base64url').slice(0, 10),
    name: qualified.replace(/^public\./, ''),
    sql: `${quoteName(facts.schema)}.${quoteName(facts.name)}`,
    columns: columns.map(({ name }) => name),
    types: new Map(columns.map((column) => [column.name, typeOf(column)])),
    varying: new Set(columns.filter((column) => typeOf(column) === 'timestamp').map(({ name }) => name)),
    identity: keys.find((key) => !key.nullable)?.columns ?? [],
    unique: keys.map((key) => key.columns),
    constraints: facts.inherited ? [] : constraintsOf(facts),
    isPart: facts.root !== null,
    hidesRows: facts.rowSecurity,
  };
  return { facts, table, kind: kindOf(facts), confirmedAt: now() };
}
