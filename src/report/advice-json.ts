import type { Advice } from '../advise/advice.js';
import { reportJson } from './report-json.js';

/** The templates are the analyser's own form of `transactions`, and `--emit` is the way to read them. */
export function adviceJson({ level, predictions, templates: _templates, ...rest }: Advice): string {
  return reportJson({
    level,
    predictions: predictions.filter(({ status }) => status === 'predicted'),
    ignored: predictions.filter(({ status }) => status === 'ignored'),
    ...rest,
  });
}
