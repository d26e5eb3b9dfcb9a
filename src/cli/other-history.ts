// Checks another tool's history, and says on a terminal how far it is.
import type { Report } from '../findings/report.js';
import type { Stage } from '../histories/decide.js';
import { readHistory } from '../histories/formats/read-history.js';
import { type HistoryCheck, reportOn } from '../histories/report.js';
import type { Input } from '../trace/open-input.js';
import { ProgressLine } from './progress-line.js';

function worded(stage: Stage): string {
  if (stage.doing === 'searching')
    return `${stage.level}: searching for an order of versions, ${Math.floor(stage.steps / 1e6)}M steps`;
  if (stage.doing === 'confirming') return `${stage.level}: confirming the order found`;
  return stage.doing === 'indexing' ? 'matching reads to writes' : 'listing cycles';
}

/** Nothing, if the inputs are all traces. */
export async function checkOtherHistory(
  inputs: Input[],
  options: HistoryCheck,
  line = new ProgressLine(),
): Promise<Report | undefined> {
  const onProgress = (stage: Stage): void => line.show(worded(stage), !('steps' in stage && stage.steps > 0));
  try {
    const recorded = await readHistory(inputs, (bytes) => line.show(`read ${Math.floor(bytes / 2 ** 20)} MiB`));
    return recorded && (await reportOn(recorded, { ...options, onProgress }));
  } finally {
    line.clear();
  }
}
