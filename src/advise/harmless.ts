// Takes out the reads whose staleness the checker would call benign, or that a guard would catch.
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
import { expectedBy } from './sql-hints.js';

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
const inert = ({ tag }: Step): Step => ({ kind: 'read', table: '', key: {}, tag: tag! });

function trim(program: Program, writers: Map<string, Step[]>): Program {
  const steps = stepsOf(program);
  const trimmed = new Map<Step, Step>();
  steps.forEach((step, index) => {
    if (step.kind !== 'read') return;
    // Passing over rows is what it is for.
    if (isSearch(step) && accessOf(step)!.skipLocked) return void trimmed.set(step, inert(step));
    const later = steps.slice(index + 1);
    const transaction = program.transactions.find(({ operations }) => operations.includes(step))!;
    if (step.lock && later.every((it) => !writes(it) || transaction.operations.includes(it))) return;
    const covered = coveredColumns(step, later, writers.get(step.table) ?? []);
    if (covered.length === 0) return;
    const reads = step.reads!.filter((it) => !covered.includes(it) && !step.identity?.includes(it));
    trimmed.set(step, reads.length > 0 || step.lock ? { ...step, reads } : inert(step));
  });
  // A search that served to pick a row is as harmless as its read of that row.
  for (const search of steps.filter((it) => isSearch(it) && !it.lock)) {
    const { time } = search.tag!.act!;
    const found = steps.filter(({ table, tag }) => table === search.table && tag!.act?.found && tag!.act.time === time);
    if (found.length > 0 && found.every((it) => trimmed.get(it)?.table === '')) trimmed.set(search, inert(search));
  }
  return mapSteps(program, (step) => trimmed.get(step) ?? step);
}

export function withoutHarmlessReads(programs: Program[]): Program[] {
  const writers = new Map<string, Step[]>();
  for (const step of programs.flatMap(stepsOf).filter(writes)) {
    if (!writers.has(step.table)) writers.set(step.table, []);
    writers.get(step.table)!.push(step);
  }
  return programs.map((program) => trim(program, writers));
}
