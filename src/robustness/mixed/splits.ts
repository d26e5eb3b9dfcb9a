// The places where an instance can pause, and what each level then allows the others to do.
import { depends, isNewTo, meet, type Shape, type Step } from './steps.js';
import type { Dependency, Granularity, TemplateLevel } from './templates.js';

export interface Split<Tag> {
  shape: Shape<Tag>;
  /** How many steps have run. */
  done: number;
  /** How many transactions have committed. */
  committed: number;
  /** Whether the next transaction has begun. */
  open: boolean;
  /** The steps that a cycle is started from here. An earlier split serves the rest no worse. */
  starts: Step<Tag>[];
}

/**
 * SSI refuses the paused transaction if it has an rw edge both to and from other SSI transactions.
 * A shortest cycle lacks one of the two altogether.
 */
export type Missing = 'rw-in' | 'rw-out';

const hasSnapshot = (level: TemplateLevel): boolean => level === 'si' || level === 'ssi';
const isInnoDb = (level: TemplateLevel): boolean => level === 'innodb-rr' || level === 'innodb-ser';
const isNamedLock = <Tag>(step: Step<Tag>): boolean => step.operation.kind === 'lock';
const isPlainRead = <Tag>(step: Step<Tag>): boolean => step.operation.kind === 'read' && !step.lock;

export function readsSnapshot<Tag>(step: Step<Tag>): boolean {
  if (step.operation.wholeTable !== undefined) return false;
  return hasSnapshot(step.level) || (step.level === 'innodb-rr' && isPlainRead(step));
}

/** How many steps have run once this one has, along with the plain reads that see what it sees. */
function doneAfter<Tag>(step: Step<Tag>): number {
  const next = step.shape.steps[step.position + 1];
  return next?.operation.joined && isPlainRead(step) && isPlainRead(next) ? doneAfter(next) : step.position + 1;
}

export function splitsOf<Tag>(shape: Shape<Tag>): Split<Tag>[] {
  const splits: Split<Tag>[] = [];
  shape.template.transactions.forEach((_, committed) => {
    const steps = shape.steps.filter((step) => step.transaction === committed);
    const pause = (done: number, starts: Step<Tag>[]): number =>
      splits.push({ shape, done, committed, open: true, starts });
    const opener = steps.find(readsSnapshot);
    for (const step of steps) {
      // A first statement that waits for a lock has already taken its snapshot.
      if (step === opener) pause(isPlainRead(step) ? doneAfter(step) : step.position, steps.filter(readsSnapshot));
      if (step.operation.kind === 'unlock') pause(step.position + 1, shape.steps);
      else if (step.reads && !readsSnapshot(step)) pause(doneAfter(step), [step]);
    }
    const done = (steps.at(-1)?.position ?? Infinity) + 1;
    if (done < shape.steps.length) {
      const releases = steps.some(({ operation }) => operation.kind === 'unlock');
      splits.push({ shape, done, committed: committed + 1, open: false, starts: releases ? shape.steps : steps });
    }
  });
  return splits;
}

function isOpen<Tag>(split: Split<Tag>, step: Step<Tag>): boolean {
  return split.open && step.transaction === split.committed;
}

function hasOpenedSnapshot<Tag>(split: Split<Tag>): boolean {
  return split.shape.steps.some((it) => isOpen(split, it) && it.position < split.done && readsSnapshot(it));
}

function holds<Tag>(split: Split<Tag>, step: Step<Tag>): boolean {
  return step.position < split.done && (step.release ? step.release.position >= split.done : isOpen(split, step));
}

function readsBefore<Tag>(split: Split<Tag>, step: Step<Tag>): boolean {
  if (step.position < split.done) return true;
  if (!isOpen(split, step) || !readsSnapshot(step)) return false;
  return hasSnapshot(step.level) || hasOpenedSnapshot(split);
}

/** The edge from a step of the paused instance to a step that runs during the pause. */
export function edgeOut<Tag>(split: Split<Tag>, own: Step<Tag>, other: Step<Tag>): Dependency | undefined {
  if (depends('rw', own, other) && readsBefore(split, own)) return 'rw';
  if (own.transaction >= split.committed) return undefined;
  return (['wr', 'ww'] as const).find((kind) => depends(kind, own, other));
}

/** The edge back. */
export function edgeIn<Tag>(split: Split<Tag>, other: Step<Tag>, own: Step<Tag>): Dependency | undefined {
  if (depends('wr', other, own) && !readsBefore(split, own)) return 'wr';
  if (own.transaction < split.committed) return undefined;
  return (['ww', 'rw'] as const).find((kind) => depends(kind, other, own));
}

export function missingFor<Tag>(split: Split<Tag>, own: Step<Tag>, other: Step<Tag>): Missing {
  return isOpen(split, own) && own.level === 'ssi' && other.level === 'ssi' ? 'rw-in' : 'rw-out';
}

/** Whether `other` would wait, or either be refused, if it ran during the pause on the rows of `own`. */
export function clashes<Tag>(
  split: Split<Tag>,
  own: Step<Tag>,
  other: Step<Tag>,
  locks: Granularity,
  missing: Missing,
): boolean {
  const named = isNamedLock(own);
  if (named !== isNamedLock(other)) return false;
  const ran = own.position < split.done;
  const exclude = !!own.lock && !!other.lock && (own.lock === 'exclusive' || other.lock === 'exclusive');
  if (named) return exclude && holds(split, own);
  if (!isOpen(split, own)) return false;
  if (own.level === 'ssi' && other.level === 'ssi') {
    if (missing === 'rw-in' ? depends('rw', other, own) : depends('rw', own, other)) return true;
  }
  if (!exclude) return false;
  if (locks === 'column' && !meet(own.writes ?? own.reads, other.writes ?? other.reads)) return false;
  // Only InnoDB locks the gap that a search covers, and waits for a row that is not committed yet.
  if (isNewTo(other, own)) return ran && own.operation.kind !== 'insert' && isInnoDb(own.level);
  if (isNewTo(own, other)) return ran && isInnoDb(other.level);
  if (own.operation.empty || other.operation.empty) return false;
  if (ran || other.writes === undefined) return ran;
  const { checksSnapshot } = own.shape.template.transactions[own.transaction]!;
  return hasSnapshot(own.level) || (own.level === 'innodb-rr' && !!checksSnapshot && hasOpenedSnapshot(split));
}

/** Whether `other` would wait during the pause because one of them locks a whole table that the other writes. */
export function waitsForTable<Tag>(split: Split<Tag>, own: Step<Tag>, other: Step<Tag>): boolean {
  const bars = (lock: Step<Tag>, write: Step<Tag>): boolean =>
    lock.operation.wholeTable === write.operation.table && write.writes !== undefined;
  return (bars(own, other) || bars(other, own)) && holds(split, own);
}

/**
 * How many steps the first instance on the path runs before the paused one starts. If it gives up its named locks
 * before it commits, it can be past them already, so they protect nothing. The head start changes nothing else as long
 * as the paused instance has committed only plain reads.
 */
export function headStart<Tag>(split: Split<Tag>, entry: Step<Tag>): number {
  const { steps } = entry.shape;
  const unlock = steps.findLast((it) => it.operation.kind === 'unlock' && it.transaction === entry.transaction);
  if (!unlock) return 0;
  const own = split.shape.steps.slice(0, split.done);
  if (!own.some(isNamedLock) || own.some((it) => it.lock && !isNamedLock(it) && !isOpen(split, it))) return 0;
  const isHeld = (it: Step<Tag>): boolean =>
    it.release ? it.release.position > unlock.position : it.transaction === unlock.transaction;
  return steps.slice(0, unlock.position).some((it) => isNamedLock(it) && isHeld(it)) ? 0 : unlock.position + 1;
}
