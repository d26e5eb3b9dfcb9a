import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseSessionSource } from '../../adapters/http/session-source.js';
import { chooseTarget } from '../collector/publisher-target.js';
import { parseLevel } from '../levels/levels.js';
import { readIgnoreFile } from '../monitor/ignore-file.js';
import { LiveChecker } from '../monitor/live-checker.js';
import { reportJson } from '../report/report-json.js';
import { FolderFollower } from '../trace/folder-follower.js';
import { InputError } from '../trace/input-error.js';
import { causeOf } from '../trace/printable.js';
import { choosePrivacy } from '../trace/secret.js';
import { newRunName, parsePartName, prepareFolder } from '../trace/trace-files.js';
import { runCommand } from './command.js';
import { EXIT, exitCodeFor } from './exit-code.js';
import { prepareReportFiles, saveReportFiles, type ReportFileOptions } from './report-files.js';
import { environmentFor } from './run-environment.js';
import { RunOutput } from './run-output.js';
import { prepareProvoking, type ProvokeOptions } from './run-provoking.js';
import { publishBeside } from './run-publishing.js';
import { startServers, type ServerOptions } from './run-servers.js';
import { say } from './terminal.js';

const POLL_MS = 50;
const BACKLOG_BYTES = 4 << 20;
/** For a temporary folder: small parts, so that what was read is soon removed. */
const SPOOL = { partBytes: 8 << 20, spoolBytes: 256 << 20 };

export interface RunOptions extends ReportFileOptions, ServerOptions, ProvokeOptions {
  level: string;
  trace?: string;
  values: string;
  ignore?: string;
  strict?: boolean;
  units?: 'http';
  session?: string;
  collector?: string;
  json?: boolean;
}

function temporaryFolder(): string {
  try {
    const folder = mkdtempSync(join(resolve(tmpdir()), 'isowatch-'));
    process.on('exit', () => {
      try {
        rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
      } catch (error) {
        say(`warning: ${folder} is left behind: ${causeOf(error)}`);
      }
    });
    return folder;
  } catch (error) {
    throw new InputError(`cannot write traces here: ${causeOf(error)}; name another folder with --trace`, tmpdir());
  }
}

function keptFolder(path: string): string {
  const folder = prepareFolder(path);
  if (readdirSync(folder).some(parsePartName)) {
    say(`warning: ${path} already holds traces; this run leaves them out, but "isowatch check" reads them all`);
  }
  return folder;
}

/** Follows the trace until the command ends, and then as far as it went at that moment. */
async function followDuring(follower: FolderFollower, command: Promise<number>): Promise<number> {
  const polling = setInterval(() => {
    follower.scan();
    follower.read();
  }, POLL_MS);
  const code = await command.finally(() => clearInterval(polling));
  follower.scan();
  while (!follower.read()) await sleep(5);
  follower.finish();
  return code;
}

export async function run(command: string[], options: RunOptions): Promise<number> {
  const level = parseLevel(options.level);
  const ignore = readIgnoreFile(options.ignore);
  const privacy = choosePrivacy(options.values);
  const target = chooseTarget(options, privacy.values);
  const requests = { units: options.units, session: parseSessionSource(options.session) };
  const provoking = options.provoke ? prepareProvoking(options, temporaryFolder) : undefined;
  const spool = options.trace === undefined ? SPOOL : undefined;
  const folder = options.trace === undefined ? temporaryFolder() : keptFolder(options.trace);
  prepareReportFiles(options);

  const checker = new LiveChecker(level, BACKLOG_BYTES, ignore);
  const output = options.json ? undefined : new RunOutput(level);
  checker.findings$.subscribe((finding) => output?.finding(finding));
  const stopServers = await startServers(level, checker, options);
  const publishing = target && publishBeside(checker, target);
  try {
    const prefix = newRunName();
    const follower = new FolderFollower(folder, publishing ?? checker, { prefix, spoolBytes: spool?.spoolBytes });
    const env = environmentFor({
      ...privacy,
      ...requests,
      provoke: provoking?.settings,
      stem: join(folder, prefix),
      partBytes: spool?.partBytes,
    });
    if (output) provoking?.announce();
    const code = await followDuring(follower, runCommand(command, env));
    const [checked] = await Promise.all([checker.close(), publishing?.close()]);
    const report = provoking ? { ...checked, provoked: provoking.tally() } : checked;
    const saved = saveReportFiles(options, report);
    if (output) output.summary(report, options.strict);
    else process.stderr.write(`\n${reportJson(report, 0)}`);
    return code || (saved ? exitCodeFor(report, options.strict) : EXIT.badInput);
  } finally {
    stopServers();
    await publishing?.close();
  }
}
