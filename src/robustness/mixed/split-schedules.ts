// Robustness of templates against their levels: they are robust unless some split schedule has a cycle.
import { Pause, type Cycle, type Visit } from './pause.js';
import { edgeIn, edgeOut, headStart, missingFor, splitsOf, type Missing } from './splits.js';
import { compile, depends, stretchOf, type Shape, type Step, type Workload } from './steps.js';
import type {
  AnalysisOptions,
  CycleEdge,
  Instance,
  Occurrence,
  ScheduleEvent,
  SplitSchedule,
  Template,
} from './templates.js';

/** A schedule with the fewest instances that is allowed and not serializable, or nothing if the templates are robust. */
export function smallestSplitSchedule<Tag>(
  templates: readonly Template<Tag>[],
  options: AnalysisOptions<Tag> = {},
): SplitSchedule<Tag> | undefined {
  const workload = compile(templates, options.conflicts ?? 'column');
  let best: Cycle<Tag> | undefined;
  for (const shape of workload.shapes) {
    for (const [pause, start, first] of firstEdges(workload, shape, options)) {
      best = pause.shortest(start, first, (best?.last.length ?? Infinity) - 1) ?? best;
      if (best?.last.length === 1) return scheduleOf(best, workload);
    }
  }
  return best && scheduleOf(best, workload);
}

/** A smallest schedule for each pair of operations that can be the first edge of a cycle, template by template. */
export function* splitSchedules<Tag>(
  templates: readonly Template<Tag>[],
  options: AnalysisOptions<Tag> = {},
): Generator<SplitSchedule<Tag>> {
  const workload = compile(templates, options.conflicts ?? 'column');
  for (const shape of workload.shapes) {
    const best = new Map<number, Cycle<Tag>>();
    for (const [pause, start, first] of firstEdges(workload, shape, options)) {
      const pair = options.oncePerStart ? start.id : start.id * workload.steps.length + first.id;
      const limit = (best.get(pair)?.last.length ?? Infinity) - 1;
      const cycle = limit > 0 && pause.shortest(start, first, limit);
      if (cycle) best.set(pair, cycle);
    }
    for (const cycle of best.values()) yield scheduleOf(cycle, workload);
  }
}

function* firstEdges<Tag>(
  workload: Workload<Tag>,
  shape: Shape<Tag>,
  options: AnalysisOptions<Tag>,
): Generator<[Pause<Tag>, Step<Tag>, Step<Tag>]> {
  if (options.pauses?.(shape.template) === false) return;
  const isOwn = (step: Step<Tag>): number => Number(step.shape === shape);
  for (const split of splitsOf(shape)) {
    const pauses: Partial<Record<Missing, Pause<Tag>>> = {};
    for (const start of split.starts) {
      const firsts = options.oncePerStart ? start.conflicts.toSorted((a, b) => isOwn(b) - isOwn(a)) : start.conflicts;
      for (const first of firsts) {
        if (!edgeOut(split, start, first)) continue;
        if (options.startsWith?.(start.operation, first.operation, shape.template) === false) continue;
        const missing = missingFor(split, start, first);
        yield [(pauses[missing] ??= new Pause(workload, split, missing, options)), start, first];
      }
    }
  }
}

function scheduleOf<Tag>(cycle: Cycle<Tag>, { constants }: Workload<Tag>): SplitSchedule<Tag> {
  const { split, start, last, end, keys } = cycle;
  const visits: Visit<Tag>[] = [];
  for (let visit: Visit<Tag> | undefined = last; visit; visit = visit.previous) visits.unshift(visit);

  const names = new Map<number, string>();
  let count = 0;
  const nameOf = (root: number): string => {
    if (root < 0) return constants[-root - 1]!;
    while (!names.has(root)) if (!constants.includes(`#${++count}`)) names.set(root, `#${count}`);
    return names.get(root)!;
  };
  const instance = ({ template, slots }: Shape<Tag>, base: number): Instance<Tag> => ({
    template,
    values: new Map(slots.map(({ name }, slot) => [name, nameOf(keys.find(base + slot))])),
  });
  const instances = [instance(split.shape, 0), ...visits.map(({ entry, base }) => instance(entry.shape, base))];

  const edges: CycleEdge<Tag>[] = visits.map(({ previous, entry }, index) => ({
    kind: previous
      ? (['wr', 'ww', 'rw'] as const).find((kind) => depends(kind, previous.exit, entry))!
      : edgeOut(split, start, entry)!,
    from: occurrence(index, previous?.exit ?? start),
    to: occurrence(index + 1, entry),
  }));
  edges.push({
    kind: edgeIn(split, last.exit, end)!,
    from: occurrence(visits.length, last.exit),
    to: occurrence(0, end),
  });
  return { instances, events: interleave(cycle, visits), cycle: edges };
}

/** Of a request on the path, only the stretch that the cycle needs runs during the pause. */
function interleave<Tag>({ split }: Cycle<Tag>, visits: readonly Visit<Tag>[]): ScheduleEvent<Tag>[] {
  const before: ScheduleEvent<Tag>[] = [];
  const during: ScheduleEvent<Tag>[] = [];
  const after: ScheduleEvent<Tag>[] = [];
  visits.forEach(({ entry, exit }, index) => {
    const [first, last] = stretchOf(entry, exit);
    const events = eventsOf(entry.shape.template, index + 1);
    const head = index === 0 ? headStart(split, entry) : 0;
    if (head > 0) before.push(...events.splice(0, head + 2 * entry.transaction + 1));
    for (const event of events) {
      (event.transaction < first ? before : event.transaction > last ? after : during).push(event);
    }
  });
  const own = eventsOf(split.shape.template, 0);
  const pause = split.done + 2 * split.committed + (split.open ? 1 : 0);
  return [...before, ...own.slice(0, pause), ...during, ...own.slice(pause), ...after];
}

function eventsOf<Tag>({ transactions }: Template<Tag>, instance: number): ScheduleEvent<Tag>[] {
  return transactions.flatMap(({ operations }, transaction) =>
    (['begin', ...operations, 'commit'] as const).map((action) => ({ instance, transaction, action })),
  );
}

function occurrence<Tag>(instance: number, { transaction, operation }: Step<Tag>): Occurrence<Tag> {
  return { instance, transaction, operation };
}
