import type { GapReason } from '../../src/trace/gaps.js';
import type { Edit } from '../sql/edited-text.js';
import type { Constants } from './constants.js';
import { Inserted } from './inserted.js';
import type { Decision, Plan } from './plan.js';
import type { Token } from './text/lexer.js';
import type { Statement, Written } from './text/statements.js';

/** One run of one statement, and what is added to it. */
export class Execution {
  readonly statement: Statement;
  readonly tokens: Token[];
  readonly plan: Plan | undefined;
  readonly gaps: GapReason[];
  readonly constants: Constants;
  readonly inserted: Inserted | undefined;
  readonly edits: Edit[] = [];
  /** How often the additions assign to the variable. */
  readonly assignments: number = 0;
  /** Its position is taken by the query that reads the variable back. */
  readonly needsPosition: boolean = false;

  /** `keepsLocks`: it runs in a transaction that will still be open when the variable is read back. */
  constructor(
    { statement, tokens }: Written,
    { plan, gaps }: Decision,
    constants: Constants,
    place: number,
    keepsLocks: boolean,
  ) {
    this.statement = statement;
    this.tokens = tokens;
    this.plan = plan;
    this.gaps = gaps;
    this.constants = constants;
    const { clauses } = statement;
    if (!plan?.write || !clauses) return;
    const { capture } = plan.write;
    const inserted = (this.inserted =
      clauses.kind === 'insert' ? new Inserted(capture.table, clauses, constants) : undefined);
    const isPlaced =
      !inserted || (inserted.hasNewKeys && !clauses.assignments && !(clauses.kind === 'insert' && clauses.replaces));
    // After an autocommit insert, another writer of the row could take its position first.
    const wrapped = isPlaced || keepsLocks ? undefined : inserted.wrappable;
    this.needsPosition = !isPlaced && wrapped === undefined;
    ({ edits: this.edits, assignments: this.assignments } = capture.edits(tokens, place, wrapped));
  }
}
