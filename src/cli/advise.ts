import { type Advice, threatens } from '../advise/advice.js';
import { Adviser } from '../advise/advise.js';
import { emitProgram } from '../advise/emit.js';
import { isHistory, refuseHistories } from '../histories/formats/detect.js';
import { parseLevel } from '../levels/levels.js';
import { readIgnoreFile } from '../monitor/ignore-file.js';
import { adviceHtml } from '../report/advice-html.js';
import { adviceJson } from '../report/advice-json.js';
import { adviceSarif } from '../report/advice-sarif.js';
import { adviceText } from '../report/advice-text.js';
import { findInputs } from '../trace/find-inputs.js';
import { readTraces } from '../trace/read-traces.js';
import { EXIT } from './exit-code.js';
import { prepareReportFiles, saveFiles } from './report-files.js';
import { say, styleFor } from './terminal.js';

export interface AdviseOptions {
  level: string;
  ignore?: string;
  json?: boolean;
  html?: string;
  sarif?: string;
  emit?: string;
}

const FORMATS = {
  html: adviceHtml,
  sarif: adviceSarif,
  emit: ({ templates }: Advice): string => emitProgram(templates),
};

function exitCodeFor({ predictions, level, inconclusive }: Advice): number {
  if (predictions.some((prediction) => threatens(prediction, level))) return EXIT.alert;
  return inconclusive.length > 0 ? EXIT.inconclusive : EXIT.clean;
}

export async function advise(paths: string[], options: AdviseOptions): Promise<number> {
  const level = parseLevel(options.level);
  const ignore = readIgnoreFile(options.ignore);
  // Held back so that a refusal stays one line.
  const warnings: string[] = [];
  const warn = (warning: string): unknown => warnings.push(warning);
  const { inputs, files } = await findInputs(paths, warn, isHistory);
  await refuseHistories(inputs, 'which has no statements or locks to predict from; isowatch check can judge it');
  prepareReportFiles(options, files);
  const adviser = new Adviser();
  for await (const batch of readTraces(inputs, warn)) adviser.add(batch);
  const advice = adviser.finish({ level, ignore });
  for (const warning of warnings) say(`warning: ${warning}`);
  process.stdout.write(options.json ? adviceJson(advice) : adviceText(advice, styleFor(process.stdout)));
  return saveFiles(options, advice, FORMATS) ? exitCodeFor(advice) : EXIT.badInput;
}
