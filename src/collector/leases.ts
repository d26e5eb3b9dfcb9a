// Shares the histories out among the live collectors, one collector to a history.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { causeOf } from '../trace/printable.js';
import type { Tenure } from './history.js';
import { pause } from './pause.js';
import { HISTORIES_KEY, isHistoryName, type CollectorAddress } from './protocol.js';
import { RedisConnection } from './redis-connection.js';
import { Trouble, type Say } from './trouble.js';

const COLLECTORS_KEY = 'isowatch:collectors';
/** Each has a thread and a window of its own. */
const MOST_HISTORIES = 64;
const ROUND_MS = 250;

/** Says that this collector lives, and returns what the other live ones said. Only the server's clock is read. */
const ANNOUNCE = `
local now, others, all = redis.call('TIME'), {}, redis.call('HGETALL', KEYS[1])
now = now[1] * 1000 + math.floor(now[2] / 1000)
for i = 1, #all, 2 do
  local expiry, said = string.match(all[i + 1], '^(%d+) (.*)$')
  if not expiry or tonumber(expiry) < now then redis.call('HDEL', KEYS[1], all[i])
  elseif all[i] ~= ARGV[1] then table.insert(others, said) end
end
redis.call('HSET', KEYS[1], ARGV[1], string.format('%.0f %s', now + ARGV[2], ARGV[3]))
return others`;
const REGISTER = `for _, name in ipairs(ARGV) do redis.call('SADD', KEYS[1], name) end`;
const TAKE = `return redis.call('SET', KEYS[1], ARGV[1], 'NX', 'PX', ARGV[2]) and 1 or 0`;
const RENEW = `return redis.call('GET', KEYS[1]) == ARGV[1] and redis.call('PEXPIRE', KEYS[1], ARGV[2]) or 0`;
const RELEASE = `return redis.call('GET', KEYS[1]) == ARGV[1] and redis.call('DEL', KEYS[1]) or 0`;

export interface LeaseSettings {
  address: CollectorAddress;
  leaseMs: number;
  /** Take no histories but these. */
  only?: string[];
  /** Never take this one. */
  except?: string;
  /** Histories to list in a Redis that has forgotten them. */
  known: string[];
  say: Say;
}

/** What a collector tells the others. */
interface Announcement extends Pick<LeaseSettings, 'only' | 'except'> {
  load: number;
}

const accepts = ({ only, except }: Omit<Announcement, 'load'>, history: string): boolean =>
  history !== except && (only?.includes(history) ?? true);

export class Lease implements Tenure {
  readonly history: string;
  readonly key: string;
  readonly holder = randomUUID();
  /** On this process's clock, and counted from before the request, so never later than the server's. */
  expiry = 0;
  readonly #ending = new AbortController();

  constructor(history: string) {
    this.history = history;
    this.key = `isowatch:lease:${history}`;
  }

  get signal(): AbortSignal {
    return this.#ending.signal;
  }

  get valid(): boolean {
    return performance.now() < this.expiry;
  }

  end(): void {
    this.#ending.abort();
  }
}

export class Leases {
  readonly #id = randomUUID();
  readonly #settings: LeaseSettings;
  readonly #work: (lease: Lease) => Promise<void>;
  readonly #redis: RedisConnection;
  readonly #outage: Trouble;
  readonly #crowding: Trouble;
  readonly #held = new Map<string, Lease>();
  readonly #known: Set<string>;
  #up = false;

  /** `work` must end soon after the lease's signal, and never reject. */
  constructor(settings: LeaseSettings, work: (lease: Lease) => Promise<void>) {
    this.#settings = settings;
    this.#work = work;
    this.#known = new Set(settings.known.filter((history) => accepts(settings, history)));
    this.#redis = new RedisConnection(settings.address.url, settings.leaseMs);
    this.#outage = new Trouble(settings.say, `${settings.address.shown} is back`);
    this.#crowding = new Trouble(settings.say, 'this collector has room for more histories');
  }

  get redisUp(): boolean {
    return this.#up;
  }

  async run(signal: AbortSignal): Promise<void> {
    const roundMs = Math.min(ROUND_MS, this.#settings.leaseMs / 5);
    for (; !signal.aborted; await pause(roundMs, signal)) {
      try {
        await this.#renew();
        if (!this.#up) await this.#redis.script(REGISTER, [HISTORIES_KEY], [...this.#known]);
        await this.#balance();
        this.#up = true;
        this.#outage.end();
      } catch (error) {
        this.#up = false;
        this.#outage.begin(`cannot use ${this.#settings.address.shown}: ${causeOf(error)}; trying again`);
      }
    }
    for (const lease of this.#held.values()) lease.end();
    while (this.#held.size > 0) await sleep(10);
    if (this.#up) await this.#redis.send('HDEL', COLLECTORS_KEY, this.#id).catch(() => {});
    this.#redis.close();
  }

  async #claim(script: string, lease: Lease): Promise<boolean> {
    const { leaseMs } = this.#settings;
    const expiry = performance.now() + leaseMs;
    const granted = (await this.#redis.script<number>(script, [lease.key], [lease.holder, leaseMs])) === 1;
    lease.expiry = granted ? expiry : 0;
    return granted;
  }

  async #renew(): Promise<void> {
    for (const lease of this.#held.values()) {
      if ((await this.#claim(RENEW, lease)) || lease.signal.aborted) continue;
      this.#settings.say(`warning: the lease on history ${lease.history} ran out`);
      lease.end();
    }
  }

  /** A free history goes to a collector with the least load, and one with two more than another gives one up. */
  async #balance(): Promise<void> {
    const { only, except, leaseMs, say } = this.#settings;
    const load = (): number => [...this.#held.values()].filter(({ signal }) => !signal.aborted).length;
    const own: Announcement = { load: load(), only, except };
    const said = await this.#redis.script<Buffer[]>(
      ANNOUNCE,
      [COLLECTORS_KEY],
      [this.#id, leaseMs, JSON.stringify(own)],
    );
    const others = said.map((each): Announcement => JSON.parse(String(each)));
    const leastLoad = (history: string): number =>
      Math.min(...others.filter((other) => accepts(other, history)).map((other) => other.load));

    const spare = [...this.#held.values()].findLast(({ history }) => leastLoad(history) < load() - 1);
    if (spare && load() === this.#held.size) {
      say(`handing history ${spare.history} to another collector`);
      spare.end();
    }
    const listed = only ?? (await this.#redis.send<Buffer[]>('SMEMBERS', HISTORIES_KEY)).map(String).sort();
    const wanted = listed.filter((name) => isHistoryName(name) && accepts(own, name) && !this.#held.has(name));
    for (const history of wanted) {
      if (load() < MOST_HISTORIES && load() <= leastLoad(history)) await this.#take(new Lease(history));
    }
    if (load() < MOST_HISTORIES) this.#crowding.end();
    else this.#crowding.begin(`this collector takes no more than ${MOST_HISTORIES} histories; start another for more`);
  }

  async #take(lease: Lease): Promise<void> {
    if (!(await this.#claim(TAKE, lease))) return;
    this.#settings.say(`checking history ${lease.history}`);
    this.#held.set(lease.history, lease);
    this.#known.add(lease.history);
    void this.#work(lease).then(async () => {
      // Failing that, it runs out.
      if (this.#up) await this.#redis.script(RELEASE, [lease.key], [lease.holder]).catch(() => {});
      this.#held.delete(lease.history);
    });
  }
}
