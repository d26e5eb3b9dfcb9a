// The searches are not trusted: a witness counts only once the monitor's own engine has judged it.
import type { Finding } from '../findings/finding.js';
import { breaks } from '../findings/report.js';
import type { Level } from '../levels/levels.js';
import { Checker } from '../pipeline/checker.js';
import { TraceDecoder } from '../trace/trace-decoder.js';
import type { Witness } from './answers.js';

/** The witness in the core trace format, which `check` replays. */
export function witnessTrace({ transactions }: Witness): string {
  const records = transactions.map(({ process, call, operations }, at) => ({
    id: `t${at + 1}`,
    session: process,
    name: call,
    ops: operations.map(({ kind, cell, version, value }) => ({ [kind]: cell, version, value })),
  }));
  return [{ isowatch: 1 }, ...records].map((record) => `${JSON.stringify(record)}\n`).join('');
}

/** The finding that the engine makes of the witness. Throws unless `weak` holds and `strong` is violated. */
export function confirm(witness: Witness, weak: Level, strong: Level): Finding {
  const decoder = new TraceDecoder('witness');
  const checker = new Checker({ level: strong });
  checker.step([...decoder.push(Buffer.from(witnessTrace(witness))), ...decoder.end()], true);
  const { levels, findings } = checker.report();
  const finding = findings.find((each) => breaks(each, strong));
  if (finding && levels[weak] === 'holds') return finding;
  throw new Error(`the checker rejects a witness: ${weak} ${levels[weak]}, ${strong} ${levels[strong]}`);
}

/** The calls of each process, as in `a: Pay(1); Pay(2)`. */
export function clientOf({ transactions }: Witness): string[] {
  const processes = new Map<string, string[]>();
  for (const { process, call } of transactions) processes.set(process, [...(processes.get(process) ?? []), call]);
  return [...processes].map(([process, calls]) => `${process}: ${calls.join('; ')}`);
}
