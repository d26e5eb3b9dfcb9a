// Predictions have rules and identities of their own, so that a review never takes one for the alert that would prove it.
import { type Advice, type Prediction, threatens } from '../advise/advice.js';
import type { Kind } from '../findings/finding.js';
import { fixFor } from '../findings/fixes.js';
import type { Level } from '../levels/levels.js';
import * as words from './advice-wording.js';
import { whereabouts } from './example-parts.js';
import { identified, rule, sarifLog } from './report-sarif.js';
import { Repository } from './repository.js';
import { atExample, atProject, message } from './sarif-example.js';
import { oneLine, Style } from './style.js';
import { boundaryText, HOW_TO_IGNORE, ignoreLine } from './wording.js';

const kindRule = (kind: Kind): object =>
  rule(
    `predicted-${kind}`,
    words.predictionTitle({ kind, scope: 'transaction' }),
    'The levels and locks in the trace would allow this anomaly if these statements overlapped. It was not observed.',
    fixFor(kind, 'transaction', [], []),
    'warning',
  );

function result(prediction: Prediction, handle: string, level: Level, repository: Repository, style: Style): object {
  const { kind, scope, status, reason, boundary, violates, allowedBy, instances, example, change, fix } = prediction;
  const placed = atExample(example, repository);
  const steps = prediction.interleaving.map(
    (step, index) =>
      `${index + 1}. ${step.by}: ${oneLine(words.stepText(step))}${step.role ? ` (${words.ROLES[step.role]})` : ''}`,
  );
  return {
    ruleId: `predicted-${kind}`,
    level: threatens(prediction, level) ? 'warning' : 'note',
    message: message(
      `${words.predictionTitle(prediction)}: ${words.outlookOf(prediction, level)}.`,
      words.NOT_SEEN,
      ...(placed ? [] : [`It has no call site in this repository. It would be ${whereabouts(example, style)}.`]),
      ...steps,
      `Boundary ${boundaryText(prediction)}.`,
      change ? `Change: ${words.changeText(change)} ${words.CHECKED}` : `${words.UNCHECKED} ${fix}`,
      ...(status === 'ignored' ? [] : [`To ignore it, ${HOW_TO_IGNORE} ${ignoreLine(prediction)}`]),
    ),
    ...(placed ?? atProject(repository)),
    ...identified(`predicted-${handle}`),
    suppressions:
      status === 'ignored' ? [{ kind: 'external', status: 'accepted', ...(reason && { justification: reason }) }] : [],
    properties: { status, scope, boundary, violates, allowedBy, instances },
  };
}

/** Paths are relative to the checkout that `folder` is in. */
export function adviceSarif(advice: Advice, folder = process.cwd()): string {
  const { level, predictions, observed, limits } = advice;
  const [repository, style] = [new Repository(folder), new Style({ folder })];
  const handles = words.predictionHandles(predictions);
  return sarifLog(advice, repository, {
    rules: [...new Set(predictions.map(({ kind }) => kind))].sort().map(kindRule),
    results: predictions.map((prediction, index) => result(prediction, handles[index]!, level, repository, style)),
    properties: { level, transactions: observed },
    notes: limits,
  });
}
