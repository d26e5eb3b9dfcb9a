// Decides, for each value of a path, whether it is a constant, a variable or made afresh.
import type { Term } from '../robustness/mixed/index.js';
import { identityOf, ROW, rowOf, type Act } from './acts.js';
import type { Path } from './learner.js';
import { isLookup, lockSpaceOf, mutexesOf, type Slot } from './mutexes.js';
import { isLiteral } from './sql-hints.js';

type Keys = Map<Act, Record<string, Term>>;
/** For a kind of lock, the column whose value it was seen to change with. */
type Ties = Map<string, string>;

const columnOf = ({ act, column }: Slot): string => `${act.role.table} ${column}`;
const hasCells = ({ columns, values }: Act): boolean => columns[0] === ROW && values[1] !== undefined;

/** The rows of first runs whose key is known together with its cells. */
function knownRows(paths: Path[]): Map<string, Act> {
  const acts = paths.flatMap(({ parts }) => parts.flatMap((part) => part.acts));
  return new Map(acts.filter(hasCells).map((act) => [rowOf(act), act]));
}

/** The term for one column of an identity, where only the row's key is known. */
function partOfKey(act: Act, key: Term, column: string, rows: Map<string, Act>): Term {
  const known = 'constant' in key && key.constant === act.row && rows.get(rowOf(act));
  if (known) return { constant: known.values[known.columns.indexOf(column)] ?? key.constant };
  if (identityOf(act.role.access!).length === 1 || ('constant' in key && act.role.access!.locking)) return key;
  return { variable: `${Object.values(key)[0]}_${column}` };
}

/** For each act of each path, the term of each of its columns that ever had a value. */
export function termsOf(paths: Path[]): Keys[] {
  const [rows, ties]: [Map<string, Act>, Ties] = [knownRows(paths), new Map()];
  const first = paths.map((path) => termsOfPath(path, rows, ties));
  return ties.size === 0 ? first : paths.map((path) => termsOfPath(path, rows, ties));
}

function termsOfPath(path: Path, rows: Map<string, Act>, ties: Ties): Keys {
  const { leaders, varies, samples, instances, acts } = path;
  const slots: Slot[] = path.parts.flatMap((part) =>
    part.acts.flatMap((act) => act.columns.map((column) => ({ act, column, mysql: part.store === 'mysql' }))),
  );
  const groups = new Map<number, Slot[]>();
  slots.forEach((slot, index) => groups.set(leaders[index]!, [...(groups.get(leaders[index]!) ?? []), slot]));

  const { isMutex, isOfParent } = mutexesOf(path);
  const isNew = ({ act: { role }, column }: Slot): boolean =>
    role.type === 'insert' &&
    !role.access!.onConflict &&
    !role.access!.table.store &&
    identityOf(role.access!).length === 1 &&
    (column === ROW || identityOf(role.access!)[0] === column);
  const locks = slots.some(isMutex);
  const isFixed = (slot: Slot): boolean => {
    const { access, type, table } = slot.act.role;
    if (isMutex(slot) || (locks && isLookup(slot.act))) return true;
    if (!access) return !table.includes('#');
    return type === 'search' && isLiteral(access, slot.column, slot.mysql);
  };
  const determines = (a: number, b: number): boolean =>
    samples.every((x) => x[a] !== undefined && samples.every((y) => x[a] !== y[a] || x[b] === y[b]));
  /** A lock's name is often computed from a key. It then excludes the same runs as a lock on that key. */
  const sourceOf = (mutex: number): number => {
    const keys = [...groups]
      .filter(
        ([leader, group]) =>
          leader !== mutex &&
          varies[leader] &&
          !isNew(group[0]!) &&
          !group.every((it) => isMutex(it) || isOfParent(it)),
      )
      .filter(([, group]) => !group.every(({ column }) => column === ROW) || !group.some(({ act }) => hasCells(act)))
      .map(([leader]) => leader)
      .filter((leader) => determines(leader, mutex));
    return keys.find((leader) => determines(mutex, leader)) ?? keys[0] ?? mutex;
  };

  const names = new Set<string>();
  const terms = new Map<number, Term>();
  for (const [leader, group] of groups) {
    const column = group[0]!.column || group[0]!.act.columns[1]!;
    const name = names.has(column) ? `${column}_${leader}` : column;
    names.add(name);
    // One run cannot show that a parameter is constant. Its locks, and the keys under them, get the benefit of the doubt.
    const constant = !varies[leader] && (instances > 1 || group.some(isFixed));
    if (constant) terms.set(leader, { constant: samples[0]![leader]! });
    else terms.set(leader, isNew(group[0]!) ? { fresh: name } : { variable: name });
  }
  for (const [leader, group] of groups) {
    const onlyLocks =
      group.some(isMutex) &&
      group.every((slot) => isMutex(slot) || (slot.act.row === group[0]!.act.row && slot.act.role.access?.table.store));
    if (!onlyLocks || samples[0]![leader] === undefined) continue;
    const space = lockSpaceOf(group[0]!);
    if (varies[leader]) {
      const source = sourceOf(leader);
      terms.set(leader, terms.get(source)!);
      if (source !== leader && !ties.has(space)) ties.set(space, columnOf(groups.get(source)![0]!));
    } else if (ties.has(space)) {
      // It must stand for the same key as in the paths where it varies, or the two would never exclude each other.
      const source = slots.findIndex((slot) => columnOf(slot) === ties.get(space));
      if (source >= 0 && !varies[source]) terms.set(leader, terms.get(leaders[source]!)!);
    }
  }

  const keys: Keys = new Map(acts.map((act) => [act, {}]));
  slots.forEach(({ act, column }, index) => {
    Object.defineProperty(keys.get(act), column, {
      value: terms.get(leaders[index]!),
      enumerable: true,
      writable: true,
    });
  });
  for (const act of acts.filter((it) => it.columns[0] === ROW && !hasCells(it))) {
    const key = keys.get(act)!;
    const twin = acts.find((it) => hasCells(it) && it.role.table === act.role.table && keys.get(it)![ROW] === key[ROW]);
    for (const column of identityOf(act.role.access!))
      key[column] = twin ? keys.get(twin)![column]! : partOfKey(act, key[ROW]!, column, rows);
  }
  return keys;
}
