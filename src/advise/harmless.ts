// Takes out the reads whose staleness the checker would call benign, or that a guard would catch.
import { withoutCacheMisses } from './caches.js';
import {
  accessOf,
  isSearch,
  mapSteps,
  sameRow,
  sameTerm,
  stepsOf,
  writes,
  type Program,
  type Step,
} from './programs.js';
import { expectedBy, isEquated, isLimited } from './sql-hints.js';

const sameRows = (a: Step, b: Step): boolean =>
  sameRow(a, b) ||
  (a.table === b.table &&
    !a.identity &&
    !b.identity &&
    Object.keys(b.key).every((column) => sameTerm(a.key[column], b.key[column])));

/** The columns of a plain read that something later in its program makes up for. */
function coveredColumns(read: Step, later: Step[], writers: Step[]): readonly string[] {
  const all = read.reads ?? [];
  const own = later.filter((it) => writes(it) && sameRow(it, read));
  if (own.length > 0 && own.every((it) => accessOf(it)?.relative)) return all;
  const covered: string[] = [];
  let locked = false;
  for (const step of later) {
    if (step === own[0] || (!read.identity && writes(step) && step.table === read.table)) break;
    locked ||= step.kind === 'lock' || step.lock !== undefined;
    if (locked && step.kind === 'read' && sameRows(read, step)) covered.push(...(step.reads ?? []));
  }
  const guard = own[0] && accessOf(own[0]);
  const expected = guard ? expectedBy(guard).filter((it) => all.includes(it)) : [];
  // A version column guards another only if every writer of that one raises it.
  const raises = (step: Step): boolean => !step.writes || step.writes.some((it) => expected.includes(it));
  if (expected.length > 0)
    covered.push(...all.filter((column) => writers.every((it) => !it.writes?.includes(column) || raises(it))));
  return covered;
}

/** It still opens a snapshot, but conflicts with nothing. */
const inert = ({ tag, joined }: Step): Step => ({
  kind: 'read',
  table: '',
  key: {},
  tag: tag!,
  ...(joined && { joined }),
});

/** A search for a free value, before an update that a constraint would refuse if the value were taken meanwhile. */
function isBackedByConstraint(search: Step, later: Step[]): boolean {
  const [access, asked] = [accessOf(search)!, search.tag!.act!];
  if (!asked.empty || asked.listsMore) return false;
  const updates = later.filter(({ kind, table }) => kind === 'update' && table === search.table);
  return (access.table.constraints ?? []).some(({ columns, partial = [], exclusion }) =>
    updates.some(({ writes: set, tag }) => {
      const checks = (column: string): boolean => {
        const [sought, written] = [asked, tag!.act!].map((act) => act.values[act.columns.indexOf(column)]);
        if (sought !== undefined) return written === undefined || sought === written;
        return !!access.filter?.includes(column) && (!!exclusion || isEquated(access, column));
      };
      return columns.every(checks) && set!.some((it) => columns.includes(it) || partial.includes(it));
    }),
  );
}

function trim(program: Program, writers: Map<string, Step[]>): Program {
  const steps = stepsOf(program);
  const trimmed = new Map<Step, Step>();
  steps.forEach((step, index) => {
    if (step.kind !== 'read') return;
    const later = steps.slice(index + 1);
    const transaction = program.transactions.find(({ operations }) => operations.includes(step))!;
    const held = !!step.lock && later.every((it) => !writes(it) || transaction.operations.includes(it));
    if (isSearch(step)) {
      // Passing over rows is what SKIP LOCKED is for, as long as it still holds the one that it took.
      const keeps = held || later.some((it) => writes(it) && transaction.operations.includes(it));
      if ((accessOf(step)!.skipLocked && keeps) || (!step.lock && isBackedByConstraint(step, later)))
        return void trimmed.set(step, inert(step));
    }
    if (held) return;
    const covered = coveredColumns(step, later, writers.get(step.table) ?? []);
    if (covered.length === 0) return;
    const reads = step.reads!.filter((it) => !covered.includes(it) && !step.identity?.includes(it));
    trimmed.set(step, reads.length > 0 || step.lock ? { ...step, reads } : inert(step));
  });
  // A search that only served to pick rows is harmless if all that it asked of those rows is made up for.
  for (const search of steps.filter(isSearch)) {
    const { time, listsMore } = search.tag!.act!;
    if (listsMore && !isLimited(accessOf(search)!)) continue;
    const later = steps.slice(steps.indexOf(search) + 1);
    const own = program.transactions.find(({ operations }) => operations.includes(search))!.operations;
    if (search.lock && later.some((it) => writes(it) && own.includes(it))) continue;
    const isMadeUpFor = (row: Step): boolean => {
      if (trimmed.get(row)?.table === '') return true;
      const reads = [...row.reads!, ...search.reads!].filter((it) => !row.identity!.includes(it));
      const covered = coveredColumns({ ...row, reads }, later, writers.get(row.table) ?? []);
      return covered.length > 0 && reads.every((it) => covered.includes(it));
    };
    const found = steps.filter(({ table, tag }) => table === search.table && tag!.act?.found && tag!.act.time === time);
    if (found.length > 0 && found.every(isMadeUpFor)) for (const it of [search, ...found]) trimmed.set(it, inert(it));
  }
  return mapSteps(program, (step) => trimmed.get(step) ?? step);
}

export function withoutHarmlessReads(programs: Program[]): Program[] {
  const writers = new Map<string, Step[]>();
  for (const step of programs.flatMap(stepsOf).filter(writes)) {
    if (!writers.has(step.table)) writers.set(step.table, []);
    writers.get(step.table)!.push(step);
  }
  return programs.map((program) => trim(withoutCacheMisses(program, inert), writers));
}
