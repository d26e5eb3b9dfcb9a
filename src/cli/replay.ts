// Checks recorded traces, however long they are.
import { from, lastValueFrom } from 'rxjs';
import type { Report } from '../findings/report.js';
import { checkHistory, type CheckOptions } from '../pipeline/check-history.js';
import type { TraceEvent } from '../trace/events.js';

export async function replay(batches: AsyncIterable<TraceEvent[]>, options: CheckOptions): Promise<Report> {
  return (await lastValueFrom(from(batches).pipe(checkHistory(options)))).report();
}
