// Plume's text, which PolySI, IsoVista and AWDIT share: r(key,value,session,txn) or w(…) on each line.
import { InputError } from '../../trace/input-error.js';
import type { Input } from '../../trace/open-input.js';
import { type Entry, type History, inSessionOrder, integerOf, type Value } from '../history.js';
import { readLines } from './text.js';

const OPERATION = /^([rw])\(\s*(-?\d{1,100})\s*,\s*(-?\d{1,100})\s*,\s*(-?\d{1,100})\s*,\s*(-?\d{1,100})\s*\)$/;
const ABORTED = -1;

/** Some files spell out the initial state: in transaction 0 of session 0, or in one that opens its session and does no more. */
function dropInitialWrites({ id, session, ops, after }: Entry): Entry['ops'] {
  const others = ops.filter(({ kind, value }) => kind === 'read' || value !== null);
  return (id === '0' && session === '0') || (others.length === 0 && !after?.ops.length) ? others : ops;
}

export async function readPlume(input: Input, file: string): Promise<History> {
  const entries: Entry[] = [];
  const byId = new Map<Value, Entry>();
  await readLines(input, file, (text, line) => {
    const match = OPERATION.exec(text);
    if (!match)
      throw new InputError('expected r(key,value,session,txn) or w(key,value,session,txn), with integers', file, line);
    const [id, session, value] = [integerOf(match[5]!), String(integerOf(match[4]!)), integerOf(match[3]!)];
    const kind = match[1] === 'r' ? 'read' : 'write';
    if (id === ABORTED && kind === 'read') return;
    let entry = byId.get(id);
    if (!entry) {
      const status = id === ABORTED ? 'aborted' : 'committed';
      entries.push((entry = { id: String(id), line, status, ops: [], session, after: undefined }));
      if (id !== ABORTED) byId.set(id, entry);
    }
    if (entry.session !== session)
      throw new InputError(
        `transaction ${id} is in session ${session} here, and in ${entry.session} on line ${entry.line}`,
        file,
        line,
      );
    entry.ops.push({ kind, key: integerOf(match[2]!), value: value === 0 ? null : value });
  });
  const recorded = inSessionOrder(file, entries);
  for (const entry of entries) entry.ops = dropInitialWrites(entry);
  return recorded;
}
