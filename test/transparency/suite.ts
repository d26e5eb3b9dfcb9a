import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import type * as Isowatch from '../../src/index.js';
import { freshFolder } from '../support/process.js';
import type { Answer, Case, Database, Dialect, Statement, Step, Watcher } from './dialect.js';

// The build, as users get it: the monitor starts a worker thread, which cannot load TypeScript.
const { createMonitor }: typeof Isowatch = createRequire(__filename)('isowatch');

/** Shows that the monitor is still recording on a connection after all that a case did to it. */
const CANARY: Statement = { text: 'UPDATE canary SET n = 1 WHERE id = 1' };

async function play(database: Database, { schema = '', steps, fatal }: Case, monitor?: Watcher) {
  const own = typeof steps === 'function' ? steps() : steps;
  const all: Step[] = fatal ? [CANARY, ...own] : [...own, CANARY];
  await database.reset(schema);
  const connection = await database.connect(monitor);

  const answers: (Answer & { text: string })[] = [];
  const waiting: Statement[] = [];
  const flush = async () => {
    const batch = waiting.splice(0);
    answers.push(...(await connection.send(batch)).map((answer, i) => ({ text: batch[i]!.text, ...answer })));
  };
  const expectedErrors: [string, string?][] = [];
  const peeks: unknown[] = [];
  let events: unknown[];
  try {
    for (const step of all) {
      if (typeof step === 'object' && 'elsewhere' in step) {
        await flush();
        const done = database.administer(step.elsewhere, { peeking: step.compared });
        if (step.compared) peeks.push([step.elsewhere, await done.catch((error) => error.code)]);
        else await done;
      } else {
        const statement = typeof step === 'string' ? { text: step } : step;
        waiting.push(statement);
        expectedErrors.push([statement.text, statement.fails]);
      }
    }
    await flush();
  } finally {
    events = await connection.close();
  }
  return { seen: { answers, peeks, events, contents: await database.contents() }, expectedErrors };
}

/** The tables that each recorded transaction touched, and the reasons for what went unobserved. */
function readTrace(folder: string) {
  const transactions: string[][] = [];
  const gaps: { reason: string; sql?: string }[] = [];
  for (const file of readdirSync(folder)) {
    const tables = new Map<number, string>();
    const accesses = new Map<number, string>();
    for (const line of readFileSync(join(folder, file), 'utf8').split('\n').filter(Boolean)) {
      const record = JSON.parse(line);
      if (record.type === 'table') tables.set(record.id, record.name.split('.').at(-1));
      else if (record.type === 'access') accesses.set(record.id, tables.get(record.table)!);
      else if (record.type === 'gap') gaps.push(record);
      else if (record.ops) transactions.push(record.ops.map((op: { access: number }) => accesses.get(op.access)));
    }
  }
  return { transactions, gaps };
}

/** Runs each case in each mode, without and with a monitor, and requires that the application sees no difference. */
export function testTransparency(dialect: Dialect, cases: Case[]): void {
  const databases = new Map<string, Database>();
  beforeAll(async () => {
    for (const mode of dialect.modes) databases.set(mode, await dialect.open(mode));
  });
  afterAll(async () => {
    for (const database of databases.values()) await database.close();
  });

  for (const scenario of cases) {
    test(scenario.name, async () => {
      const trace = freshFolder();
      const monitor = createMonitor({ trace });
      try {
        for (const [mode, database] of databases) {
          const plain = await play(database, scenario);
          if (mode === dialect.modes[0]) {
            const errors = plain.seen.answers.map(({ text, error }) => [text, error && (error.code ?? 'thrown')]);
            expect(errors, 'the case does what it says').toEqual(plain.expectedErrors);
          }
          const watched = await play(database, scenario, monitor);
          expect.soft(watched.seen, `mode: ${mode}`).toStrictEqual(plain.seen);
        }
      } finally {
        await monitor.close();
      }

      const { transactions, gaps } = readTrace(trace);
      const touching = (table: string) => transactions.filter((tables) => tables.includes(table)).length;
      expect(gaps.filter(({ reason }) => reason === 'internal-error')).toEqual([]);
      const observed = dialect.modes.length - dialect.unobservedModes.length;
      expect(touching('canary'), 'recorded canaries').toBe(observed);
      expect(gaps.filter(({ sql }) => sql?.startsWith('UPDATE canary'))).toHaveLength(dialect.unobservedModes.length);
      for (const table of scenario.records ?? []) {
        expect(touching(table), `transactions on ${table}`).toBeGreaterThanOrEqual(observed);
      }
    });
  }
}
