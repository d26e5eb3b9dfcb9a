// Decides whether a rewritten statement failed for what was added to it, and so is sent again as it was written.
import { VARIABLE } from './capture.js';
import { COUNTERS, type Counters } from './counters.js';
import type { Execution } from './execution.js';
import { MARKER, type Flavour } from './server.js';

/** Has the server prepare a text, and resumes with rows if it was accepted. `afresh`: even if it was before. */
export interface Preparation {
  prepare: string;
  afresh?: boolean;
}

const SYNTAX_ERROR = 1064;
const DATA_TRUNCATED = 1265;
const WRONG_VALUE = 1292;
/** Syntax, a column that is gone, ambiguous or not granted, collations. */
const IN_TEXT = [SYNTAX_ERROR, 1054, 1052, 1142, 1143, 1267, 1270, 1271];
const TOO_LONG = 1301;
/** MySQL does not merge a view into a statement that assigns to a variable, and so cannot update it. */
const NOT_UPDATABLE = 1288;
/** The statement fails either way, but MySQL's message would quote its warning about the variable. */
const UNSAFE_UPDATE = 1175;

/**
 * Errors that the additions could cause, before a statement runs or at one of its rows. From 1900 up the servers
 * number them apart: 4078 is an operand of the wrong type, and 1977 and 3854 are a character that cannot be converted.
 */
const OURS: Record<Flavour, { inText: number[]; inRow: number[] }> = {
  mariadb: { inText: [...IN_TEXT, 4078], inRow: [TOO_LONG, 1977] },
  mysql: { inText: [...IN_TEXT, NOT_UPDATABLE, UNSAFE_UPDATE], inRow: [TOO_LONG, 3854] },
};

/** The types whose stored zeros a strict mode refuses to assign, even to their own column. */
const REFUSES_ZEROS: Record<Flavour, string[]> = {
  mariadb: ['timestamp'],
  mysql: ['timestamp', 'date', 'datetime'],
};

/** A trigger or function can raise the same errors, and what it did outside InnoDB must not be done twice. */
export function* isOurFault(
  error: number,
  flavour: Flavour,
  text: string,
  { plan, assignments, inserted, gaps }: Execution,
  counters: Counters,
): Generator<string | Preparation, boolean, (string | null)[][] | undefined> {
  const { inText, inRow } = OURS[flavour];
  const carrier = plan?.write?.capture.carrierType ?? '';
  // An ENUM can hold an error value, which strict mode refuses to assign.
  if (error === DATA_TRUNCATED) return carrier === 'enum';
  if (error === WRONG_VALUE) return REFUSES_ZEROS[flavour].includes(carrier);
  if (!inText.includes(error)) return assignments > 0 && inRow.includes(error);
  if (assignments > 0) {
    // If it captured a row, its text was accepted. On MariaDB, this question leaves the error in SHOW WARNINGS.
    const [rowCount, foundRows, captured] =
      (yield `${MARKER} SELECT ${COUNTERS}, LENGTH(${VARIABLE}) LIMIT 1`)?.[0] ?? [];
    counters.save(rowCount, foundRows);
    if (Number(captured) > 0) return false;
  }
  const mayHaveRun = assignments === 0 || inserted !== undefined || gaps.includes('function');
  // A stray `?` is a syntax error that a preparation accepts.
  return !mayHaveRun || error === SYNTAX_ERROR || !(yield { prepare: text, afresh: true });
}
