// The questions that isowatch asks a server. None can fail for want of a privilege or a table.
import type { QualifiedName } from '../../sql/syntax/parser.js';
import { quoteName, quoteString } from '../../sql/syntax/names.js';

export const MARKER = '/* isowatch */';

/** What SERVER_QUERY returns. */
export interface ServerFacts {
  /** Null before PostgreSQL 13, false where the right to call the probes' functions was revoked. */
  probes: boolean | null;
  replica: boolean;
  /** A clone shares its original's system identifier, but not its start time. */
  store: string;
  /** The system identifier and the database, which a standby shares with its primary. Null without the privilege. */
  lineage: string | null;
  role: string;
  schemas: string[];
  settings: Record<string, string>;
}

/** What else the additions to a statement call. */
const HELPER_FUNCTIONS = 'array_to_json,concat,current_setting,json_build_array,now,octet_length,set_config,to_json';

export const SERVER_QUERY = `${MARKER} SELECT pg_catalog.json_build_object(
  'probes', has_function_privilege(to_regproc('pg_catalog.pg_current_snapshot'), 'EXECUTE')
    AND has_function_privilege(to_regproc('pg_catalog.pg_current_xact_id_if_assigned'), 'EXECUTE')
    AND has_function_privilege(to_regproc('pg_catalog.pg_current_wal_insert_lsn'), 'EXECUTE')
    AND (SELECT bool_and(has_function_privilege(oid, 'EXECUTE')) FROM pg_catalog.pg_proc
      WHERE pronamespace = 'pg_catalog'::regnamespace AND proname = ANY ('{${HELPER_FUNCTIONS}}')),
  'replica', pg_is_in_recovery(),
  'store', to_char(pg_postmaster_start_time() AT TIME ZONE 'UTC', 'YYYYMMDDHH24MISSUS ') || current_database(),
  'lineage', CASE WHEN has_function_privilege(to_regproc('pg_catalog.pg_control_system'), 'EXECUTE')
    THEN substring(query_to_xml('SELECT system_identifier FROM pg_catalog.pg_control_system()', true, true, '')::text
      FROM '>(-?[0-9]+)<') || ' ' || current_database() END,
  'role', current_user,
  'schemas', current_schemas(true),
  'settings', (SELECT json_object_agg(name, current_setting(name))
    FROM unnest('{TimeZone,DateStyle,IntervalStyle,client_encoding,search_path,standard_conforming_strings}'::text[]) name))`;

export interface ColumnFacts {
  name: string;
  /** Behind one level of domain; prefixed by its schema unless it is built in. */
  type: string;
  enum: boolean;
  /** Its type's operators are on the search path. */
  visible: boolean;
  deterministic: boolean;
  generated: boolean;
}

export interface ForeignKeyFacts {
  schema: string;
  name: string;
  columns: string[];
  references: string[];
  onDelete: string;
  onUpdate: string;
}

export interface RelationFacts {
  oid: string;
  /** Changes with whatever could make an addition to a write unsafe. */
  stamp: string;
  schema: string;
  name: string;
  kind: string;
  temporary: boolean;
  /** The partitioned table whose primary key covers this partition. */
  root: string | null;
  inherited: boolean;
  readable: boolean;
  rowSecurity: boolean;
  rules: boolean;
  /** `pg_trigger.tgtype` bits. */
  triggers: number | null;
  view: string | null;
  columns: ColumnFacts[] | null;
  keys: { columns: string[]; nullable: boolean }[] | null;
  constraints:
    { columns: string[] | null; computed: string[] | null; partial: string[] | null; exclusion: boolean }[] | null;
  /** Foreign keys that act on other rows when one of these changes. */
  children: ForeignKeyFacts[] | null;
}

const columnNames = (table: string, numbers: string): string => `(SELECT json_agg(a.attname ORDER BY u.place)
  FROM unnest(${numbers}) WITH ORDINALITY u(number, place)
  JOIN pg_catalog.pg_attribute a ON a.attrelid = ${table} AND a.attnum = u.number)`;

const KEY_NUMBERS = '(i.indkey::int2[])[0:i.indnkeyatts - 1]';

/** The columns that a stored expression uses, or NULL if there is no expression. */
const columnsUsedBy = (tree: string): string => `CASE WHEN ${tree} IS NOT NULL THEN to_json(ARRAY(
  SELECT attname FROM pg_catalog.pg_attribute WHERE attrelid = c.oid AND attnum > 0
    AND ${tree}::text LIKE concat('%:varattno ', attnum, ' %') ORDER BY attnum)) END`;

// Grants, rules and row-level security all update the table's own catalog row, and so its xmin.
const STAMP = `concat_ws(' ', c.oid, c.xmin, row_security_active(c.oid), has_table_privilege(c.oid, 'SELECT'),
  ARRAY(SELECT xmin FROM pg_catalog.pg_attribute WHERE attrelid = c.oid AND attnum > 0 ORDER BY attnum))`;

const RELATION = `SELECT json_build_object(
  'oid', c.oid, 'stamp', ${STAMP}, 'schema', n.nspname, 'name', c.relname, 'kind', c.relkind, 'temporary', c.relpersistence = 't',
  'root', (SELECT (SELECT nspname FROM pg_catalog.pg_namespace WHERE oid = r.relnamespace) || '.' || r.relname
    FROM pg_catalog.pg_class r
    WHERE c.relispartition AND r.oid = pg_partition_root(c.oid)
      AND EXISTS (SELECT FROM pg_catalog.pg_index WHERE indrelid = r.oid AND indisprimary)),
  'inherited', c.relkind = 'r' AND c.relhassubclass,
  'readable', has_table_privilege(c.oid, 'SELECT') AND has_schema_privilege(n.oid, 'USAGE'),
  'rowSecurity', row_security_active(c.oid),
  'rules', c.relhasrules,
  'triggers', (SELECT bit_or(tgtype) FROM pg_catalog.pg_trigger WHERE NOT tgisinternal AND tgenabled <> 'D'
    AND tgrelid = ANY (c.oid || ARRAY(SELECT inhrelid FROM pg_catalog.pg_inherits WHERE inhparent = c.oid))),
  'view', CASE WHEN c.relkind = 'v' AND n.nspname NOT IN ('pg_catalog', 'information_schema')
    THEN pg_get_viewdef(c.oid) END,
  'columns', (SELECT json_agg(json_build_object('name', a.attname, 'generated', a.attgenerated <> '',
      'deterministic', coalesce((SELECT collisdeterministic FROM pg_catalog.pg_collation WHERE oid = a.attcollation), true),
      'type', CASE WHEN b.typnamespace = 11 THEN b.typname::text ELSE b.typnamespace || '.' || b.typname END,
      'enum', b.typtype = 'e', 'visible', pg_type_is_visible(b.oid)) ORDER BY a.attnum)
    FROM pg_catalog.pg_attribute a, LATERAL (SELECT * FROM pg_catalog.pg_type WHERE oid =
      (SELECT coalesce(nullif(typbasetype, 0), oid) FROM pg_catalog.pg_type WHERE oid = a.atttypid) OFFSET 0) b
    WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped),
  'keys', (SELECT json_agg(json_build_object('columns', ${columnNames('c.oid', KEY_NUMBERS)},
      'nullable', EXISTS (SELECT FROM pg_catalog.pg_attribute
        WHERE attrelid = c.oid AND attnum = ANY (${KEY_NUMBERS}) AND NOT attnotnull))
      ORDER BY i.indisprimary DESC, i.indexrelid)
    FROM pg_catalog.pg_index i
    WHERE i.indrelid = c.oid AND i.indisunique AND i.indisvalid AND i.indpred IS NULL AND i.indexprs IS NULL),
  'constraints', (SELECT json_agg(json_build_object('columns', ${columnNames('c.oid', KEY_NUMBERS)},
      'computed', ${columnsUsedBy('i.indexprs')}, 'partial', ${columnsUsedBy('i.indpred')}, 'exclusion', i.indisexclusion)
      ORDER BY i.indisprimary DESC, i.indexrelid)
    FROM pg_catalog.pg_index i WHERE i.indrelid = c.oid AND (i.indisunique OR i.indisexclusion) AND i.indisvalid),
  'children', CASE WHEN c.relhastriggers THEN (SELECT json_agg(json_build_object(
      'schema', (SELECT nspname FROM pg_catalog.pg_namespace WHERE oid = k.connamespace),
      'name', (SELECT relname FROM pg_catalog.pg_class WHERE oid = k.conrelid),
      'columns', ${columnNames('k.conrelid', 'k.conkey')}, 'references', ${columnNames('c.oid', 'k.confkey')},
      'onDelete', k.confdeltype, 'onUpdate', k.confupdtype) ORDER BY k.oid)
    FROM pg_catalog.pg_constraint k WHERE k.confrelid = c.oid AND (k.conparentid = 0 OR c.relispartition)
      AND (k.confdeltype IN ('c', 'n', 'd') OR k.confupdtype IN ('c', 'n', 'd'))) END)
  FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relname = wanted.name AND CASE WHEN wanted.schema IS NULL THEN pg_table_is_visible(c.oid)
    WHEN wanted.schema = 'pg_temp' THEN n.oid = pg_my_temp_schema() ELSE n.nspname = wanted.schema END`;

// Language 12 is internal and 13 is C; namespace 11 is pg_catalog. The answer covers every overload.
const FUNCTION = `SELECT json_build_object(
  'aggregate', bool_or(prokind = 'a'),
  'userDefined', bool_or(pronamespace <> 11 AND prolang NOT IN (12, 13) AND provolatile <> 'i'),
  'immutable', bool_or(provolatile = 'i'),
  'volatile', bool_or(provolatile = 'v') OR bool_and(proretset))
  FROM pg_catalog.pg_proc WHERE proname = wanted.name AND (wanted.schema IS NULL OR wanted.schema = 'pg_temp'
    OR pronamespace = (SELECT oid FROM pg_catalog.pg_namespace WHERE nspname = wanted.schema))
  HAVING count(*) > 0`;

/** A cheap check that these tables, and what names mean, are as they were: one row with a boolean. */
export function confirmQuery({ role, schemas }: ServerFacts, tables: RelationFacts[]): string {
  const same = tables.map(({ oid, schema, name, stamp }) => {
    const qualified = quoteString(`${quoteName(schema)}.${quoteName(name)}`);
    const found = `SELECT ${STAMP} FROM pg_catalog.pg_class c WHERE c.oid = ${Number(oid)} AND c.oid = to_regclass(${qualified})`;
    return ` AND (${found}) = ${quoteString(stamp)}`;
  });
  const path = `ARRAY[${schemas.map(quoteString).join(', ')}]::name[]`;
  return `${MARKER} SELECT current_user = ${quoteString(role)} AND current_schemas(true) = ${path}${same.join('')}`;
}

export interface Wanted extends QualifiedName {
  kind: 'relation' | 'function';
}

/** One row for each name: its place in `names`, and its facts as JSON or NULL. */
export function lookupQuery(names: Wanted[]): string {
  const part = (kind: Wanted['kind'], facts: string): string[] => {
    const rows = names.flatMap(({ kind: own, schema, name }, place) =>
      own === kind
        ? [`(${place}, ${schema === undefined ? 'NULL' : quoteString(schema)}::name, ${quoteString(name)}::name)`]
        : [],
    );
    return rows.length > 0
      ? [`SELECT place, (${facts}) FROM (VALUES ${rows.join(', ')}) wanted(place, schema, name)`]
      : [];
  };
  return `${MARKER} ${[...part('relation', RELATION), ...part('function', FUNCTION)].join(' UNION ALL ')}`;
}
