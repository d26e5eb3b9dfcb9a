import { FORMAT_VERSION } from '../trace/records.js';

/** Changes to how far each input has been stored. `null` forgets an input. */
export type CursorChanges = Map<string, number | null>;

/** What is stored at once: valid trace lines, and the cursors that they move. */
export class Batch {
  readonly lines: string[] = [];
  readonly cursors: CursorChanges = new Map();
  transactions = 0;
  refused = 0;
  firstRefusal: string | undefined;
  lost = 0;
  /** Another collector has stored what came just before, so races with it cannot be seen. */
  followsHole = false;

  get empty(): boolean {
    return this.lines.length + this.cursors.size + this.refused + this.lost === 0 && !this.followsHole;
  }

  refuse(records: number, where: string, why: string): void {
    this.refused += records;
    this.firstRefusal ??= `${where}: ${why}`;
  }

  /** A whole trace that ends in `seal`. Losses come first, so that nothing is judged as if there were none. */
  bytes(seal: object): Buffer {
    const count = this.lost + this.refused;
    const own: object[] = [{ isowatch: FORMAT_VERSION }];
    if (count > 0) own.push({ type: 'dropped', count: Math.min(count, Number.MAX_SAFE_INTEGER) });
    if (this.followsHole) own.push({ type: 'gap', reason: 'outside-window' });
    const lines = own.map((record) => JSON.stringify(record)).concat(this.lines, JSON.stringify(seal), '');
    return Buffer.from(lines.join('\n'));
  }
}
