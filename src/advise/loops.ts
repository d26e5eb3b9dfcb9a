// Shortens a run to what tells its kind, so that a loop of 3 rounds and one of 300 are the same.
import { isWrite, rowOf, type Act, type Part } from './acts.js';

/** Two rounds show whatever can happen between rounds. */
const ROUNDS = 2;

/** Reads that led to a refused write belong to an attempt that was given up. */
function withoutRefusedAttempts(acts: Act[]): Act[] {
  const refused = new Set<string>();
  const kept: Act[] = [];
  for (const act of acts.toReversed()) {
    const { type, table, access } = act.role;
    // Redis has one table for all keys.
    if (type === 'refused') refused.add(access!.table.store ? '' : table);
    else if (isWrite(act.role) || access?.locking || !refused.has(table)) kept.push(act);
    // What came before a write that went through is no part of the attempt.
    if (isWrite(act.role)) refused.delete(table);
  }
  return kept.reverse();
}

/** Rows that the same statements touch are alike, and the first few stand for all. */
export function collapse(parts: Part[]): Part[] {
  let acts = parts.flatMap((part) => part.acts);
  if (acts.some(({ role }) => role.type === 'refused')) acts = withoutRefusedAttempts(acts);
  const stories = new Map<string, Act[]>();
  const kept = new Set<Act>();
  const listings = new Set<number>();
  const counts = new Map<string | number, number>();
  const hasRoom = (key: string | number): boolean => counts.set(key, (counts.get(key) ?? 0) + 1).get(key)! <= ROUNDS;
  for (const act of acts) {
    if (act.row === undefined) {
      if (hasRoom(act.role.id)) kept.add(act);
      continue;
    }
    const story = stories.get(rowOf(act));
    if (!story) stories.set(rowOf(act), [act]);
    else if (story.filter(({ role }) => role === act.role).length < ROUNDS) story.push(act);
  }
  for (const story of stories.values()) {
    // The search stands for a row that was only listed.
    if (story.every(({ found }) => found)) for (const { time } of story) listings.add(time);
    else if (hasRoom(story.map(({ role }) => role.id).join())) for (const act of story) kept.add(act);
  }
  for (const act of kept) if (act.role.type === 'search' && listings.has(act.time)) act.listsMore = true;
  return parts
    .map((part) => ({ ...part, acts: part.acts.filter((act) => kept.has(act)) }))
    .filter((part) => part.acts.length > 0);
}
