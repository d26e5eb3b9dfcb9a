import { type Advice, threatens } from '../advise/advice.js';
import { Adviser } from '../advise/advise.js';
import { parseLevel } from '../levels/levels.js';
import { readIgnoreFile } from '../monitor/ignore-file.js';
import { adviceJson } from '../report/advice-json.js';
import { readTraces } from '../trace/read-traces.js';
import { findTraceFiles } from '../trace/trace-files.js';
import { EXIT } from './exit-code.js';
import { say } from './terminal.js';

export interface AdviseOptions {
  level: string;
  ignore?: string;
  json?: boolean;
}

function exitCodeFor({ predictions, level, inconclusive }: Advice): number {
  if (predictions.some((prediction) => threatens(prediction, level))) return EXIT.alert;
  return inconclusive.length > 0 ? EXIT.inconclusive : EXIT.clean;
}

export async function advise(paths: string[], options: AdviseOptions): Promise<number> {
  const level = parseLevel(options.level);
  const ignore = readIgnoreFile(options.ignore);
  const files = findTraceFiles(paths);
  // Held back so that a refusal stays one line.
  const warnings = files.length === 0 ? [`no .jsonl or .ndjson files in ${paths.join(', ')}`] : [];
  const adviser = new Adviser();
  for await (const batch of readTraces(files, (warning) => warnings.push(warning))) adviser.add(batch);
  const advice = adviser.finish({ level, ignore });
  for (const warning of warnings) say(`warning: ${warning}`);
  process.stdout.write(adviceJson(advice));
  return exitCodeFor(advice);
}
