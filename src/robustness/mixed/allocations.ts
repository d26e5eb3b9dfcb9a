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

/** Templates of one name are the paths of one program: they are kept, dropped and given a level together. */
function namesOf<Tag>(templates: readonly Template<Tag>[]): string[] {
  return [...new Set(templates.map(({ name }) => name))];
}

/** The sets of names that are robust at their templates' levels and to which none can be added, largest first. */
export function maximalRobustSubsets<Tag>(
  templates: readonly Template<Tag>[],
  options: AnalysisOptions<Tag> = {},
): string[][] {
  const robust: string[][] = [];
  // Sizes fall by one each round, so a robust set that no earlier one contains is maximal.
  for (let round = [namesOf(templates)]; round.length > 0;) {
    const next = new Map<string, string[]>();
    for (const names of round) {
      if (robust.some((larger) => names.every((name) => larger.includes(name)))) continue;
      const subset = templates.filter(({ name }) => names.includes(name));
      const schedule = smallestSplitSchedule(subset, options);
      if (!schedule) robust.push(names);
      for (const { template } of schedule?.instances ?? []) {
        const rest = names.filter((name) => name !== template.name);
        next.set(JSON.stringify(rest), rest);
      }
    }
    round = [...next.values()];
  }
  return robust;
}

/**
 * Starts every name at the last of `levels` and lowers each as far as robustness allows. Among RC, SI and SSI the
 * result is the same in any order. There is none if even the highest level is not robust, as happens with requests.
 */
export function lowestAllocation<Tag>(
  templates: readonly Template<Tag>[],
  options: AnalysisOptions<Tag> = {},
  levels: readonly TemplateLevel[] = ['rc', 'si', 'ssi'],
): Map<string, TemplateLevel> | undefined {
  const allocation = new Map(namesOf(templates).map((name) => [name, levels.at(-1)!]));
  const isRobust = (): boolean => {
    const allocated = templates.map((template) => atLevel(template, allocation.get(template.name)!));
    return !smallestSplitSchedule(allocated, options);
  };
  if (!isRobust()) return undefined;
  for (const name of allocation.keys()) {
    for (const level of levels) {
      allocation.set(name, level);
      if (level === levels.at(-1) || isRobust()) break;
    }
  }
  return allocation;
}
