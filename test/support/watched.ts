import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import type { Finding, Report } from '../../src/index.js';
import { type Finished, freshFolder, isowatch, QUICK_WASM, run, type RunOptions } from './process.js';

export interface Watched extends Finished {
  report: Report;
  /** The folder of trace files, and all their text. */
  traces: string;
  trace: string;
}

/** Runs Node under `isowatch run`. */
export async function watched(args: string[], flags: string[] = [], options?: RunOptions): Promise<Watched> {
  const folder = freshFolder();
  const [traces, report] = [join(folder, 'traces'), join(folder, 'report.json')];
  const command = ['run', '--trace', traces, '--report', report, ...flags, '--', process.execPath, QUICK_WASM, ...args];
  const finished = await isowatch(command, options);
  const trace = readdirSync(traces).map((file) => readFileSync(join(traces, file), 'utf8'));
  return { ...finished, report: JSON.parse(readFileSync(report, 'utf8')), traces, trace: trace.join('') };
}

/**
 * Runs a program that prints JSON, with and without the monitor, and requires the same output.
 * `setUp` gives each run its arguments, such as a database of its own.
 */
export async function watchedAndPlain<Results>(
  setUp: () => Promise<string[]>,
  flags?: string[],
  options?: RunOptions,
): Promise<Watched & { results: Results }> {
  const plain = await run(process.execPath, await setUp(), options);
  expect(plain.code, plain.stderr).toBe(0);
  const seen = await watched(await setUp(), flags, options);
  expect(seen.stdout, seen.stderr).toBe(plain.stdout);
  return { ...seen, results: JSON.parse(seen.stdout) };
}

/** `file:line` of the line that ends in `// @mark`. */
export function markedLine(file: string, mark: string): string {
  const index = readFileSync(file, 'utf8')
    .split('\n')
    .findIndex((line) => line.endsWith(`// @${mark}`));
  if (index < 0) throw new Error(`${file} has no line marked @${mark}`);
  return `${file}:${index + 1}`;
}

/** `file:line` of the stale read, and of the write that it missed, for each rw edge. */
export const staleReads = ({ example }: Finding): string[][] =>
  example.edges
    .filter(({ type }) => type === 'rw')
    .map((edge) => [edge.fromStatement, edge.toStatement].map((end) => `${end?.site?.file}:${end?.site?.line}`));

/** Each finding as `status kind in scope ×count`. */
export const summary = ({ findings }: Report): string[] =>
  findings.map(({ status, kind, scope, count }) => `${status} ${kind} in ${scope} ×${count}`).toSorted();
