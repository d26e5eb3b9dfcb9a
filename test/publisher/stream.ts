import { createClient } from '@redis/client';
import { expect, onTestFinished } from 'vitest';
import { freePort } from '../../scripts/servers/sandbox.mjs';
import { startServer } from '../../scripts/servers/start.mjs';
import { streamKey, type Entry } from '../../src/collector/protocol.js';
import { TraceDecoder } from '../../src/trace/trace-decoder.js';

export const PASSWORD = 'not-for-printing';
export const PATIENT = { timeout: 30_000, interval: 20 };

/** A Redis for one test. It is not yet started, and it comes back on the same port, empty. */
export async function ownRedis() {
  const port = await freePort();
  const url = `redis://:${PASSWORD}@127.0.0.1:${port}`;
  let server: Awaited<ReturnType<typeof startServer>> | undefined;
  let pid = 0;

  async function call<Reply>(...command: string[]) {
    const client = await createClient({ url, socket: { reconnectStrategy: false } }).connect();
    return client.sendCommand<Reply>(command).finally(() => client.destroy());
  }

  const redis = {
    url,
    call,
    async start() {
      server = await startServer('redis', { password: PASSWORD, port });
      pid = Number(/process_id:(\d+)/.exec(await call<string>('INFO', 'server'))?.[1]);
      return redis;
    },
    kill: async () => server?.stop(),
    pause: () => process.kill(pid, 'SIGSTOP'),
    resume: () => process.kill(pid, 'SIGCONT'),
    async entries(history = 'default') {
      const rows = await call<[string, string[]][]>('XRANGE', streamKey(history), '-', '+');
      const pairs = (flat: string[]) => flat.flatMap((name, at) => (at % 2 ? [] : [[name, flat[at + 1]]]));
      return rows.map(([, flat]) => Object.fromEntries(pairs(flat)) as Entry);
    },
    read: async (history?: string) => digest(await redis.entries(history)),
  };
  onTestFinished(redis.kill);
  return redis;
}

/** Reads entries as a collector does. Each is decoded alone and strictly, and no source may skip a number. */
export function digest(entries: Entry[]) {
  const result = { ids: [] as string[], dropped: 0, records: 0, repeats: 0, ended: 0, text: '' };
  const next = new Map<string, number>();
  for (const { source, seq, records, data } of entries) {
    if (Number(seq) < (next.get(source) ?? 0)) {
      result.repeats++;
      continue;
    }
    expect(Number(seq)).toBe(next.get(source) ?? Number(seq));
    next.set(source, Number(seq) + 1);
    result.records += Number(records);
    result.text += data;
    const events = new TraceDecoder('entry').push(Buffer.from(data));
    expect(events[0]).toMatchObject({ type: 'begin', source: { id: source } });
    for (const event of events) {
      if (event.type === 'transaction') result.ids.push(event.id);
      if (event.type === 'dropped') result.dropped += event.count;
      if (event.type === 'end') result.ended++;
    }
  }
  return result;
}
