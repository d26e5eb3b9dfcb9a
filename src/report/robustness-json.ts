import { PAIRS } from '../robustness/answers.js';
import type { RobustnessReport } from '../robustness/report.js';
import { reportJson } from './report-json.js';

export function robustnessJson({ answers, ...rest }: RobustnessReport): string {
  const robust = Object.fromEntries(PAIRS.map((pair) => [pair, answers.get(pair)?.verdict]));
  return reportJson({ robust, ...rest, details: Object.fromEntries(answers) });
}
