import { statSync, writeFileSync } from 'node:fs';
import { parseLevel } from '../levels/levels.js';
import { robustnessJson } from '../report/robustness-json.js';
import { robustnessText } from '../report/robustness-text.js';
import { refutationsOf } from '../report/robustness-wording.js';
import { PAIRS, type SearchLimits } from '../robustness/answers.js';
import { DEFAULT_LIMITS, type Answer } from '../robustness/decide.js';
import { InterpreterLimit } from '../robustness/language/interpreter.js';
import { ProgramError } from '../robustness/language/program-error.js';
import { QUESTIONS, reportOn, type Question, type RobustnessReport } from '../robustness/report.js';
import { witnessTrace } from '../robustness/witness.js';
import { InputError } from '../trace/input-error.js';
import { causeOf } from '../trace/printable.js';
import { EXIT } from './exit-code.js';
import { readProgram } from './program-file.js';
import { parseMilliseconds } from './quantities.js';
import { say, styleFor } from './terminal.js';

export interface RobustOptions {
  weak?: string;
  strong?: string;
  bound?: string;
  timeout?: string;
  maxStates?: string;
  json?: boolean;
  html?: string;
  saveWitness?: string;
}

const MAX_BOUND = 100;

export function robust(file: string, options: RobustOptions): number {
  try {
    return answer(file, options);
  } catch (error) {
    if (error instanceof InterpreterLimit) throw new InputError(error.message, file);
    if (!(error instanceof ProgramError)) throw error;
    say(error.message);
    process.stderr.write(error.excerpt);
    return EXIT.badInput;
  }
}

function answer(file: string, options: RobustOptions): number {
  const { json, html, saveWitness } = options;
  const picked = pickedQuestion(options);
  const limits = limitsOf(options);
  const program = readProgram(file);
  prepareOutputs(file, [html, saveWitness]);
  // JSON always holds the five pairs.
  const report = reportOn(program, picked ? [picked, ...(json ? PAIRS : [])] : QUESTIONS, limits);
  process.stdout.write(json ? robustnessJson(report) : robustnessText(report, styleFor(process.stdout)));
  if (html !== undefined) {
    const { robustnessHtml }: typeof import('../report/robustness-html.js') = require('../report/robustness-html.js');
    save(html, robustnessHtml(report, file));
  }
  const chosen = picked && report.answers.get(picked);
  if (saveWitness !== undefined) {
    const refutation = chosen ?? refutationsOf(report.answers)[0];
    if (refutation?.verdict === 'no') save(saveWitness, witnessTrace(refutation.witness));
    else say(`there is no witness, so ${saveWitness} is empty`);
  }
  return exitCode(report, chosen);
}

function exitCode({ answers }: RobustnessReport, chosen: Answer | undefined): number {
  if (chosen) return chosen.verdict === 'yes' ? EXIT.clean : chosen.verdict === 'no' ? EXIT.alert : EXIT.inconclusive;
  const cutShort = [...answers.values()].some((each) => each.verdict === 'bounded' && each.outOfBudget);
  return cutShort ? EXIT.inconclusive : EXIT.clean;
}

function pickedQuestion({ weak, strong }: RobustOptions): Question | undefined {
  if (weak === undefined && strong === undefined) return undefined;
  if (weak === undefined) throw new InputError('--strong needs --weak');
  if (strong === undefined) throw new InputError('--weak needs --strong');
  const asked = `${parseLevel(weak)}-${parseLevel(strong)}`;
  const question = QUESTIONS.find((known) => known === asked);
  if (question) return question;
  throw new InputError(`--weak and --strong must name one of the pairs ${QUESTIONS.join(', ')}, not ${asked}`);
}

function limitsOf({ bound, timeout, maxStates }: RobustOptions): SearchLimits {
  const { budget } = DEFAULT_LIMITS;
  return {
    bound: bound === undefined ? DEFAULT_LIMITS.bound : parseCount(bound, '--bound', MAX_BOUND),
    budget: {
      milliseconds: timeout === undefined ? budget.milliseconds : parseMilliseconds(timeout, '--timeout'),
      states: maxStates === undefined ? budget.states : parseCount(maxStates, '--max-states', 1e9),
    },
  };
}

function parseCount(text: string, flag: string, most: number): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most) return Number(text);
  throw new InputError(`${flag} must be a whole number from 1 to ${most}, not ${JSON.stringify(text)}`);
}

/** Empties the outputs before the search, so that a bad path fails early and an old result cannot pass for this one. */
function prepareOutputs(program: string, outputs: (string | undefined)[]): void {
  const taken = new Map([[identity(program), 'it is the program']]);
  for (const output of outputs.filter((each) => each !== undefined)) {
    const clash = taken.get(identity(output));
    if (clash) throw new InputError(`cannot write the file: ${clash}`, output);
    save(output, '');
    taken.set(identity(output), '--html names the same file');
  }
}

function identity(file: string): string {
  try {
    const { dev, ino } = statSync(file, { bigint: true });
    return `${dev}:${ino}`;
  } catch {
    return file;
  }
}

function save(file: string, text: string): void {
  try {
    writeFileSync(file, text);
  } catch (error) {
    throw new InputError(`cannot write the file: ${causeOf(error)}`, file);
  }
}
