// Where the adapter meets ioredis: it learns who issued each command, and adds probes as the command is written.
import type { Socket } from 'node:net';
import { now } from '../../src/trace/clock.js';
import { report, type Call, type Observer } from '../shared/captured.js';
import { ownerOf } from '../shared/loading-hook.js';
import { originOfStatement } from '../shared/origin.js';
import { patchOnce, replace, withoutContext } from '../shared/patching.js';
import { provoker } from '../shared/provoke.js';
import { observersOf, watch } from '../shared/watch-list.js';
import type { Command, Redis } from './driver.js';
import { isObserved, onlyReads } from './effects.js';
import { Line } from './line.js';
import { Probe } from './prober.js';

const UNWATCHED: Call = { origin: { context: undefined, site: undefined }, observers: [], time: 0 };
/** A command passes through pipelines, clusters and queues. Its first stop knows the caller. */
const calls = new WeakMap<Command, Call>();
const lines = new WeakMap<Redis, { socket: Socket; line: Line }>();
let sending: { redis: Redis; command: Command; trailing: Probe[] | undefined } | undefined;

function notice(client: object, command: Command): void {
  const observers = observersOf(client);
  if (observers.length === 0 || calls.has(command)) return;
  // One command name comes from many lines, so the key's first characters help to tell them apart.
  const [key] = command.args;
  const origin = originOfStatement(`${command.name} ${typeof key === 'string' ? /^[a-z_]{0,12}/i.exec(key)?.[0] : ''}`);
  calls.set(command, { origin, observers, time: now() });
  provoker?.redis.issued(command, origin, effectOf(command.name.toLowerCase()));
}

const effectOf = (name: string): 'read' | 'write' | undefined =>
  onlyReads(name) ? 'read' : isObserved(name) ? 'write' : undefined;

/** By client, not by socket: in a maintenance handoff, ioredis 6 takes over a socket that another client opened. */
function lineOf(redis: Redis): Line {
  let current = lines.get(redis);
  if (current?.socket !== redis.stream) lines.set(redis, (current = { socket: redis.stream, line: new Line(redis) }));
  return current.line;
}

function queueTrailing(): void {
  if (!sending?.trailing) return;
  for (const probe of sending.trailing) sending.redis.commandQueue.push({ command: probe });
  sending.trailing = undefined;
}

function patchCommand(owner: object): void {
  replace<Command>(
    owner,
    'toWritable',
    (serialise) =>
      function (...args) {
        const bytes = serialise.apply(this, args) as string | Buffer;
        if (sending?.command !== this) return bytes;
        const [{ redis }, call] = [sending, calls.get(this) ?? UNWATCHED];
        try {
          const additions = lineOf(redis).writing(this, call);
          if (!additions) return bytes;
          const { before, after, trailing } = additions;
          sending.trailing = trailing;
          return typeof bytes === 'string'
            ? before + bytes + after
            : Buffer.concat([Buffer.from(before), bytes, Buffer.from(after)]);
        } catch {
          report(call, 'internal-error');
          return bytes;
        }
      },
  );
}

/** A script's command has a `toWritable` of its own, which ends in this one. */
const commandClassOf = (command: Command): object | undefined => ownerOf(command, 'getKeys');

/** With autopipelining, a pipeline is sent from the context of whoever started it. */
function patchPipeline(owner: object): void {
  replace<{ redis: object }>(
    owner,
    'sendCommand',
    (send) =>
      function (...args) {
        notice(this.redis, args[0] as Command);
        return send.apply(this, args);
      },
  );
}

function patchClient(owner: object): void {
  const isCluster = 'refreshSlotsCache' in owner;
  replace<Redis>(
    owner,
    'sendCommand',
    (send) =>
      function (...args) {
        const command = args[0] as Command;
        notice(this, command);
        if (isCluster) return send.apply(this, args);
        patchOnce(commandClassOf(command), patchCommand);
        // A listener may send a command from within this call.
        queueTrailing();
        const outer = sending;
        sending = { redis: this, command, trailing: undefined };
        try {
          return send.apply(this, args);
        } finally {
          queueTrailing();
          sending = outer;
        }
      },
  );
  replace(
    owner,
    'pipeline',
    (create) =>
      function (...args) {
        const pipeline = create.apply(this, args) as object;
        patchOnce(ownerOf(Object.getPrototypeOf(pipeline), 'sendCommand'), patchPipeline);
        return pipeline;
      },
  );
  replace<object>(
    owner,
    'duplicate',
    (duplicate) =>
      function (...args) {
        const copy = duplicate.apply(this, args) as object;
        for (const observer of observersOf(this)) if (!observersOf(copy).includes(observer)) wrap(copy, observer);
        return copy;
      },
  );
  replace(owner, 'connect', withoutContext);
  if (isCluster) return;
  // A probe's error must not reach the application's `reconnectOnError`.
  replace(
    owner,
    'handleReconnection',
    (handle) =>
      function (...args) {
        const { command } = args[1] as { command: object };
        return command instanceof Probe ? command.reject(args[0] as Error) : handle.apply(this, args);
      },
  );
}

/** False if `object` is neither one of ioredis's clients nor its prototype. */
export function recognise(object: object): boolean {
  const owner = ownerOf(object, 'refreshSlotsCache') ?? ownerOf(object, 'handleReconnection');
  return (
    owner !== undefined &&
    Object.hasOwn(owner, 'sendCommand') &&
    Object.hasOwn(owner, 'pipeline') &&
    patchOnce(owner, patchClient)
  );
}

/** False if `client` is not ioredis's. */
export function wrap(client: object, observer: Observer): boolean {
  if (!recognise(client)) return false;
  if ('nodes' in client && typeof client.nodes === 'function') {
    for (const node of client.nodes()) recognise(node);
    (client as unknown as NodeJS.EventEmitter).prependListener('+node', recognise);
  }
  watch(client, observer);
  return true;
}
