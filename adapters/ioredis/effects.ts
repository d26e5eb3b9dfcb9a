// What each command read and wrote, given its reply. A key is a row, and so is each field or member that is named.
import { textOf, type Argument, type Command } from './driver.js';

/** `key` is set by a deletion alone; `members` by whatever adds to a collection or takes from it. */
export const COLUMNS = ['key', 'value', 'members', 'expiry'];
const [EXISTENCE, VALUE, MEMBERS, EXPIRY] = [['key'], ['value'], ['members'], ['expiry']];
const CONTENT = ['key', 'value', 'members'];
const REPLACED = ['value', 'members', 'expiry'];

export interface Effect {
  mode: 'read' | 'update' | 'refused';
  rows: string[];
  columns: string[];
  relative?: boolean;
  /** It writes only where there is nothing yet. */
  ifAbsent?: boolean;
  /** It read one key or field, which was not there. */
  absent?: boolean;
}

interface Exchange {
  keys: string[];
  /** The arguments after the first key. */
  rest: Argument[];
  reply: unknown;
}

/** Nothing for a form of the command that is not observed. */
type Rule = (exchange: Exchange) => Effect[] | undefined;

export const REFUSED: Effect[] = [{ mode: 'refused', rows: [], columns: [] }];
const keyRows = (keys: string[]): string[] => keys.map((key) => JSON.stringify([key]));
const partRows = ([key]: string[], parts: Argument[]): string[] =>
  parts.map((part) => JSON.stringify([key, textOf(part)]));
const read = (rows: string[], columns: string[]): Effect => ({ mode: 'read', rows, columns });
const set = (rows: string[], columns: string[]): Effect => ({ mode: 'update', rows, columns });
const adjust = (rows: string[], columns: string[]): Effect => ({ mode: 'update', rows, columns, relative: true });
const everyOther = <Item>(items: Item[], first: 0 | 1): Item[] => items.filter((_, place) => place % 2 === first);
export const isNothing = (reply: unknown): boolean =>
  Array.isArray(reply) ? reply.length === 0 : reply === null || reply === 0 || reply === '0';
const hasOption = (options: Argument[], name: string): boolean =>
  options.some((option) => textOf(option).toLowerCase() === name);

const reads =
  (columns: string[]): Rule =>
  ({ keys }) => [read(keyRows(keys), columns)];
const sets =
  (columns: string[]): Rule =>
  ({ keys }) => [set(keyRows(keys), columns)];
const adjusts =
  (columns: string[]): Rule =>
  ({ keys }) => [adjust(keyRows(keys), columns)];
const both =
  (first: Rule, second: Rule): Rule =>
  (exchange) => [...first(exchange)!, ...second(exchange)!];
const conditional =
  (rule: Rule, otherwise: Rule = () => REFUSED): Rule =>
  (exchange) =>
    (isNothing(exchange.reply) ? otherwise : rule)(exchange);

/** The reply counts the parts that came or went. */
function changeParts({ keys, reply }: Exchange, parts: Argument[], change: typeof set): Effect[] {
  const own = change(partRows(keys, parts), VALUE);
  return isNothing(reply) ? [own] : [own, adjust(keyRows(keys), MEMBERS)];
}

const setString: Rule = ({ keys, rest, reply }) => {
  const [rows, options] = [keyRows(keys), rest.slice(1)];
  const write = set(rows, hasOption(options, 'keepttl') ? ['value', 'members'] : REPLACED);
  if (!hasOption(options, 'get')) return reply === null ? REFUSED : [write];
  // With GET the reply is the old value, so it says the opposite of NX.
  if (hasOption(options, reply === null ? 'xx' : 'nx')) return REFUSED;
  return hasOption(options, 'ifeq') || hasOption(options, 'ifne') ? undefined : [read(rows, VALUE), write];
};

/** A part also goes when its key is deleted or replaced. */
const readParts: Rule = ({ keys, rest }) => [read([...keyRows(keys), ...partRows(keys, rest)], VALUE)];

const readHash: Rule = ({ keys, reply }) => {
  const fields =
    Array.isArray(reply) && reply.every((item) => Buffer.isBuffer(item)) ? everyOther(reply, 0) : undefined;
  return fields && [read(keyRows(keys), MEMBERS), read(partRows(keys, fields), VALUE)];
};

/** A write outside a narrower range would pass for a conflict. */
const readWholeRange: Rule = (exchange) =>
  textOf(exchange.rest[0]) === '0' && textOf(exchange.rest[1]) === '-1' && exchange.rest.length === 2
    ? reads(MEMBERS)(exchange)
    : undefined;

/** A key that was there stays so under any write but a deletion. */
const exists: Rule = ({ keys, reply }) => [read(keyRows(keys), isNothing(reply) ? CONTENT : EXISTENCE)];

const addScores: Rule = (exchange) =>
  Number.isNaN(Number(textOf(exchange.rest[0]))) ? undefined : changeParts(exchange, everyOther(exchange.rest, 1), set);

type Rules = [names: string, rule: Rule][];

const READS: Rules = [
  ['get mget strlen', reads(VALUE)],
  ['exists', exists],
  ['ttl pttl expiretime pexpiretime', reads(EXPIRY)],
  ['hget hmget hstrlen sismember smismember zscore zmscore', readParts],
  ['hgetall', readHash],
  ['hlen hkeys scard smembers zcard llen', reads(MEMBERS)],
  ['lrange zrange zrevrange', readWholeRange],
];

const WRITES: Rules = [
  ['set', setString],
  ['setex psetex mset', sets(REPLACED)],
  ['setnx msetnx', conditional(sets(REPLACED))],
  ['getset', both(reads(VALUE), sets(REPLACED))],
  ['getdel', both(reads(VALUE), sets(COLUMNS))],
  ['incr incrby incrbyfloat decr decrby append', adjusts(VALUE)],
  // Also where there was no key: an invalidation that comes too early is the bug.
  ['del unlink', sets(COLUMNS)],
  ['expire pexpire expireat pexpireat persist', conditional(adjusts(EXPIRY), () => [])],
  ['hset', (exchange) => changeParts(exchange, everyOther(exchange.rest, 0), set)],
  ['hmset', ({ keys, rest }) => [set(partRows(keys, everyOther(rest, 0)), VALUE)]],
  ['hsetnx', conditional((exchange) => changeParts(exchange, exchange.rest.slice(0, 1), set))],
  ['hincrby hincrbyfloat', ({ keys, rest }) => [adjust(partRows(keys, rest.slice(0, 1)), VALUE)]],
  ['zincrby', ({ keys, rest }) => [adjust(partRows(keys, rest.slice(1)), VALUE)]],
  ['zadd', addScores],
  ['sadd srem hdel zrem', conditional((exchange) => changeParts(exchange, exchange.rest, set))],
  ['lpush rpush', adjusts(MEMBERS)],
  ['lpushx rpushx lpop rpop lrem', conditional(adjusts(MEMBERS))],
];

const byName = (rules: Rules): Map<string, Rule> =>
  new Map(rules.flatMap(([names, rule]) => names.split(' ').map((name) => [name, rule])));
const readRuleFor = byName(READS);
const ruleFor = byName([...READS, ...WRITES]);

/** They can touch data without naming a key. */
const KEYLESS = new Set(
  'eval evalsha eval_ro evalsha_ro fcall fcall_ro flushall flushdb swapdb keys scan randomkey dbsize'.split(' '),
);
/** Their channels count as keys, or they only guard others. */
const NO_DATA = new Set(['spublish', 'ssubscribe', 'sunsubscribe', 'watch']);

export const isObserved = (name: string): boolean => ruleFor.has(name);

export const onlyReads = (name: string): boolean => readRuleFor.has(name);

/** A module's commands have a dot in their names, and keys that the driver does not know. */
export const touchesData = (name: string, command: Command): boolean =>
  KEYLESS.has(name) || name.includes('.') || (!NO_DATA.has(name) && command.getKeys().length > 0);

export function effectsOf(name: string, command: Command, reply: unknown): Effect[] | undefined {
  const keys = command.getKeys().map((key) => textOf(key));
  const effects = keys.length === 0 ? undefined : ruleFor.get(name)?.({ keys, rest: command.args.slice(1), reply });
  if (reply === null && (name === 'get' || name === 'hget')) return effects?.map((it) => ({ ...it, absent: true }));
  const ifAbsent = name.endsWith('setnx') || (name === 'set' && hasOption(command.args.slice(2), 'nx'));
  return ifAbsent ? effects?.map((effect) => ({ ...effect, ifAbsent: effect.mode !== 'read' })) : effects;
}
