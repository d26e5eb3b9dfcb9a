// Decides, for each value of a path, whether it is a constant, a variable or made afresh.
import type { Term } from '../robustness/mixed/index.js';
import { identityOf, isWrite, ROW, type Act } from './acts.js';
import type { Path } from './learner.js';
import { isLiteral } from './sql-hints.js';

interface Slot {
  act: Act;
  column: string;
  mysql: boolean;
}

const hasCells = ({ columns, values }: Act): boolean => columns[0] === ROW && values[1] !== undefined;
const rowOf = ({ role, row }: Act): string => `${role.table} ${row}`;

/** The rows of first runs whose key is known together with its cells. */
export function knownRows(paths: Path[]): Map<string, Act> {
  const acts = paths.flatMap(({ parts }) => parts.flatMap((part) => part.acts));
  return new Map(acts.filter(hasCells).map((act) => [rowOf(act), act]));
}

/** The term for one column of an identity, where only the row's key is known. */
function partOfKey(act: Act, key: Term, column: string, rows: Map<string, Act>): Term {
  const known = 'constant' in key && rows.get(rowOf(act));
  if (known) return { constant: known.values[known.columns.indexOf(column)] ?? key.constant };
  if (identityOf(act.role.access!).length === 1 || ('constant' in key && act.role.access!.locking)) return key;
  return { variable: `${Object.values(key)[0]}_${column}` };
}

/** For each act, the term of each of its columns that ever had a value. */
export function termsOf(path: Path, rows: Map<string, Act>): Map<Act, Record<string, Term>> {
  const { leaders, varies, samples, instances } = path;
  const acts = path.parts.flatMap((part) => part.acts);
  const slots: Slot[] = path.parts.flatMap((part) =>
    part.acts.flatMap((act) => act.columns.map((column) => ({ act, column, mysql: part.store === 'mysql' }))),
  );
  const groups = new Map<number, Slot[]>();
  slots.forEach((slot, index) => groups.set(leaders[index]!, [...(groups.get(leaders[index]!) ?? []), slot]));

  const written = new Set(acts.filter(({ role }) => isWrite(role)).map(({ role }) => role.table));
  /** It picks a lock that stands for other rows: a name, or a parent row. */
  const isMutex = ({ act: { role } }: Slot): boolean =>
    role.type === 'lock' ||
    role.type === 'unlock' ||
    (role.access?.table.store
      ? role.access.onConflict === 'ignore'
      : !!role.access?.locking && !written.has(role.table));
  const isNew = ({ act: { role }, column }: Slot): boolean =>
    role.type === 'insert' &&
    !role.access!.onConflict &&
    !role.access!.table.store &&
    identityOf(role.access!).length === 1 &&
    (column === ROW || identityOf(role.access!)[0] === column);
  const isFixed = (slot: Slot): boolean => {
    const { access, type, table } = slot.act.role;
    if (isMutex(slot)) return true;
    if (!access) return !table.includes('#');
    return type === 'search' && isLiteral(access, slot.column, slot.mysql);
  };
  const determines = (a: number, b: number): boolean =>
    samples.every((x) => x[a] !== undefined && samples.every((y) => x[a] !== y[a] || x[b] === y[b]));
  /** A lock's name is often computed from a key. It then excludes the same runs as a lock on that key. */
  const sourceOf = (mutex: number): number => {
    const keys = [...groups]
      .filter(([leader, group]) => leader !== mutex && varies[leader] && !isNew(group[0]!) && !group.every(isMutex))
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
    // One run cannot show that a parameter is constant. Its locks get the benefit of the doubt.
    const constant = !varies[leader] && (instances > 1 || group.some(isFixed));
    if (constant) terms.set(leader, { constant: samples[0]![leader]! });
    else terms.set(leader, isNew(group[0]!) ? { fresh: name } : { variable: name });
  }
  for (const [leader, group] of groups) {
    const onlyLocks =
      group.some(isMutex) &&
      group.every((slot) => isMutex(slot) || (slot.act.row === group[0]!.act.row && slot.act.role.access?.table.store));
    if (varies[leader] && onlyLocks) terms.set(leader, terms.get(sourceOf(leader))!);
  }

  const keys = new Map<Act, Record<string, Term>>(acts.map((act) => [act, {}]));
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
