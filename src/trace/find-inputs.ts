import { isStandardInput, openInput, type Input } from './open-input.js';
import { findTraceFiles } from './trace-files.js';

export interface FoundInputs {
  /** In the order in which to read them. */
  inputs: Input[];
  /** Every path that was found, for `prepareReportFiles`. */
  files: string[];
}

/** What the paths on a command line stand for. It warns if that is nothing. */
export async function findInputs(paths: string[], warn: (message: string) => void): Promise<FoundInputs> {
  const files = [
    ...findTraceFiles(paths.filter((path) => !isStandardInput(path))),
    ...paths.filter(isStandardInput).slice(0, 1),
  ];
  if (files.length === 0) warn(`no .jsonl or .ndjson files in ${paths.join(', ')}`);
  return { inputs: files.map(openInput), files };
}
