// What is known of a history up to one position in its store. It outlives the traces that it came from.
import { open, readFile, rename } from 'node:fs/promises';
import { join } from 'node:path';
import type { Report } from '../findings/report.js';
import { causeOf } from '../trace/printable.js';
import type { Position } from './segments.js';

const FILE = 'checkpoint.json';
const START: Position = { segment: 0, offset: 0 };

export interface Checkpoint {
  version: 1;
  position: Position;
  /** Earlier positions, oldest first. Replaying from the first refills the checker's window. */
  marks: Position[];
  cursors: [string, number][];
  /** The checker had stopped waiting for late records. */
  settled: boolean;
  report?: Report;
}

export const FIRST_CHECKPOINT: Checkpoint = {
  version: 1,
  position: START,
  marks: [START],
  cursors: [],
  settled: false,
};

const isPosition = (value?: Position): boolean => Number.isInteger(value?.segment) && Number.isInteger(value?.offset);

const isSound = ({ version, position, marks, cursors, report }: Checkpoint): boolean =>
  version === 1 &&
  [position, marks[0], ...marks].every(isPosition) &&
  cursors.every(Array.isArray) &&
  (report === undefined || (Array.isArray(report.findings) && Array.isArray(report.coverage.gaps)));

export async function loadCheckpoint(folder: string, warn: (message: string) => void): Promise<Checkpoint> {
  const path = join(folder, FILE);
  const text = await readFile(path, 'utf8').catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT') throw error;
  });
  if (text === undefined) return FIRST_CHECKPOINT;
  try {
    const checkpoint: Checkpoint = JSON.parse(text);
    if (!isSound(checkpoint)) throw new Error('unknown format');
    return checkpoint;
  } catch (error) {
    const cause = error instanceof SyntaxError ? 'not valid JSON' : causeOf(error);
    warn(`${path} is damaged (${cause}); checking the stored traces afresh`);
    return FIRST_CHECKPOINT;
  }
}

export async function saveCheckpoint(folder: string, checkpoint: Checkpoint): Promise<void> {
  const draft = join(folder, `.${FILE}`);
  const file = await open(draft, 'w');
  try {
    await file.writeFile(JSON.stringify(checkpoint));
    await file.datasync();
  } finally {
    await file.close();
  }
  await rename(draft, join(folder, FILE));
}
