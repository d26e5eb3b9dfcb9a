// The files in which `check`, `run` and `advise` save a report.
import { closeSync, fstatSync, openSync, statSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Report } from '../findings/report.js';
import { reportJson } from '../report/report-json.js';
import { InputError } from '../trace/input-error.js';
import { isStandardInput } from '../trace/open-input.js';
import { causeOf } from '../trace/printable.js';
import { say } from './terminal.js';

const FORMATS = {
  report: (report: Report): string => reportJson(report),
  html(report: Report): string {
    const { reportHtml }: typeof import('../report/html/report-html.js') = require('../report/html/report-html.js');
    return reportHtml(report);
  },
  sarif(report: Report): string {
    const { reportSarif }: typeof import('../report/report-sarif.js') = require('../report/report-sarif.js');
    return reportSarif(report);
  },
};

const FLAGS = ['report', 'html', 'sarif', 'emit'] as const;
type Format = (typeof FLAGS)[number];
type Files = Partial<Record<Format, string>>;
export type ReportFileOptions = Pick<Files, keyof typeof FORMATS>;

const chosen = (options: Files): { format: Format; file: string }[] =>
  FLAGS.flatMap((format) => {
    const file = options[format];
    return file === undefined ? [] : [{ format, file }];
  });

/** Standard input may be a file that the shell redirected. */
function identity(file: string, isInput = false): string {
  const stats =
    isStandardInput(file) && isInput
      ? fstatSync(0, { bigint: true })
      : statSync(file, { bigint: true, throwIfNoEntry: false });
  return stats?.ino ? `${stats.dev}:${stats.ino}` : resolve(file);
}

/** Also empties the files, so that an earlier report cannot pass for this one. None may be one of `inputs`. */
export function prepareReportFiles(options: Files, inputs: string[] = []): void {
  const files = chosen(options);
  const taken = new Map(
    files.length === 0 ? [] : inputs.map((input) => [identity(input, true), 'it is a trace to check']),
  );
  for (const { format, file } of files) {
    try {
      const clash = taken.get(identity(file));
      if (clash) throw new Error(clash);
      closeSync(openSync(file, 'w'));
      if (statSync(file).isFile()) taken.set(identity(file), `--${format} names the same file`);
    } catch (error) {
      throw new InputError(`cannot write the report: ${causeOf(error)}`, file);
    }
  }
}

/** Returns whether all were saved. */
export function saveFiles<Subject>(
  options: Files,
  subject: Subject,
  formats: Partial<Record<Format, (subject: Subject) => string>>,
): boolean {
  let saved = true;
  for (const { format, file } of chosen(options)) {
    try {
      const render = formats[format];
      if (render) writeFileSync(file, render(subject));
    } catch (error) {
      say(`${file}: cannot write the report: ${causeOf(error)}`);
      saved = false;
    }
  }
  return saved;
}

export const saveReportFiles = (options: ReportFileOptions, report: Report): boolean =>
  saveFiles(options, report, FORMATS);
