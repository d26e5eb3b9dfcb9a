import type { Finding } from '../../src/findings/finding.js';
import type { Report } from '../../src/findings/report.js';
import type { CheckOptions } from '../../src/pipeline/check-history.js';
import type { RowRead, RowWrite, Transaction } from '../../src/trace/events.js';
import { check } from '../engine/notation.js';
import { recorder, select, transaction, update } from '../engine/rows.js';

export const HOSTILE = `"'></title></code></svg></script><img src=x onerror="window.hacked=1"> &amp; [a](b) {0}`;

interface Race {
  file?: string;
  /** Added to every text that the application chooses. */
  text?: string;
  clocks?: (string | undefined)[];
}

/** Two transactions read a row on line 4 and write it on line 6. The second to read is the first to write. */
export function race({ file = 'src/shop.js', text = '', clocks = ['host', 'host'] }: Race = {}): Transaction[] {
  const at = <T extends RowRead | RowWrite>(op: T, sql: string, line: number): T => ({
    ...op,
    access: {
      ...op.access,
      sql: sql + text,
      site: { file, line, column: 3 },
      table: { ...op.access.table, name: `items${text}` },
    },
  });
  const times = [
    [1000, 5000, 6000],
    [2000, 3000, 4000],
  ] as const;
  return times.map(([read, write, end], index) =>
    transaction(
      index + 1,
      [
        at(select(`"${text.slice(2, 14)}`, 'a', { snapshot: '1:1:' }, read), 'SELECT a', 4),
        at(update(`"${text.slice(2, 14)}`, 'a', write), 'UPDATE a', 6),
      ],
      {
        id: `t${index + 1}${text}`,
        name: `buy${text}`,
        session: `${index}${text}`,
        start: read,
        end,
        source: { ...recorder, id: `app${index}`, clock: clocks[index] },
      },
    ),
  );
}

export const lostUpdate = (shape?: Race, options?: Partial<CheckOptions>): Report => check(race(shape), options);

export const fingerprint = (number: number): string => number.toString(16).padStart(16, '0');

/** The lost update again and again, numbered from `first`, each in a file of its own. */
export function many(count: number, first = 0): Report {
  const findings = Array.from({ length: count }, (_, index): Finding => {
    const [finding] = lostUpdate({ file: `src/part${first + index}.js` }).findings;
    return { ...finding!, fingerprint: fingerprint(first + index) };
  });
  return { ...lostUpdate(), findings };
}

/** A benign finding and an alert under one fingerprint. */
export function twins(): Report {
  const report = lostUpdate();
  return { ...report, findings: [{ ...report.findings[0]!, status: 'benign' }, ...report.findings] };
}

/** Each of `length` transactions misses the write of the next. */
export function ring(length: number): Report {
  const key = (index: number) => String.fromCharCode(97 + (index % length));
  return check(Array.from({ length }, (_, index) => `r${key(index)}0 w${key(index + 1)}1`).join(' | '));
}
