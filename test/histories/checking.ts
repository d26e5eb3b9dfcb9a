import { readHistory } from '../../src/histories/formats/read-history.js';
import { type HistoryCheck, reportOn } from '../../src/histories/report.js';
import type { Input } from '../../src/trace/open-input.js';

export const inputOf = (text: string, size = 1 << 16): Input => ({
  name: 'h',
  head: async () => text.slice(0, 1 << 16),
  async *chunks() {
    const bytes = Buffer.from(text);
    for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
  },
});

export const check = async (text: string, options: Partial<HistoryCheck> = {}) =>
  reportOn((await readHistory([inputOf(text)]))!, { level: 'ser', ...options });

/** Each is `type process micro-operations`, or only the micro-operations of an `ok` in a process of its own. */
export const edn = (...records: string[]) =>
  records
    .map((record, index) => {
      const [, type = 'ok', worker = 100 + index, ops] = /^(?:(\w+) (\d+) )?(.*)$/.exec(record)!;
      return `{:index ${index}, :type :${type}, :process ${worker}, :value [${ops}]}\n`;
    })
    .join('');

/** Seeded integers below a bound. */
export function randomFrom(seed: number) {
  return (bound: number) => {
    seed = (seed + 0x6d2b79f5) | 0;
    let bits = Math.imul(seed ^ (seed >>> 15), seed | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) % bound;
  };
}
