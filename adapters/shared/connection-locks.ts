import type { LockRecord } from '../../src/trace/records.js';
import type { Call, CapturedTransaction } from './captured.js';
import { nextId, openUnitOf } from './context.js';

/** What a statement did to one lock. Its name is still in clear. */
export type LockChange = Pick<LockRecord, 'action' | 'name' | 'target' | 'table' | 'mode' | 'until'>;

export const tableLock = (table: string, mode: LockChange['mode'], until: LockChange['until']): LockChange => ({
  action: 'acquire',
  name: `table ${table}`,
  target: 'table',
  table,
  mode,
  until,
});

/** Reports the named locks and table locks of one connection. */
export class ConnectionLocks {
  #id: string | undefined;
  /** It has locked tables until further notice. */
  holdsTables = false;

  changed(changes: LockChange[], sql: string, time: number, call: Call, within: CapturedTransaction | undefined): void {
    for (const change of changes) {
      if (change.target === 'table' && change.until === 'release') this.holdsTables = change.action === 'acquire';
      const { site, context } = call.origin;
      const unit = (within?.unit ?? openUnitOf(context))?.id;
      const connection = (this.#id ??= nextId());
      for (const observer of call.observers)
        observer.lock({ type: 'lock', ...change, time, sql, site, connection, transaction: within?.id, unit });
    }
  }
}
