import type { GapReason } from '../../src/trace/gaps.js';
import type { Footprint } from '../sql/footprint.js';
import type { Inquiry } from '../sql/inquiry.js';
import { planReads, type ReadPlan } from '../sql/read-plan.js';
import { cutOff, rowsOf } from '../sql/relations.js';
import { Unobservable, type Schema } from '../sql/syntax/analysis.js';
import { analyse } from '../sql/syntax/footprint.js';
import type { Statement as Parsed } from '../sql/syntax/parser.js';
import { WritePlan } from '../sql/write-plan.js';
import { Capture } from './capture.js';
import { isFresh, isSystemSchema, type Catalog, type Slot } from './catalog.js';
import type { Server } from './server.js';
import { functionFacts } from './text/functions.js';
import type { Statement } from './text/statements.js';

export interface Plan {
  footprint: Footprint;
  reads: ReadPlan[];
  write: { plan: WritePlan; capture: Capture; slot: Slot; guarded: boolean } | undefined;
}

/** A plan, or why the statement passes through. With neither, it touches no table. */
export interface Decision {
  plan?: Plan;
  gaps: GapReason[];
}

interface Cached extends Decision {
  slots: Slot[];
}

const decisions = new WeakMap<Catalog, WeakMap<Statement, Cached>>();

function decide(statement: Statement, slots: Slot[], schema: Schema): Decision {
  const { parsed, clauses, sql } = statement;
  if (!parsed) return { gaps: ['unparsed'] };
  if (slots.some(({ entry }) => entry?.transactional === false)) return { gaps: ['storage-engine'] };
  try {
    const { footprint, write: site } = analyse(parsed, schema);
    let write: Plan['write'];
    const slot = slots.find(({ entry }) => entry?.table === site?.write.table);
    if (site && clauses && slot?.entry) {
      const { target, table, columns } = site.write;
      const capture = new Capture(slot.entry.table, clauses, columns);
      // REPLACE sets every column of a row that was there.
      const replaces = clauses.kind === 'insert' && clauses.replaces;
      write = {
        plan: new WritePlan(
          replaces ? { ...site.write, columns: table.columns, onConflict: 'update' } : site.write,
          sql,
        ),
        capture,
        slot,
        guarded: site.guarded,
      };
      if (table.identity.length === 0) footprint.gaps.add('no-primary-key');
      if (clauses.kind !== 'insert' && clauses.limit !== undefined) {
        // Its ORDER BY is not translated, so a row that it passed over is taken to have come after the cut.
        footprint.cutoff = cutOff(
          { ...rowsOf(target), holds: site.holds },
          { kind: 'parameter', index: clauses.limit },
        );
      }
    }
    const gaps = [...footprint.gaps];
    return footprint.scans.length > 0
      ? { plan: { footprint, reads: planReads(footprint, sql), write }, gaps }
      : { gaps };
  } catch (error) {
    if (error instanceof Unobservable) return { gaps: [error.reason] };
    throw error;
  }
}

/** For a statement that names no table. */
export const callsOnly = ({ functions }: Parsed): Decision => ({
  gaps: functions.some((name) => functionFacts(name).userDefined) ? ['function'] : [],
});

function cacheOf(catalog: Catalog): WeakMap<Statement, Cached> {
  let cache = decisions.get(catalog);
  if (!cache) decisions.set(catalog, (cache = new WeakMap()));
  return cache;
}

/** The decision, if the catalog was asked after `since`. A missing table is looked for each time. */
export function cachedDecision(statement: Statement, catalog: Catalog, since: number): Decision | undefined {
  const cached = cacheOf(catalog).get(statement);
  return cached && !cached.gaps.includes('unknown-table') && cached.slots.every((slot) => isFresh(slot, since))
    ? cached
    : undefined;
}

export function* decision(
  statement: Statement,
  catalog: Catalog,
  server: Server,
  since: number,
  time: number,
): Inquiry<Decision> {
  const cached = cacheOf(catalog).get(statement);
  const isAboutServer = statement.parsed?.relations.some(({ schema }) => isSystemSchema(schema ?? server.database));
  const loaded = isAboutServer
    ? undefined
    : yield* catalog.load(statement, server, cached?.gaps.includes('unknown-table') ? time : since);
  const slots = [...(loaded?.slots.values() ?? [])];
  if (cached?.slots.length === slots.length && cached.slots.every((slot, index) => slot === slots[index]))
    return cached;
  const made = { ...(loaded ? decide(statement, slots, loaded.schema) : { gaps: [] }), slots };
  cacheOf(catalog).set(statement, made);
  return made;
}
