// Learns programs from a trace and predicts their anomalies.
import type { IgnoreList } from '../findings/finding.js';
import type { Level } from '../levels/levels.js';
import { CoverageLedger } from '../pipeline/coverage.js';
import type { Template } from '../robustness/mixed/index.js';
import type { TraceEvent } from '../trace/events.js';
import type { Isolation } from '../trace/records.js';
import { isWrite } from './acts.js';
import type { Advice, LearnedKind, Origin } from './advice.js';
import { withoutHarmlessReads } from './harmless.js';
import { Learner, MAX_KINDS, type Path } from './learner.js';
import { predict } from './predict.js';
import { isSql, programsOf, stepsOf, type Program } from './programs.js';
import { Budget, independentGroups } from './races.js';
import { safeLevels } from './safe-levels.js';
import { statementSteps } from './story.js';

export interface AdviseOptions {
  level?: Level;
  ignore?: IgnoreList;
  /** About how many states each of the searches for races, changes and levels may visit. */
  budget?: number;
}

const BUDGET = 1_000_000;
const ISOLATIONS: Isolation[] = ['read-uncommitted', 'read-committed', 'repeatable-read', 'serializable'];

function kindOf(
  { scope, parts, instances }: Path,
  program: Program,
  weakestSafeLevel: string | undefined,
): LearnedKind {
  const isolation = ISOLATIONS.find((it) => parts.some((part) => part.isolation === it));
  return {
    name: program.name,
    scope,
    stores: [...new Set(parts.map(({ store }) => store))],
    statements: statementSteps(stepsOf(program)).map(({ tag }) => tag!.statement),
    instances,
    ...(isolation && { isolation, level: isolation.replace('-', ' ').toUpperCase() }),
    ...(weakestSafeLevel && { weakestSafeLevel }),
  };
}

/** Without the values of the first run, and with Redis's atomic transactions called serializable. */
function published({ name, transactions }: Program): Template<Origin> {
  return {
    name,
    transactions: transactions.map(({ level, operations, ...rest }) => ({
      ...rest,
      level: operations.some(isSql) ? level : 'ssi',
      operations: operations.map((step) => ({ ...step, tag: { statement: step.tag!.statement } })),
    })),
  };
}

function limitsOf(paths: Path[], scripts: number): string[] {
  const limits = [
    'Only the paths that the trace took are known: a branch, statement or transaction that did not run is not analysed.',
    'A parameter that had one value in every run is taken to be that constant, and keys that were always equal to stay equal.',
  ];
  const once = paths.filter(({ instances }) => instances === 1).length;
  const parts = paths.flatMap((path) => path.parts);
  const unknown = parts.some(({ acts }) =>
    acts.some(({ role: { type, access } }) => type === 'insert' && !access!.table.store && !access!.table.constraints),
  );
  if (once > 0)
    limits.push(
      `${once} of ${paths.length} kinds ran only once. Their parameters are taken to vary, except those that pick a lock or what is read with it.`,
    );
  if (unknown) limits.push('The trace does not list the constraints of every table, so one may rule out a prediction.');
  if (
    paths.some(({ acts }) =>
      acts.some(({ role }) => isWrite(role) && role.access?.table.constraints?.some((it) => it.partial)),
    )
  )
    limits.push('A partial unique constraint is taken to cover the rows that are written, which may hide a race.');
  if (parts.some(({ store, isolation }) => store === 'core' && !isolation))
    limits.push('Transactions that name no isolation level are taken to run at read committed.');
  if (parts.some(({ isolation }) => isolation === 'read-uncommitted'))
    limits.push('READ UNCOMMITTED is analysed as READ COMMITTED: dirty reads are not predicted.');
  if (scripts > 0)
    limits.push('Redis scripts are atomic, but their keys are unknown: races with them are not predicted.');
  if (paths.length > 0 && paths.every(({ scope }) => scope === 'transaction'))
    limits.push('The trace has no units, so races that span the transactions of one request are not predicted.');
  return limits;
}

export class Adviser {
  readonly #ledger = new CoverageLedger();
  readonly #learner = new Learner();
  #scripts = 0;

  add(events: Iterable<TraceEvent>): void {
    for (const event of events) {
      switch (event.type) {
        case 'transaction':
          this.#ledger.arrived(event);
          if (event.status === 'committed') {
            this.#ledger.committed(event);
            this.#learner.addTransaction(event);
          } else if (event.unit !== undefined) {
            // A refusal shows that the unit's reads so far belonged to an attempt that it gave up.
            const ops = event.ops.filter(({ kind }) => kind === 'refusal');
            if (ops.length > 0) this.#learner.addTransaction({ ...event, ops });
          }
          break;
        case 'lock':
          this.#learner.addLock(event);
          break;
        case 'unit':
          this.#learner.closeUnit(event.id, event.name);
          break;
        case 'script':
          this.#scripts++;
          break;
        default:
          this.#ledger.note(event);
      }
    }
  }

  finish({ level = 'ser', ignore = new Map(), budget = BUDGET }: AdviseOptions = {}): Advice {
    this.#ledger.finish();
    const paths = this.#learner.finish();
    const programs = programsOf(paths, this.#learner);
    // Small groups first, so that a large one cannot use up their budget.
    const groups = independentGroups(withoutHarmlessReads(programs)).sort((a, b) => a.length - b.length);
    const [search, changes, levels] = [new Budget(budget), new Budget(budget), new Budget(budget)];
    const safe = new Map(groups.flatMap((group) => [...safeLevels(group, levels)]));
    const transactions = programs.map((program, index) => kindOf(paths[index]!, program, safe.get(program.name)));
    const kinds = new Map(transactions.map((kind) => [kind.name, kind]));
    const predictions = predict(groups, { level, ignore, kinds, search, changes });

    const [limits, inconclusive] = [limitsOf(paths, this.#scripts), this.#ledger.doubts()];
    const { skipped } = this.#learner;
    if (skipped > 0)
      inconclusive.push(`${skipped} of the runs were too long to learn, or past the first ${MAX_KINDS} kinds`);
    if (search.spent) inconclusive.push('the search for races ran out of budget');
    if (changes.spent) limits.push('The budget for checking changes ran out, so the later predictions have none.');
    if (levels.spent) limits.push('The budget for levels ran out: those given are safe, but may not be the weakest.');
    return {
      level,
      predictions,
      transactions,
      observed: this.#ledger.transactions,
      coverage: this.#ledger.coverage(),
      limits,
      inconclusive,
      templates: programs.map(published),
    };
  }
}
