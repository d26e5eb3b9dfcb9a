// What to do about templates that are not robust: run fewer together, raise some levels, or promote reads.
import { smallestSplitSchedule } from './split-schedules.js';
import type { AnalysisOptions, Operation, Template, TemplateLevel } from './templates.js';

export function atLevel<Tag>(template: Template<Tag>, level: TemplateLevel): Template<Tag> {
  return { ...template, transactions: template.transactions.map((transaction) => ({ ...transaction, level })) };
}

/** Turns the chosen reads into updates that write back what they read. */
export function promote<Tag>(template: Template<Tag>, chosen: (read: Operation<Tag>) => boolean): Template<Tag> {
  const transactions = template.transactions.map(({ level, operations }) => ({
    level,
    operations: operations.map((operation): Operation<Tag> =>
      operation.kind === 'read' && chosen(operation)
        ? { ...operation, kind: 'update', writes: operation.reads ?? [] }
        : operation,
    ),
  }));
  return { ...template, transactions };
}

/** The sets that are robust at their templates' levels and to which no template can be added, largest first. */
export function maximalRobustSubsets<Tag>(
  templates: readonly Template<Tag>[],
  options: AnalysisOptions<Tag> = {},
): Template<Tag>[][] {
  const robust: Template<Tag>[][] = [];
  // Sizes fall by one each round, so a robust set that no earlier one contains is maximal.
  for (let round = [[...templates]]; round.length > 0;) {
    const next = new Map<string, Template<Tag>[]>();
    for (const subset of round) {
      if (robust.some((larger) => subset.every((template) => larger.includes(template)))) continue;
      const schedule = smallestSplitSchedule(subset, options);
      if (!schedule) robust.push(subset);
      for (const { template } of schedule?.instances ?? []) {
        const rest = subset.filter((other) => other !== template);
        next.set(rest.map((other) => templates.indexOf(other)).join(), rest);
      }
    }
    round = [...next.values()];
  }
  return robust;
}

/**
 * Starts every template at the last of `levels` and lowers each as far as robustness allows. Among RC, SI and SSI the
 * result is the same in any order. There is none if even the highest level is not robust, as happens with requests.
 */
export function lowestAllocation<Tag>(
  templates: readonly Template<Tag>[],
  options: AnalysisOptions<Tag> = {},
  levels: readonly TemplateLevel[] = ['rc', 'si', 'ssi'],
): TemplateLevel[] | undefined {
  const highest = levels.at(-1)!;
  let current = templates.map((template) => atLevel(template, highest));
  if (smallestSplitSchedule(current, options)) return undefined;
  return templates.map((template, index) => {
    for (const level of levels.slice(0, -1)) {
      const lowered = current.with(index, atLevel(template, level));
      if (smallestSplitSchedule(lowered, options)) continue;
      current = lowered;
      return level;
    }
    return highest;
  });
}
