// Works out, once for each statement, how the rows that a scan read can be named.
import type { CapturedAccess } from '../shared/captured.js';
import { plainColumn, type ColumnExpr, type Footprint, type Scan, type Write } from './footprint.js';
import { precautionsOfRead } from './precautions.js';
import { equalColumns, rowTests, sameColumn, type RowTest, type RowTests } from './row-tests.js';
import { planSearch, type SearchPlan } from './search-plan.js';

/** Where a key is found in each row that the statement returned or wrote. */
export interface KeySource {
  /** Whose written rows; the result's rows if absent. */
  write: Write | undefined;
  /** For each key column, its place in the row, or the test that fixes its value. */
  parts: (number | RowTest)[];
}

export interface ReadPlan extends RowTests {
  scan: Scan;
  /** The write that this scan finds the rows for. */
  targetOf: Write | undefined;
  access: CapturedAccess;
  /** A row that is not there shows only its key columns. */
  absence: CapturedAccess;
  search: SearchPlan;
  keySource: KeySource | undefined;
  /** For each of the access's columns, its place in the result. */
  valueAt: (number | undefined)[];
  /** When the scan asks for rows by key and nothing else: the test on each key column. */
  byKey: RowTest[] | undefined;
}

const isSingle = (test: RowTest): boolean => test.op === 'in' && test.operands.length === 1 && !test.array;

export const isOneRow = (plan: ReadPlan): boolean => plan.byKey?.every(isSingle) === true;

function keySource(scan: Scan, tests: RowTest[], { outputs, producers, writes }: Footprint): KeySource | undefined {
  const { identity } = scan.table;
  const within = (write: Write | undefined, shown: (ColumnExpr | undefined)[], hasRow: boolean): KeySource[] => {
    const parts = identity.flatMap<number | RowTest>((name) => {
      const places = equalColumns(scan, name).map((column) => shown.findIndex((one) => sameColumn(one, column)));
      return places.find((place) => place >= 0) ?? tests.find((test) => test.column === name && isSingle(test)) ?? [];
    });
    // A key column of its own in the row shows that the scan had a part in it, even across an outer join.
    const showsKey = shown.some((column) => column?.scan === scan && identity.includes(column.name));
    return identity.length > 0 && parts.length === identity.length && (hasRow || showsKey) ? [{ write, parts }] : [];
  };
  const inWrites = writes.flatMap((write) => {
    const { target, columns } = write;
    const kept = target.table.columns.map((name): ColumnExpr | undefined =>
      columns.includes(name) && target !== scan ? undefined : { kind: 'column', scan: target, name },
    );
    return within(write, kept, write.producers.includes(scan));
  });
  return [...inWrites, ...within(undefined, outputs.map(plainColumn), producers.includes(scan))][0];
}

function byKey(scan: Scan, { tests, exact }: RowTests): RowTest[] | undefined {
  const { identity } = scan.table;
  const found = identity.flatMap((name) => tests.find((test) => test.column === name && test.op === 'in') ?? []);
  const isWholeKey = identity.length > 0 && found.length === identity.length && tests.length === found.length;
  const allAreRead = !scan.skipsLocked && (scan.cutoffs.length === 0 || found.every(isSingle));
  return exact && !scan.table.isPart && isWholeKey && allAreRead ? found : undefined;
}

export function planReads(footprint: Footprint, sql: string): ReadPlan[] {
  const shown = footprint.outputs.map(plainColumn);
  return footprint.scans.flatMap((scan) => {
    const { table } = scan;
    const targetOf = footprint.writes.find((write) => write.target === scan);
    if (targetOf?.mode === 'insert') return [];
    const columns = table.columns.filter((name) => table.identity.includes(name) || scan.used.has(name));
    const locking = scan.locking || targetOf !== undefined;
    const precautions = precautionsOfRead(scan);
    const tests = rowTests(scan);
    const valueAt = columns.map((name) => {
      const place = shown.findIndex((column) => column?.scan === scan && column.name === name);
      // The key says the first, and each session spells the second in its own way.
      return place < 0 || table.identity.includes(name) || table.varying?.has(name) ? undefined : place;
    });
    return {
      ...tests,
      scan,
      targetOf,
      access: { table, mode: 'read', sql, columns, locking, precautions },
      absence: { table, mode: 'read', sql, columns: table.identity, locking: scan.locking, precautions },
      search: planSearch(scan, footprint, sql),
      keySource: keySource(scan, tests.tests, footprint),
      valueAt,
      byKey: byKey(scan, tests),
    };
  });
}
