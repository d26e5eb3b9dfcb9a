import { isHistory } from '../histories/formats/detect.js';
import { parseBudget } from '../histories/search/budget.js';
import { parseLevel } from '../levels/levels.js';
import { readIgnoreFile } from '../monitor/ignore-file.js';
import { reportJson } from '../report/report-json.js';
import { reportText } from '../report/report-text.js';
import { findInputs } from '../trace/find-inputs.js';
import { EXIT, exitCodeFor, strictNote } from './exit-code.js';
import { checkOtherHistory } from './other-history.js';
import { parseWindow, replay } from './replay.js';
import { prepareReportFiles, saveReportFiles, type ReportFileOptions } from './report-files.js';
import { say, styleFor } from './terminal.js';

export interface CheckOptions extends ReportFileOptions {
  level: string;
  ignoreSessions?: boolean;
  ignore?: string;
  window?: string;
  searchBudget?: string;
  strict?: boolean;
  json?: boolean;
}

export async function check(paths: string[], options: CheckOptions): Promise<number> {
  const { ignoreSessions, strict, json } = options;
  const level = parseLevel(options.level);
  const window = options.window === undefined ? undefined : parseWindow(options.window);
  const budget = options.searchBudget === undefined ? undefined : parseBudget(options.searchBudget);
  const ignore = readIgnoreFile(options.ignore);
  // Held back so that a refusal stays one line.
  const warnings: string[] = [];
  const warn = (warning: string): unknown => warnings.push(warning);
  const { inputs, files } = await findInputs(paths, warn, isHistory);
  prepareReportFiles(options, files);
  const other = await checkOtherHistory(inputs, { level, ignoreSessions, ignore, budget });
  if (other && window !== undefined) warn('--window has no effect: another tool’s history is checked whole');
  const report = other ?? (await replay(inputs, { level, ignoreSessions, ignore, window, warn }));
  for (const warning of warnings) say(`warning: ${warning}`);
  const { stdout } = process;
  stdout.write(json ? reportJson(report) : reportText(report, styleFor(stdout)) + strictNote(report, strict));
  return saveReportFiles(options, report) ? exitCodeFor(report, strict) : EXIT.badInput;
}
