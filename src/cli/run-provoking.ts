// The side of `--provoke` that stays in `run`: its options, the predictions, and what is said afterwards.
import { randomInt } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Provoked, Report } from '../findings/report.js';
import type { Style } from '../report/style.js';
import { isFields } from '../trace/fields.js';
import { InputError } from '../trace/input-error.js';
import { causeOf } from '../trace/printable.js';
import {
  GUIDES_FILE,
  TALLY,
  TALLY_FILE,
  type Guide,
  type Named,
  type ProvokeSettings,
} from '../trace/provoke-settings.js';
import type { CallSite } from '../trace/records.js';
import { parseDelay } from './quantities.js';
import { say } from './terminal.js';

const DEFAULT_DELAY = '100ms';
const LONGEST_DELAY_MS = 60_000;
const NOT_ADVICE = 'this is not the output of "isowatch advise --json"';

export interface ProvokeOptions {
  provoke?: boolean;
  provokeDelay?: string;
  seed?: string;
  predictions?: string;
}

interface Provoking {
  settings: ProvokeSettings;
  announce(): void;
  tally(): Provoked;
}

function parseSeed(text: string | undefined): number {
  if (text === undefined) return randomInt(1e9);
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InputError(`--seed must be a whole number of at most 15 digits, not ${JSON.stringify(text)}`);
}

function namedIn(statement: unknown): Named | undefined {
  if (!isFields(statement) || typeof statement.text !== 'string') return undefined;
  const { text: sql, site } = statement;
  return { sql, site: isFields(site) ? (site as unknown as CallSite) : undefined };
}

function readGuides(path: string): Guide[] {
  let advice: unknown;
  try {
    advice = JSON.parse(readFileSync(path, 'utf8'));
  } catch (error) {
    throw new InputError(error instanceof SyntaxError ? `${NOT_ADVICE}: it is not JSON` : causeOf(error), path);
  }
  if (!isFields(advice) || !Array.isArray(advice.predictions))
    throw new InputError(`${NOT_ADVICE}: it has no list of predictions`, path);
  return advice.predictions.flatMap((prediction: unknown, place) => {
    const { window, status } = isFields(prediction) ? prediction : { window: undefined, status: undefined };
    const [read, write] = isFields(window) ? [namedIn(window.read), namedIn(window.write)] : [];
    if (!read || !write) throw new InputError(`${NOT_ADVICE}: prediction ${place + 1} has no window`, path);
    return status === 'ignored' ? [] : [{ read, write }];
  });
}

function tallyIn(folder: string): (event: keyof typeof TALLY) => number {
  let events = '';
  try {
    events = readFileSync(join(folder, TALLY_FILE), 'latin1');
  } catch {
    // No process came to a hold.
  }
  return (event) => events.split(TALLY[event]).length - 1;
}

export function prepareProvoking(options: ProvokeOptions, newFolder: () => string): Provoking {
  const delay = parseDelay(options.provokeDelay ?? DEFAULT_DELAY, '--provoke-delay');
  if (delay > LONGEST_DELAY_MS) throw new InputError('--provoke-delay must be 60s or less');
  const seed = parseSeed(options.seed);
  const guides = options.predictions === undefined ? undefined : readGuides(options.predictions);
  const folder = newFolder();
  if (guides) writeFileSync(join(folder, GUIDES_FILE), JSON.stringify(guides));
  return {
    settings: { delay, seed, folder, guided: guides !== undefined },
    announce() {
      say(`provoking races with holds of up to ${delay} ms; --seed ${seed} repeats them`);
      if (guides?.length === 0) say(`warning: ${options.predictions} predicts nothing, so nothing will be held`);
    },
    tally() {
      const count = tallyIn(folder);
      const skipped = { lock: count('lock'), timeout: count('timeout'), budget: count('budget') };
      return { seed, delay, predictions: guides?.length, holds: count('held'), overlaps: count('met'), skipped };
    },
  };
}

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

export function provokedNote({ provoked }: Report, style: Style): string {
  if (!provoked) return '';
  const { seed, delay, predictions, holds, overlaps, skipped } = provoked;
  const guided = predictions === undefined ? '' : `, guided by ${counted(predictions, 'prediction')}`;
  const causes = [
    skipped.lock && `${skipped.lock} under a lock`,
    skipped.timeout && `${skipped.timeout} on a pg client with a timeout`,
    skipped.budget && `${skipped.budget} over the limits on holds`,
  ].filter(Boolean);
  const sentences = [
    `This run was provoked (--seed ${seed}${guided}): ${counted(holds, 'hold')} of up to ${delay} ms,`,
    `${overlaps} ended early by a rival.`,
    ...(causes.length > 0 ? [`Not held: ${causes.join(', ')}.`] : []),
  ];
  return `\n${style.wrap('', sentences.join(' ')).join('\n')}\n`;
}
