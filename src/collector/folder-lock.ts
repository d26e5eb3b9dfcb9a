import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeClock } from '../trace/clock.js';
import { InputError } from '../trace/input-error.js';
import { causeOf } from '../trace/printable.js';

/** Names a live process. Where the system tells, its start time keeps a reused id from passing for it. */
function describeProcess(pid: number): string | undefined {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EPERM') return undefined;
  }
  const name = `${pid} ${describeClock().clock}`;
  try {
    const [state, ...fields] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1)!.split(' ');
    return state === 'Z' ? undefined : `${name} ${fields[18]}`;
  } catch {
    return name;
  }
}

/** Where no Redis gives leases, keeps a second `serve` on this host out of a history. Returns the release. */
export function lockFolder(folder: string): () => void {
  const path = join(folder, 'lock');
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    const holder = readFileSync(path, { encoding: 'utf8', flag: 'a+' });
    const pid = Number.parseInt(holder);
    if (pid > 0 && pid !== process.pid && describeProcess(pid) === holder) {
      throw new Error(`process ${pid} is using it; give this one another --store`);
    }
    writeFileSync(path, describeProcess(process.pid)!);
  } catch (error) {
    throw new InputError(causeOf(error), folder);
  }
  return () => rmSync(path, { force: true });
}
