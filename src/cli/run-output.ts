import type { Finding } from '../findings/finding.js';
import type { Report } from '../findings/report.js';
import type { Level } from '../levels/levels.js';
import { findingInBrief, findingInFull, matters } from '../report/finding-text.js';
import { reportText } from '../report/report-text.js';
import { strictNote } from './exit-code.js';
import { provokedNote } from './run-provoking.js';
import { styleFor } from './terminal.js';

const NO_TRAFFIC = [
  'The command made no query that isowatch saw, so this run shows nothing about its isolation.',
  'It must be a Node program that reaches its database through pg, mysql2 or ioredis.',
  'Whatever starts that program must pass on NODE_OPTIONS and the ISOWATCH_* variables; docker and sudo do not.',
];

const identity = ({ fingerprint, status }: Finding): string => `${fingerprint} ${status}`;

const sawNothing = ({ transactions, aborted, coverage, inconclusive }: Report): boolean =>
  transactions + aborted + coverage.droppedRecords === 0 &&
  coverage.gaps.every(({ reason }) => reason === 'unfinished-trace') &&
  inconclusive.length > 0;

/** What `run` tells a person, on a stderr that it shares with the command. */
export class RunOutput {
  readonly #level: Level;
  readonly #style = styleFor(process.stderr);
  readonly #shown = new Set<string>();

  constructor(level: Level) {
    this.#level = level;
  }

  finding(finding: Finding): void {
    const inFull = matters(finding, this.#level);
    if (inFull) this.#shown.add(identity(finding));
    const lines = (inFull ? findingInFull : findingInBrief)(finding, this.#level, this.#style);
    this.#section('new finding', `${lines.join('\n')}\n\n`);
  }

  summary(report: Report, strict?: boolean): void {
    const style = this.#style;
    const banner = [
      style.paint('yellow', '! NO DATABASE TRAFFIC'),
      ...NO_TRAFFIC.flatMap((line) => style.wrap('  ', line)),
    ];
    const text = reportText(report, style, (finding) => this.#shown.has(identity(finding)));
    this.#section(
      'summary',
      (sawNothing(report) ? `${banner.join('\n')}\n\n` : '') +
        text +
        provokedNote(report, style) +
        strictNote(report, strict),
    );
  }

  #section(title: string, text: string): void {
    const rule = `── isowatch: ${title} `.padEnd(Math.min(this.#style.width, 80), '─');
    process.stderr.write(`\n${this.#style.paint('dim', rule)}\n${text}`);
  }
}
