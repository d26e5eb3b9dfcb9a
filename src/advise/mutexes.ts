// Which values of a path pick a lock that stands for other rows: a name, a Redis key set with NX, or a parent row.
import { identityOf, isWrite, ROW, rowOf, type Act } from './acts.js';
import type { Path } from './learner.js';

export interface Slot {
  act: Act;
  column: string;
  mysql: boolean;
}

export const isLookup = ({ role }: Act): boolean => role.type === 'read' || role.type === 'search';

/** The rows that it locks or updates, and holds while it reads another table that it also writes. */
function parentsIn({ parts }: Path, written: Set<string>): Set<string> {
  const parents = new Set<string>();
  for (const { acts } of parts) {
    acts.forEach((act, index) => {
      const { access, type, table } = act.role;
      if (!access || access.table.store || act.row === undefined || identityOf(access).length > 1) return;
      if (!access.locking && type !== 'update') return;
      const isChild = (it: Act): boolean => isLookup(it) && it.role.table !== table && written.has(it.role.table);
      if (acts.slice(index + 1).some(isChild)) parents.add(rowOf(act));
    });
  }
  return parents;
}

export function mutexesOf(path: Path): Record<'isMutex' | 'isOfParent', (slot: Slot) => boolean> {
  const written = new Set(path.acts.filter(({ role }) => isWrite(role)).map(({ role }) => role.table));
  const parents = parentsIn(path, written);
  const isOfParent = ({ act }: Slot): boolean => parents.has(rowOf(act));
  const isMutex = (slot: Slot): boolean => {
    const { type, access, table } = slot.act.role;
    if (!access) return type === 'lock' || type === 'unlock';
    if (access.table.store) return access.onConflict === 'ignore';
    if (isOfParent(slot)) return slot.column === ROW || identityOf(access).includes(slot.column);
    return access.locking && !written.has(table);
  };
  return { isMutex, isOfParent };
}

/** Equal where two paths most likely compute their lock alike. */
export const lockSpaceOf = ({ act: { role } }: Slot): string =>
  role.access && !role.access.table.store ? role.table : role.statement.text.replace(/\s+/g, '').toLowerCase();
