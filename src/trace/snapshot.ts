/** PostgreSQL's `xmin:xmax:xip,…`: it shows the transactions below `xmax` that were not running. */
export interface Snapshot {
  xmax: number;
  running: readonly number[];
}

const NONE_RUNNING: readonly number[] = [];
/** Neighbouring reads tend to have the same snapshot, and can share it. */
let latest: { text?: string; snapshot?: Snapshot } = {};

/** Other text proves nothing. */
export function parseSnapshot(text: string | undefined): Snapshot | undefined {
  if (text === latest.text) return latest.snapshot;
  const match = text === undefined ? null : /^\d+:(\d+):([\d,]*)$/.exec(text);
  if (!match) return undefined;
  const snapshot = { xmax: Number(match[1]), running: match[2] ? match[2].split(',').map(Number) : NONE_RUNNING };
  latest = { text, snapshot };
  return snapshot;
}

/** `undefined` when either is not known. */
export const shows = (snapshot: Snapshot | undefined, xid: number | undefined): boolean | undefined =>
  snapshot && xid !== undefined ? xid < snapshot.xmax && !snapshot.running.includes(xid) : undefined;
