import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { afterAll } from 'vitest';

export const ROOT = resolve(__dirname, '../..');
export const CLI = join(ROOT, 'dist/src/cli/main.js');
/** A flag for Node. Optimizing PostgreSQL's parser costs more than a short program's whole work. */
export const QUICK_WASM = '--liftoff-only';

export interface RunOptions {
  cwd?: string;
  /** Added to this process's environment. `undefined` removes a variable. */
  env?: NodeJS.ProcessEnv;
}

export interface Finished {
  code: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
}

export interface Started {
  child: ChildProcessWithoutNullStreams;
  finished: Promise<Finished>;
}

/** Node reads extra certificates at every start, which is slow, and only npm talks to anything beyond loopback. */
const unneeded = (command: string): NodeJS.ProcessEnv => (command === 'npm' ? {} : { NODE_EXTRA_CA_CERTS: undefined });

const children: ChildProcessWithoutNullStreams[] = [];
const folders: string[] = [];

/** For a test that talks to the process while it runs. One that outlives the test file is ended. */
export function start(command: string, args: string[], { cwd = ROOT, env }: RunOptions = {}): Started {
  const child = spawn(command, args, {
    cwd,
    env: { ...process.env, FORCE_COLOR: undefined, ...unneeded(command), ...env },
  });
  children.push(child);
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text: string) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text: string) => (output.stderr += text));
  const finished = new Promise<Finished>((done, fail) => {
    child.on('error', fail).on('close', (code, signal) => done({ code, signal, ...output }));
  });
  return { child, finished };
}

/** Runs a command to its end. A non-zero exit is a result, not an error. */
export function run(command: string, args: string[], options?: RunOptions): Promise<Finished> {
  const { child, finished } = start(command, args, options);
  child.stdin.end();
  return finished;
}

/** Runs the built CLI. */
export function isowatch(args: string[], options?: RunOptions): Promise<Finished> {
  return run(process.execPath, [CLI, ...args], options);
}

/** A new folder that holds `files` (path to text). It is removed after the test file. */
export function freshFolder(files: Record<string, string> = {}): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'isowatch-test-')));
  folders.push(folder);
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  }
  return folder;
}

afterAll(() => {
  for (const child of children.splice(0)) child.kill();
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
});
