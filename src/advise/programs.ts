// Turns learned paths into the analyser's templates.
import type { Operation, Template, TemplateLevel, Term } from '../robustness/mixed/index.js';
import type { Access } from '../trace/events.js';
import { identityOf, isWrite, KEY, type Act, type Part } from './acts.js';
import type { Origin, Store } from './advice.js';
import type { Learner, Path } from './learner.js';
import { addsOnConflict, isEquated, takesMaximum, testedBy } from './sql-hints.js';
import { termsOf } from './terms.js';

export interface Tag extends Origin {
  /** Absent for an operation that a change adds. */
  act?: Act;
  store: Store;
}

export type Step = Operation<Tag>;
export type Program = Template<Tag>;

export const stepsOf = ({ transactions }: Program): Step[] => transactions.flatMap(({ operations }) => operations);
export const accessOf = (step: Step): Access | undefined => step.tag?.act?.role.access;
export const isSearch = (step: Step): boolean => step.tag?.act?.role.type === 'search';
export const isSql = (step: Step): boolean => step.tag?.store !== 'redis';
export const writes = ({ kind }: Step): boolean => kind !== 'read' && kind !== 'lock' && kind !== 'unlock';
export const sameTerm = (a: Term | undefined, b: Term | undefined): boolean =>
  a !== undefined && JSON.stringify(a) === JSON.stringify(b);
export const sameRow = (a: Step, b: Step): boolean =>
  a.table === b.table && !!a.identity && !!b.identity && a.identity.every((it) => sameTerm(a.key[it], b.key[it]));

export function mapSteps(program: Program, change: (step: Step) => Step): Program {
  const transactions = program.transactions.map((it) => ({ ...it, operations: it.operations.map(change) }));
  return { ...program, transactions };
}

function levelOf({ store, isolation }: Part): TemplateLevel {
  // Nothing gets between the commands of a Redis transaction and its watched reads, as if all held locks.
  if (store === 'redis') return 'innodb-ser';
  if (isolation === 'repeatable-read') return store === 'mysql' ? 'innodb-rr' : 'si';
  if (isolation === 'serializable') return store === 'mysql' ? 'innodb-ser' : 'ssi';
  return 'rc';
}

/** What the whole trace does to a table. */
interface Usage {
  name: string;
  /** Columns that a search or a constraint goes by. */
  telling: Set<string>;
  updated: Set<string>;
}

function usageOf(paths: Path[]): Map<string, Usage> {
  const usage = new Map<string, Usage>();
  const names = new Set<string>();
  for (const { role } of paths.flatMap(({ parts }) => parts.flatMap(({ acts }) => acts))) {
    const { access, table, type } = role;
    if (!usage.has(table)) {
      const name = access?.table.name ?? table;
      const unique = names.has(name) ? `${name} ${names.size}` : name;
      usage.set(table, { name: unique, telling: new Set(), updated: new Set() });
      names.add(unique);
    }
    if (!access) continue;
    const { telling, updated } = usage.get(table)!;
    for (const { columns } of access.table.constraints ?? []) for (const it of columns) telling.add(it);
    if (type === 'update') for (const it of access.columns) updated.add(it);
    if (type !== 'search') continue;
    for (const it of access.filter ?? []) telling.add(it);
    for (const it of access.columns) if (takesMaximum(access, it)) telling.add(it);
  }
  return usage;
}

function stepOf(act: Act, part: Part, terms: Record<string, Term>, table: string, usage: Usage): Step {
  const { type, access, statement, shared, wholeTable } = act.role;
  const common = { table, tag: { statement, act, store: part.store } };
  if (type === 'lock' || type === 'unlock')
    return {
      ...common,
      kind: type,
      key: terms,
      lock: shared ? 'shared' : 'exclusive',
      ...(wholeTable && { wholeTable }),
    };
  if (!access) {
    const core = { ...common, key: terms, identity: KEY };
    return type === 'read'
      ? { ...core, kind: 'read', reads: ['value'] }
      : { ...core, kind: 'write', writes: ['value'] };
  }
  const redis = part.store === 'redis';
  // On Redis `key` is a column too: whether the key exists.
  const columns = (list: string[]): string[] => (redis ? list.map((it) => (it === 'key' ? 'exists' : it)) : list);
  const locks = act.locked || (access.locking && access.shared !== 'key');
  const lock = locks && { lock: access.shared ? ('shared' as const) : ('exclusive' as const) };
  if (type === 'search') {
    const empty = !!locks && !!act.empty && !levelOf(part).startsWith('innodb');
    const reads = [...new Set([...access.columns, ...(access.filter ?? [])])];
    return { ...common, kind: 'read', key: terms, reads, ...lock, ...(empty && { empty }) };
  }
  const identity = identityOf(access);
  const describes = (column: string): boolean =>
    identity.includes(column) || (usage.telling.has(column) && (type === 'insert' || !usage.updated.has(column)));
  const row = { ...common, identity, key: Object.fromEntries(Object.entries(terms).filter(([it]) => describes(it))) };
  // With SKIP LOCKED no search is recorded, but the row was still picked for passing the conditions.
  const tested = access.skipLocked ? testedBy(access).filter((it) => !access.columns.includes(it)) : [];
  if (type === 'read') return { ...row, kind: 'read', reads: columns([...access.columns, ...tested]), ...lock };
  const reads = columns([...(act.reads ?? []), ...(access.guard ?? [])]);
  const set = columns(access.columns);
  const adds = (access.relative || (type === 'insert' && addsOnConflict(access))) && { commutes: 'relative' };
  if (redis) {
    if (access.onConflict === 'ignore') return { ...row, kind: 'insert', unique: [KEY] };
    const expires = set.every((it) => it === 'expiry') && { commutes: 'relative' };
    const deletes = /^(?:DEL|UNLINK|HDEL)\b/i.test(access.sql) && { commutes: 'delete' };
    return { ...row, kind: reads.length > 0 ? 'update' : 'write', reads, writes: set, ...(adds || expires || deletes) };
  }
  if (type === 'delete') return { ...row, kind: 'delete', reads };
  if (type === 'update') return { ...row, kind: 'update', reads, writes: set, ...adds };
  // An upsert that happened to insert would have overwritten a row that came first.
  if (access.onConflict === 'update') return { ...row, kind: 'write', writes: set, ...adds };
  const unique = [identity, ...(access.table.constraints ?? []).map((it) => it.columns)];
  return { ...row, kind: 'insert', unique };
}

/** The columns of a search whose conditions the trace could not give as equalities. */
export function openColumns(search: Step): string[] {
  const access = accessOf(search)!;
  const columns = [...(access.filter ?? []), ...access.columns.filter((it) => takesMaximum(access, it))];
  return [...new Set(columns)].filter((it) => !Object.hasOwn(search.key, it));
}

/** A write that does not bring its row into the search's result most likely has that row from it. */
export const picksRowFor = (search: Step, write: Step): boolean =>
  write.table === search.table &&
  (write.kind === 'update' || write.kind === 'delete') &&
  !write.writes?.some((it) => accessOf(search)!.filter?.includes(it));

/**
 * A search through a join or an expression is taken to look for rows like the one that its program writes.
 * So is one for a maximum, since equal answers lead to equal rows, and one for an overlap that a constraint excludes.
 */
function narrowSearch(search: Step, steps: Step[]): Step {
  const access = accessOf(search)!;
  const isWriteHere = (it: Step): boolean => writes(it) && it.table === search.table;
  const next = steps.slice(steps.indexOf(search) + 1).find(isWriteHere);
  const write = next ?? steps.findLast((it) => isWriteHere(it) && it.kind !== 'delete');
  if (!write) return search;
  const inserts = next?.kind === 'insert';
  const excluded = (access.table.constraints ?? []).flatMap(({ exclusion, columns }) => (exclusion ? columns : []));
  const borrowed = openColumns(search).filter(
    (it) =>
      Object.hasOwn(write.key, it) &&
      !('fresh' in write.key[it]!) &&
      ((isEquated(access, it) && !search.tag!.act!.tested?.includes(it)) ||
        (inserts && (excluded.includes(it) || takesMaximum(access, it)))),
  );
  const key = { ...search.key, ...Object.fromEntries(borrowed.map((it) => [it, write.key[it]!])) };
  // PostgreSQL waits for the rows that it found, and then still does not see those inserted meanwhile.
  const blind = inserts && search.lock && search.tag!.store === 'postgresql';
  const identity = !inserts && write.identity?.every((it) => sameTerm(key[it], write.key[it])) && write.identity;
  const empty = !!blind || (!!search.empty && !picksRowFor(search, write));
  return { ...search, key, ...(identity && { identity }), ...(search.lock && { empty }) };
}

function relate(program: Program): Program {
  const steps = stepsOf(program);
  const deleteOf = (claim: Step): Step | undefined =>
    claim.kind === 'insert' && !isSql(claim)
      ? steps.slice(steps.indexOf(claim) + 1).find((it) => sameRow(it, claim) && it.commutes === 'delete')
      : undefined;
  const releases = new Set(steps.map(deleteOf));
  const claims = steps.filter(deleteOf);
  return mapSteps(program, (step) => {
    const { table, key, tag } = step;
    // SET NX, and later DEL, is a lock.
    if (claims.includes(step)) return { kind: 'lock', table, key, tag: tag! };
    if (releases.has(step)) return { kind: 'unlock', table, key, tag: tag! };
    if (isSearch(step)) return narrowSearch(step, steps);
    const write = step.kind === 'read' && steps.find((it) => writes(it) && it.kind !== 'insert' && sameRow(it, step));
    return write ? { ...step, key: write.key } : step;
  });
}

function namesOf(paths: Path[]): string[] {
  const counts = new Map<string, number>();
  const taken = new Set<string>();
  return paths.map(({ name, parts }) => {
    const roles = parts.flatMap(({ acts }) => acts.map(({ role }) => role));
    const { type, access, table } = roles.find(isWrite) ?? roles.find((it) => it.access) ?? roles[0]!;
    const base = name ?? (access?.table.store ? access.sql.split(' ')[0]! : `${type} ${access?.table.name ?? table}`);
    let unique = base;
    while (taken.has(unique)) unique = `${base} (${counts.set(base, (counts.get(base) ?? 1) + 1).get(base)})`;
    taken.add(unique);
    return unique;
  });
}

export function programsOf(paths: Path[], learner: Learner): Program[] {
  const [usage, names, allTerms] = [usageOf(paths), namesOf(paths), termsOf(paths)];
  return paths.map((path, index) => {
    const terms = allTerms[index]!;
    let count = 0;
    const transactions = path.parts.map((part) => ({
      level: levelOf(part),
      ...(part.snapshotIsolation && { checksSnapshot: true }),
      operations: part.acts.map((act, at) => {
        const used = usage.get(act.role.table)!;
        const place = count++;
        const table = part.store === 'redis' ? `keys ${learner.familyOf(path, place)}` : used.name;
        const step = stepOf(act, part, terms.get(act)!, table, used);
        const joined = act.role.access && step.kind === 'read' && part.acts[at - 1]?.time === act.time;
        return joined ? { ...step, joined } : step;
      }),
    }));
    return relate({ name: names[index]!, transactions });
  });
}
