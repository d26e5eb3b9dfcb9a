import type { GapReason } from '../../src/trace/gaps.js';
import type { Value } from '../shared/captured.js';
import { ROWS_PER_STATEMENT } from '../sql/reads.js';
import type { Capture } from './capture.js';
import type { Decision, Plan } from './plan.js';
import { probeColumns, readProbe, type Probed } from './probe.js';
import type { ParsedText, Statement } from '../sql/syntax/parser.js';
import { parseStash } from './stash.js';
import { LONGEST_VALUE } from './text-forms.js';
import type { Field, Parameter } from './wire/driver.js';
import type { Edit } from '../sql/edited-text.js';

/** Bounds the memory that one statement's written rows take. */
const LONGEST_CAPTURE = 16_000_000;

/** One run of one statement: what is added to it, and what comes back. */
export class Execution {
  readonly parsed: ParsedText;
  readonly statement: Statement | undefined;
  readonly plan: Plan | undefined;
  readonly gaps: GapReason[];
  parameters: Parameter[] = [];
  time = 0;

  probeBefore = false;
  /** What the probe after it asks for, if there is one. */
  probeAfter: number | undefined;
  /** In place of a probe, the write returns this with each row. */
  probesItself = 0;
  capturesOld = false;
  before: Probed | undefined;
  after: Probed | undefined;

  /** The application's own columns, for a query. Absent when they cannot be read. */
  rows: Value[][] | undefined;
  /** Also of a statement that has no plan: it says whether a lock was granted. */
  firstRow: (string | null)[] | undefined;
  rowCount = 0;
  /** The command tag, which a statement that failed or a cursor that was closed early does not have. */
  tag: string | undefined;
  layoutChanged = false;
  isRecorded = false;
  /** The added columns of the statement's own write. */
  readonly #captured: (string | null)[][] = [];
  #stashed: ReturnType<typeof parseStash> | undefined;
  #added = 0;
  #capturedLength = 0;

  constructor(parsed: ParsedText, statement: Statement | undefined, { plan, gaps }: Decision) {
    this.parsed = parsed;
    this.statement = statement;
    this.plan = plan;
    this.gaps = gaps;
  }

  /** The statement returns rows only because of the added columns. */
  get hidesResult(): boolean {
    return this.#added > 0 && !this.plan?.capture?.site.returning;
  }

  get end(): number {
    return this.parsed.tokens[this.statement?.lastToken ?? -1]?.end ?? this.parsed.text.length;
  }

  get start(): number {
    return this.parsed.tokens[this.statement?.firstToken ?? -1]?.start ?? 0;
  }

  get #stash(): ReturnType<typeof parseStash> {
    return (this.#stashed ??= this.after?.stash ? parseStash(this.after.stash.text) : []);
  }

  /** The snapshot that the statement ran under, if it wrote a row. */
  get snapshot(): string | undefined {
    if (this.probesItself) return this.after?.snapshot;
    const last = (this.#captured[0] ?? this.#stash[0])?.at(-1);
    return typeof last === 'string' ? last : undefined;
  }

  /** Nothing committed while it ran. */
  get undisturbed(): boolean {
    return this.snapshot === this.after?.snapshot;
  }

  /** It returned or wrote more rows than were kept. */
  get overflowed(): boolean {
    return (
      this.rowCount > (this.#added > 0 ? this.#captured.length : ROWS_PER_STATEMENT) || this.after?.stash?.full === true
    );
  }

  /** For each row that one of its writes wrote, the capture's columns but the snapshot. */
  capturedBy(capture: Capture): (string | null)[][] {
    if (this.probesItself) return this.#captured.map((fields) => fields.slice(0, 1));
    if (capture === this.plan?.capture) return this.#captured.map((fields) => fields.slice(0, -1));
    const wanted = this.plan?.captures.indexOf(capture);
    return this.#stash.flatMap(([place, ...fields]) => (place === wanted ? [fields.slice(0, -1)] : []));
  }

  /** What goes into the statement itself. A query that writes nothing gets nothing. */
  edits(): Edit[] {
    if (!this.plan?.captures.length) return [];
    const { capture, cteEdits } = this.plan;
    const startOf = (token: number): number => this.parsed.tokens[token]?.start ?? 0;
    const edits: Edit[] = cteEdits.map(({ from, to, text }) => ({ at: startOf(from), until: startOf(to), text }));
    if (!capture) return edits;
    const columns = this.probesItself ? undefined : capture.columns(this.capturesOld);
    this.#added = columns ? columns.length : 1 + probeColumns(this.probesItself).length;
    const list = columns ? columns.join(', ') : capture.selfProbing(this.probesItself);
    edits.push({ at: this.end, text: (capture.site.returning ? ', ' : ' RETURNING ') + list });
    return edits;
  }

  /** Takes the added columns out of `fields`. */
  described(fields: Field[]): void {
    if (this.#added > 0) fields.length -= this.#added;
    else if (this.plan) {
      const { length } = this.plan.footprint.outputs;
      this.layoutChanged = length > 0 && length !== fields.length;
      if (!this.layoutChanged && fields[0]?.format !== 'binary') this.rows = [];
    }
  }

  /** Takes the added columns out of `fields`. */
  received(fields: (string | null)[]): void {
    const keep = ++this.rowCount <= ROWS_PER_STATEMENT;
    if (this.#added === 0) {
      this.firstRow ??= fields;
      if (keep) this.rows?.push(fields.map((field) => (field && field.length > LONGEST_VALUE ? undefined : field)));
      return;
    }
    const added = fields.splice(-this.#added);
    if (this.probesItself) this.after = readProbe(this.probesItself, added, 1);
    for (const field of added) this.#capturedLength += field?.length ?? 0;
    if (keep && (this.#capturedLength <= LONGEST_CAPTURE || this.rowCount === 1)) this.#captured.push(added);
  }
}
