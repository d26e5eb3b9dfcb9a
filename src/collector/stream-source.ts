// Moves one history from its stream to the store. An entry is acknowledged, and trimmed, only once it is on the disk.
import { countLines, LineSplitter } from '../trace/line-splitter.js';
import { causeOf } from '../trace/printable.js';
import { Batch } from './batch.js';
import type { History } from './history.js';
import { Intake } from './intake.js';
import type { Lease } from './leases.js';
import { pause } from './pause.js';
import { LARGEST_ENTRY_BYTES, streamKey, type Entry } from './protocol.js';
import { RedisConnection } from './redis-connection.js';
import { Trouble, type Say } from './trouble.js';

/** Whoever holds the lease reads as the same consumer, and so inherits what the last holder left unacknowledged. */
const [GROUP, CONSUMER] = ['isowatch', 'collector'];
const BLOCK_MS = 1000;
const PATIENCE_MS = 30_000;
const RETRY_MS = 250;
const READ_BYTES = 512 << 10;
const MOST_ENTRIES = 128;
const MOST_PUBLISHERS = 10_000;

// Cursors: each publisher's next `seq`, the latest entries that have no publisher, and two counts of lost entries.
const [PUBLISHER, ANONYMOUS, JUMPED, TRIMMED] = ['publisher ', 'entry ', 'jumped', 'trimmed'];

const JOIN = `
local made = redis.pcall('XGROUP', 'CREATE', KEYS[1], '${GROUP}', '0', 'MKSTREAM')
if made.err and not string.find(made.err, 'BUSYGROUP') then return made end
return redis.call('HGETALL', KEYS[2])`;

/** Returns the server's time in milliseconds, and how many entries have ever left the stream unacknowledged. */
const ACKNOWLEDGE = `
if redis.call('GET', KEYS[3]) ~= ARGV[1] then return redis.error_reply('ERR the lease has passed to another') end
local ids = cjson.decode(ARGV[2])
for _, change in ipairs(cjson.decode(ARGV[3])) do
  if change[2] then redis.call('HSET', KEYS[2], change[1], change[2]) else redis.call('HDEL', KEYS[2], change[1]) end
end
local done = redis.call('HINCRBY', KEYS[2], 'acknowledged', redis.call('XACK', KEYS[1], '${GROUP}', unpack(ids)))
redis.call('XTRIM', KEYS[1], 'MINID', ARGV[4])
local list, info, time = redis.call('XINFO', 'STREAM', KEYS[1]), {}, redis.call('TIME')
for i = 1, #list, 2 do info[list[i]] = list[i + 1] end
return { time[1] * 1000 + time[2] / 1000, info['entries-added'] - info['length'] - done }`;

/** An entry has no fields if it was trimmed while unacknowledged. */
type RawEntry = [id: Buffer, fields: Buffer[] | null];

function field(fields: Buffer[], name: keyof Entry): Buffer | undefined {
  const at = fields.findIndex((each, index) => index % 2 === 0 && each.length < 16 && each.toString() === name);
  return at < 0 ? undefined : fields[at + 1];
}

function natural(bytes: Buffer | undefined): number | undefined {
  const text = bytes?.toString('latin1', 0, 16) ?? '';
  return /^\d{1,15}$/.test(text) ? Number(text) : undefined;
}

export class StreamSource {
  readonly #history: History;
  readonly #lease: Lease;
  readonly #stream: string;
  /** The cursors again, for a successor that has another store. */
  readonly #cursorsKey: string;
  readonly #redis: RedisConnection;
  readonly #trouble: Trouble;
  #count = 8;
  #trimmed = 0;
  /** Redis may lack some of the store's cursors. */
  #sharedAll = false;

  constructor(history: History, lease: Lease, url: string, say: Say) {
    this.#history = history;
    this.#lease = lease;
    this.#stream = streamKey(lease.history);
    this.#cursorsKey = `isowatch:cursors:${lease.history}`;
    this.#redis = new RedisConnection(url, PATIENCE_MS);
    this.#trouble = new Trouble(say, `reading ${this.#stream} again`);
  }

  async run(): Promise<void> {
    const { signal } = this.#lease;
    signal.addEventListener('abort', () => this.#redis.close());
    for (; !signal.aborted; await pause(RETRY_MS, signal)) {
      if (!this.#lease.valid) continue;
      try {
        await this.#join();
        while (!signal.aborted && this.#lease.valid) await this.#step();
      } catch (error) {
        if (!signal.aborted) this.#trouble.begin(`cannot read ${this.#stream}: ${causeOf(error)}`);
      }
    }
    this.#redis.close();
  }

  async #join(): Promise<void> {
    const shared = await this.#redis.script<Buffer[]>(JOIN, [this.#stream, this.#cursorsKey], []);
    const batch = new Batch();
    for (let at = 0; at < shared.length; at += 2) {
      const [name, cursor] = [String(shared[at]), natural(shared[at + 1]) ?? 0];
      if (name === 'acknowledged' || cursor <= this.#cursor(name, batch)) continue;
      batch.cursors.set(name, cursor);
      batch.followsHole = true;
    }
    this.#sharedAll = false;
    this.#trimmed = 0;
    await this.#history.store(batch);
  }

  async #step(): Promise<void> {
    const entries = await this.#read();
    this.#trouble.end();
    if (entries.length === 0) this.#history.inputLagSeconds = 0;
    const batch = this.#batchOf(entries);
    if (!(await this.#history.store(batch)) || entries.length === 0) return;
    await this.#acknowledge(entries, batch);
    const bytes = entries.reduce((sum, [, fields]) => sum + (field(fields ?? [], 'data')?.length ?? 0), 1);
    this.#count = Math.min(MOST_ENTRIES, Math.ceil((READ_BYTES * entries.length) / bytes));
  }

  /** The oldest entries that are not acknowledged. */
  async #read(): Promise<RawEntry[]> {
    const read = async (from: string, count: number): Promise<RawEntry[]> => {
      const options = ['COUNT', count, 'BLOCK', BLOCK_MS, 'STREAMS', this.#stream, from];
      const reply = await this.#redis.send<[[Buffer, RawEntry[]]] | null>(
        'XREADGROUP',
        'GROUP',
        GROUP,
        CONSUMER,
        ...options,
      );
      return reply?.[0][1] ?? [];
    };
    const pending = async (): Promise<number> => (await this.#redis.send<[number]>('XPENDING', this.#stream, GROUP))[0];
    if ((await pending()) === 0) {
      const fresh = await read('>', this.#count);
      // More are pending if a collector whose lease ran out was still waiting for entries, and got some.
      if ((await pending()) === fresh.length) return fresh;
    }
    return read('0', MOST_ENTRIES);
  }

  #cursor(name: string, batch: Batch): number {
    return batch.cursors.get(name) ?? this.#history.cursors.get(name) ?? 0;
  }

  #batchOf(entries: RawEntry[]): Batch {
    const batch = new Batch();
    // A jump in `seq` and the stream's own count tell of the same lost entries, and either can be the first to.
    const lost = (): number => Math.max(this.#cursor(JUMPED, batch), this.#cursor(TRIMMED, batch));
    const lostBefore = lost();
    if (this.#trimmed > this.#cursor(TRIMMED, batch)) batch.cursors.set(TRIMMED, this.#trimmed);
    if (entries.length > 0) this.#forgetOldCursors(entries, batch);
    for (const [id, fields] of entries) {
      // It may be stored already, but if not, no later entry need ever tell.
      if (!fields) batch.cursors.set(TRIMMED, this.#cursor(TRIMMED, batch) + 1);
      else if (this.#isNew(String(id), fields, batch)) this.#take(String(id), fields, batch);
    }
    batch.lost += lost() - lostBefore;
    return batch;
  }

  #forgetOldCursors(entries: RawEntry[], batch: Batch): void {
    const { cursors } = this.#history;
    const current = new Set(entries.map(([id]) => ANONYMOUS + id));
    let excess = cursors.size - MOST_PUBLISHERS;
    for (const name of cursors.keys()) {
      const old = name.startsWith(PUBLISHER) ? excess-- > 0 : name.startsWith(ANONYMOUS) && !current.has(name);
      if (old) batch.cursors.set(name, null);
    }
  }

  #isNew(id: string, fields: Buffer[], batch: Batch): boolean {
    const [source, numbered] = [field(fields, 'source'), natural(field(fields, 'seq'))];
    const published = source !== undefined && source.length <= 256 && numbered !== undefined;
    const [name, seq] = published ? [PUBLISHER + source, numbered] : [ANONYMOUS + id, 0];
    const expected = this.#cursor(name, batch);
    if (seq < expected) return false;
    if (seq > expected) batch.cursors.set(JUMPED, this.#cursor(JUMPED, batch) + seq - expected);
    batch.cursors.set(name, seq + 1);
    return true;
  }

  #take(id: string, fields: Buffer[], batch: Batch): void {
    const where = `${this.#stream} entry ${id}`;
    const data = field(fields, 'data');
    if (!data || data.length > LARGEST_ENTRY_BYTES) {
      const records = natural(field(fields, 'records')) || (data && countLines(data) - 1) || 1;
      const why = data ? `it is larger than ${LARGEST_ENTRY_BYTES >> 20} MiB` : 'it has no "data" field';
      return batch.refuse(Math.max(1, records), where, why);
    }
    const lines = new LineSplitter();
    new Intake(where, this.#history.repeats).add([...lines.push(data), lines.end() ?? ''], batch);
  }

  async #acknowledge(entries: RawEntry[], batch: Batch): Promise<void> {
    const ids = entries.map(([id]) => String(id));
    const [ms, sequence] = ids.at(-1)!.split('-') as [string, string];
    const changes = [...batch.cursors, ...(this.#sharedAll ? [] : this.#history.cursors)]
      .filter(([name]) => name.startsWith(PUBLISHER) || name === JUMPED || name === TRIMMED)
      .map(([name, cursor]) => (cursor === null ? [name] : [name, String(cursor)]));
    const [now, trimmed] = await this.#redis.script<[number, number]>(
      ACKNOWLEDGE,
      [this.#stream, this.#cursorsKey, this.#lease.key],
      [this.#lease.holder, JSON.stringify(ids), JSON.stringify(changes), `${ms}-${BigInt(sequence) + 1n}`],
    );
    this.#sharedAll = true;
    this.#trimmed = trimmed;
    this.#history.inputLagSeconds = Math.max(0, now - Number(ms)) / 1000;
  }
}
