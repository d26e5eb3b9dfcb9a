// The changes that might remove a race, smallest first, and the second analysis that checks each.
import type { Change } from './advice.js';
import {
  accessOf,
  isSearch,
  isSql,
  mapSteps,
  openColumns,
  picksRowFor,
  sameTerm,
  stepsOf,
  writes,
  type Program,
  type Step,
} from './programs.js';
import { causeOf, racesOf, staleStep, type Budget, type Race } from './races.js';
import { atRung, TOP } from './safe-levels.js';
import { aggregates, totals } from './sql-hints.js';

interface Candidate extends Omit<Change, 'transactions'> {
  /** Returns the same program where it has nothing to change. */
  apply: (program: Program) => Program;
}

const RETRY = 'and retry on a serialization failure or deadlock';

/** Makes one transaction of all those from its first step on the store to its last. */
function joined(program: Program, onStore: (step: Step) => boolean): Program {
  const chosen = program.transactions.filter((transaction) =>
    transaction.operations.some((it) => onStore(it) && it.kind !== 'lock' && it.kind !== 'unlock'),
  );
  if (chosen.length < 2) return program;
  const [first, last] = [program.transactions.indexOf(chosen[0]!), program.transactions.indexOf(chosen.at(-1)!)];
  const span = program.transactions.slice(first, last + 1);
  const elsewhere = span.filter((it) => !it.operations.some(onStore));
  const operations = span.flatMap((it) => (elsewhere.includes(it) ? [] : it.operations));
  const transactions = program.transactions.toSpliced(first, span.length, ...elsewhere, {
    ...chosen[0]!,
    operations,
  });
  return { ...program, transactions };
}

function underLock(program: Program): Program {
  const tag = { statement: { text: 'lock' }, store: 'redis' as const };
  const step = (kind: 'lock' | 'unlock'): Program['transactions'][number] => ({
    level: 'rc',
    operations: [{ kind, table: 'added lock', key: {}, tag }],
  });
  return { ...program, transactions: [step('lock'), ...program.transactions, step('unlock')] };
}

/** A constraint that refuses the second of two inserts which each passed the same check. */
function constraintFor(read: Step, missed: Step, reader: Program): Candidate | undefined {
  const access = accessOf(read);
  const insert = stepsOf(reader).find(({ kind, table }) => kind === 'insert' && table === read.table);
  if (!access || !isSearch(read) || missed.kind !== 'insert' || !insert || totals(access)) return undefined;
  const [equal, ranges] = [Object.keys(read.key), openColumns(read)];
  const columns = [...equal, ...ranges];
  if (columns.length === 0 || !equal.every((it) => sameTerm(read.key[it], insert.key[it]))) return undefined;
  if (ranges.length > 0 && (read.tag!.store !== 'postgresql' || ranges.length !== 2)) return undefined;
  if (!ranges.every((it) => Object.hasOwn(insert.key, it))) return undefined;
  const what = ranges.length > 0 ? 'an exclusion constraint against overlaps' : 'a unique constraint';
  const change = (step: Step, own: Step | undefined): Step => {
    if (step.kind === 'insert' && step.table === read.table)
      return { ...step, unique: [...(step.unique ?? []), columns] };
    if (!own || step.table !== read.table || causeOf(step) !== causeOf(read)) return step;
    return { ...step, key: { ...Object.fromEntries(ranges.map((it) => [it, own.key[it]!])), ...step.key } };
  };
  return {
    type: 'constraint',
    description: `If no two rows may match this check, add ${what} on ${access.table.name} (${columns.join(', ')}), with the expressions that the check uses, and handle the refused insert.`,
    statements: [insert.tag!.statement],
    apply: (program) => {
      const own = stepsOf(program).find(({ kind, table }) => kind === 'insert' && table === read.table);
      return own ? mapSteps(program, (step) => change(step, own)) : program;
    },
  };
}

/** Locks what the race's stale statement reads, where SQL allows that. */
function forUpdate(race: Race): Candidate['apply'] | undefined {
  const [read, missed] = [staleStep(race), race.cycle[0]!.to.operation];
  const [access, cause] = [accessOf(read), causeOf(read)];
  if (read.kind !== 'read' || !isSql(read) || read.lock === 'exclusive') return undefined;
  if (read.tag!.store === 'postgresql' && aggregates(access!)) return undefined;
  const isStale = (step: Step): boolean => step.table !== '' && causeOf(step) === cause;
  return (program) => {
    const found = stepsOf(program).some((it) => isStale(it) && it.tag!.act?.found);
    const gaps = program.transactions.every(
      ({ level, operations }) => !operations.some(isStale) || level.startsWith('innodb'),
    );
    const enters = missed.kind === 'insert' || (!found && missed.writes?.some((it) => access?.filter?.includes(it)));
    // Without gap locks, a row that is not there yet cannot be locked.
    const empty = (step: Step): boolean =>
      !gaps &&
      (isSearch(step)
        ? !!enters || (!!step.tag!.act!.empty && !stepsOf(program).some((it) => picksRowFor(step, it)))
        : missed.tag!.act!.role.type === 'insert');
    return mapSteps(program, (it) =>
      isStale(it) && it.kind === 'read' ? { ...it, lock: 'exclusive', empty: empty(it) } : it,
    );
  };
}

function* candidatesFor(races: Race[], causes: Set<string>, group: Program[]): Generator<Candidate> {
  const race = races[0]!;
  const [read, missed] = [staleStep(race), race.cycle[0]!.to.operation];
  const { store, statement } = read.tag!;
  const isStale = (step: Step): boolean => step.table !== '' && causes.has(causeOf(step));
  const isReader = (program: Program): boolean => stepsOf(program).some(isStale);
  const names = new Set(race.instances.map(({ template }) => template.name));
  const takesPart = (program: Program): boolean => isReader(program) || names.has(program.name);
  const isWriter = (program: Program): boolean =>
    takesPart(program) || stepsOf(program).some((it) => writes(it) && it.table === read.table);
  const on =
    (chosen: (program: Program) => boolean, change: Candidate['apply']): Candidate['apply'] =>
    (program) =>
      chosen(program) ? change(program) : program;
  const stores = new Set(race.cycle.flatMap(({ from, to }) => [from.operation.tag!.store, to.operation.tag!.store]));
  const apart = race.cycle.some(({ from }, index) => from.transaction !== race.cycle.at(index - 1)!.to.transaction);
  const statements = [statement];

  if (stores.size === 1 && store === 'redis') {
    const description =
      read.kind === 'read'
        ? 'WATCH the key before this read, send the writes in MULTI and EXEC, and retry when EXEC is refused.'
        : 'Send the request’s commands in one MULTI and EXEC.';
    yield { type: 'watch', description, statements, apply: on(isReader, (it) => joined(it, (step) => !isSql(step))) };
  } else if (stores.size === 1) {
    const constraint = constraintFor(read, missed, race.instances[0]!.template);
    if (constraint) yield constraint;
    const join = (program: Program): Program => (apart ? joined(program, isSql) : program);
    const type = (own: Change['type']): Change['type'] => (apart ? 'transaction' : own);
    const say = (text: string): string =>
      apart
        ? `Put the request in one transaction, on one connection, and ${text}.`
        : `${text[0]!.toUpperCase()}${text.slice(1)}.`;
    if (apart) {
      const description = 'Put the request in one transaction, on one connection.';
      yield { type: 'transaction', description, statements, apply: on(isReader, join) };
    }
    const locks = races.map(forUpdate);
    if (locks.every((it) => it !== undefined)) {
      const deadlocks = store === 'mysql' && missed.kind === 'insert' ? ', and retry on a deadlock' : '';
      yield {
        type: type('lock'),
        description: say(`add FOR UPDATE to ${races.length > 1 ? 'these reads' : 'this read'}${deadlocks}`),
        statements: races.map((it) => staleStep(it).tag!.statement),
        apply: on(isReader, (it) => locks.reduce((program, lock) => lock(program), join(it))),
      };
    }
    const raise = (chosen: (program: Program) => boolean, rung: number, text: string): Candidate => ({
      type: type('level'),
      description: say(`run ${text}, ${RETRY}`),
      statements,
      apply: on(chosen, (it) => atRung(join(it), rung)),
    });
    const level = race.instances[0]!.template.transactions[race.cycle[0]!.from.transaction]!.level;
    const whom = races.length > 1 ? 'each of these transactions' : 'it';
    if (level === 'rc') yield raise(isReader, 1, `${whom} at REPEATABLE READ`);
    yield raise(isReader, TOP, `${whom} at SERIALIZABLE`);
    yield raise(takesPart, TOP, 'each of these transactions at SERIALIZABLE');
    if (group.some((it) => !takesPart(it))) yield raise(isWriter, TOP, 'each of these transactions at SERIALIZABLE');
  }
  const how = stores.has('mysql') ? 'GET_LOCK' : stores.has('postgresql') ? 'pg_advisory_lock' : 'SET NX';
  const description = `Have each of these take the same lock (${how}) before it begins, and release it after its last commit.`;
  const tables = new Set(race.cycle.map(({ from }) => from.operation.table));
  const isNear = (program: Program): boolean => stepsOf(program).some(({ table }) => tables.has(table));
  for (const chosen of [takesPart, isWriter, isNear])
    yield { type: 'named-lock', description, statements, apply: on(chosen, underLock) };
}

/**
 * The first change after which no race starts where one of these does, nor at a statement that is not among the `known`
 * causes. They are one prediction's races: a cycle that can start from either end needs both ends closed.
 */
export function smallestChange(all: Race[], group: Program[], known: Set<string>, budget: Budget): Change | undefined {
  const starts = new Map<string, Race>();
  for (const it of all) if (!starts.has(causeOf(staleStep(it)))) starts.set(causeOf(staleStep(it)), it);
  const [race, causes] = [all[0]!, new Set(starts.keys())];
  const names = new Set(race.instances.map(({ template }) => template.name));
  const readers = group.filter((it) => stepsOf(it).some((step) => causes.has(causeOf(step)))).map(({ name }) => name);
  for (const { apply, ...change } of candidatesFor([...starts.values()], causes, group)) {
    const changed = new Set<string>();
    const works = (programs: Program[]): boolean => {
      const after = programs.map(apply);
      after.forEach((program, index) => program !== programs[index] && changed.add(program.name));
      for (const left of racesOf(after, budget, ({ name }) => changed.has(name) || readers.includes(name))) {
        const start = causeOf(staleStep(left));
        if (causes.has(start) || !known.has(start)) return false;
      }
      return true;
    };
    // Most changes that fail do so among the race's own programs, which is quick to find out.
    if (works(group.filter(({ name }) => names.has(name))) && works(group))
      return { ...change, transactions: [...changed] };
  }
  return undefined;
}
