import { describe, expect, it } from 'vitest';
import {
  smallestSplitSchedule,
  splitSchedules,
  type Instance,
  type Operation,
  type Template,
  type TemplateLevel,
  type Term,
} from '../../src/robustness/mixed/index.js';
import { Store } from './mixed-store.js';

const CASES = Number(process.env.MIXED_CASES ?? 100);

interface Family {
  levels: TemplateLevel[];
  locks?: 'column';
  predicates?: true;
  locking?: true;
  requests?: true;
  fresh?: true;
}

const POSTGRES: TemplateLevel[] = ['rc', 'si', 'ssi', 'ssi'];
const INNODB: TemplateLevel[] = ['rc', 'innodb-rr', 'innodb-rr', 'innodb-ser'];
const FAMILIES: Record<string, Family> = {
  'read committed': { levels: ['rc'] },
  'RC, SI and SSI': { levels: POSTGRES },
  'locks on columns': { levels: POSTGRES, locks: 'column' },
  predicates: { levels: POSTGRES, predicates: true },
  'fresh and unique keys': { levels: POSTGRES, predicates: true, fresh: true },
  'locking reads and named locks': { levels: POSTGRES, locking: true },
  InnoDB: { levels: INNODB, predicates: true, locking: true },
  requests: { levels: POSTGRES, predicates: true, locking: true, requests: true },
};

function generate(family: Family, seed: number) {
  let state = Math.imul(seed, 0x9e3779b1) | 1;
  const pick = <T>(...items: T[]): T => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return items[(state >>> 8) % items.length]!;
  };
  const term = (): Term =>
    pick<Term>({ variable: 'u' }, { variable: 'u' }, { variable: 'v' }, { constant: '0' }, { constant: '1' });
  const columns = () => pick(['a'], ['a'], ['b'], ['a', 'b']);
  const operation = (): Operation => {
    const table = family.predicates ? pick('x', 'p') : 'x';
    const kind = pick<Operation['kind']>(
      'read',
      'read',
      'update',
      table === 'x' ? 'write' : pick('insert', 'insert', 'delete'),
    );
    const id = family.fresh && kind !== 'read' ? pick(term(), term(), { fresh: 'new' }) : term();
    return {
      kind,
      table,
      key: table === 'p' && kind === 'read' ? pick<Operation['key']>({ id }, { id }, {}) : { id },
      reads: kind === 'read' || kind === 'update' ? columns() : [],
      writes: kind === 'write' || kind === 'update' ? columns() : [],
      lock: family.locking && kind === 'read' ? pick(undefined, undefined, 'shared', 'exclusive') : undefined,
      empty: family.locking && table === 'p' && kind === 'read' && pick(true, false),
      unique: family.fresh && kind === 'insert' && seed % 2 === 0 ? [['id']] : undefined,
    };
  };
  const count = pick(2, 2, 3);
  const template = (name: string): Template => {
    const operations = Array.from({ length: count === 2 ? pick(2, 3) : pick(1, 2) }, operation);
    if (family.locking && count === 2 && pick(true, false)) {
      const lock: Operation = {
        kind: 'lock',
        table: 'mutex',
        key: { id: term() },
        lock: pick(undefined, undefined, 'shared'),
      };
      operations.splice(pick(0, 0, 1), 0, lock);
      if (pick(true, false)) operations.splice(operations.length - pick(0, 0, 1), 0, { ...lock, kind: 'unlock' });
    }
    const cut = family.requests ? pick(0, 1, 2) : 0;
    const parts = [operations.slice(0, cut), operations.slice(cut)].filter((part) => part.length > 0);
    return { name, transactions: parts.map((part) => ({ level: pick(...family.levels), operations: part })) };
  };
  const templates = ['A', 'B', 'C'].slice(0, count).map(template);
  const instances = templates.map((own, at): Instance => {
    const chosen = pick(own, own, own, templates[0]!);
    const value = () => pick('0', '0', '1', family.fresh && at > 0 ? 'new0' : '2');
    const values = new Map(Object.entries({ u: value(), v: value() }));
    if (JSON.stringify(chosen).includes('fresh')) values.set('new', `new${at}`);
    return { template: chosen, values };
  });
  return { templates, instances };
}

describe.each(Object.entries(FAMILIES))('%s', (_, family) => {
  const locks = family.locks ?? 'row';
  const seeds = Array.from({ length: CASES }, (__, at) => at + 1);

  it('gives only schedules that run and are not serializable', { timeout: 600_000 }, () => {
    let checked = 0;
    for (const seed of seeds) {
      const { templates } = generate(family, seed);
      const schedules = [...splitSchedules(templates, { locks })];
      for (const { instances, events } of schedules) {
        checked++;
        if (!new Store(instances, locks).violates(events)) expect.fail(`seed ${seed}: ${show(instances, events)}`);
      }
      const smallest = smallestSplitSchedule(templates, { locks })?.instances.length ?? Infinity;
      expect(smallest).toBe(Math.min(...schedules.map(({ instances }) => instances.length)));
    }
    expect(checked).toBeGreaterThan(CASES / 10);
  });

  it('finds a schedule no larger than any violating interleaving', { timeout: 600_000 }, () => {
    let robust = 0;
    for (const seed of seeds) {
      const { instances } = generate(family, seed);
      const templates = [...new Set(instances.map(({ template }) => template))];
      // With their arguments as constants, templates are robust more often, which leaves more to refute.
      for (const candidate of [templates, instances.map(grounded)]) {
        if ((smallestSplitSchedule(candidate, { locks })?.instances.length ?? Infinity) <= instances.length) continue;
        robust++;
        if (new Store(instances, locks).canViolate()) expect.fail(`seed ${seed}: ${show(instances)}`);
        break;
      }
    }
    expect(robust).toBeGreaterThan(CASES / 10);
  });
});

function grounded({ template, values }: Instance): Template {
  return JSON.parse(JSON.stringify(template), (_, each) =>
    each?.variable && !values.get(each.variable)!.startsWith('new') ? { constant: values.get(each.variable) } : each,
  );
}

function show(instances: readonly Instance[], events: { instance: number }[] = []): string {
  const lines = instances.map(({ template, values }) => JSON.stringify([[...values].join(' '), template.transactions]));
  return `\n${lines.join('\n')}\n${events.map(({ instance }) => instance).join('')}`.replaceAll('"', '');
}
