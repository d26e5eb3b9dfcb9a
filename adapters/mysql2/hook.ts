// Where the adapter meets mysql2: it learns who issued each command, and taps the connection that runs it.
import { now } from '../../src/trace/clock.js';
import type { Observer, Origin } from '../shared/captured.js';
import { holdUnit, inContext, releaseUnit } from '../shared/context.js';
import { ownerOf } from '../shared/loading-hook.js';
import { locateLater, originOfStatement } from '../shared/origin.js';
import { patchOnce, replace, withoutContext, type Method } from '../shared/patching.js';
import { forThisCaller } from '../shared/pool-callback.js';
import { observersOf, watch } from '../shared/watch-list.js';
import { parserLoading } from '../sql/syntax/parser.js';
import type { Command, Connection, PrepareClass } from './wire/driver.js';
import { Tap } from './wire/tap.js';

interface Pool {
  _allConnections: { toArray(): object[] };
}

interface Cluster {
  _nodes: Record<string, { pool: object }>;
}

// Taken early, since a test may fake it.
const { nextTick } = process;
const taps = new WeakMap<Connection, Tap>();
/** A pool runs `query` later, from another caller's stack, and `query` writes values into the text before it queues. */
let callOrigin: Origin | undefined;
/** That of the call which the promise API has just made. */
let lastOrigin: Origin | undefined;

function observersFor(connection: Connection): readonly Observer[] {
  const own = observersOf(connection);
  const ofPool = connection._pool ? observersOf(connection._pool) : own;
  return ofPool === own || own.length === 0 ? ofPool : [...new Set([...own, ...ofPool])];
}

function originOf(query: unknown): Origin {
  const text = typeof query === 'object' && query !== null && 'sql' in query ? query.sql : query;
  return (lastOrigin = originOfStatement(typeof text === 'string' ? text : ''));
}

function withOrigin<Result>(origin: Origin | undefined, work: () => Result): Result {
  const outer = callOrigin;
  callOrigin = origin;
  try {
    return work();
  } finally {
    callOrigin = outer;
  }
}

function noticePrepare(tap: Tap, command: Command): void {
  tap.prepare = command.constructor as PrepareClass;
  const { onResult } = command;
  if (!onResult) return;
  command.onResult = function (...args) {
    if (args[1]) tap.prepared(args[1]);
    onResult.apply(this, args);
  };
}

function notice(connection: Connection, command: Command): void {
  const observers = observersFor(connection);
  let tap = taps.get(connection);
  if ((!tap && observers.length === 0) || connection.config.isServer) return;
  if (!tap) taps.set(connection, (tap = new Tap(connection)));
  if ('prepareHeader' in command) noticePrepare(tap, command);
  if (/^(ChangeUser|ResetConnection)$/.test(command.constructor.name)) {
    const known = tap;
    (command as Command & NodeJS.EventEmitter).prependOnceListener('end', () => known.reset());
  }
  if (command.constructor.name === 'CloseStatement') {
    const [known, closing] = [tap, command as Command & NodeJS.EventEmitter & { id: number }];
    closing.once('end', () => known.closed(closing.id));
  }
  if (!('resultsetHeader' in command)) return;
  const { statement, sql }: Command = command;
  const origin = callOrigin ?? originOf(statement?.query ?? sql);
  callOrigin = undefined;
  const held = holdUnit(origin.context);
  // The driver calls back on the next tick, and the callback may go on with the unit's work.
  tap.follow(command, { origin, observers, time: now() }, () => held && nextTick(releaseUnit, held));
}

function patchConnection(owner: object): void {
  void parserLoading();
  replace<Connection>(
    owner,
    'addCommand',
    (add) =>
      function (...args) {
        notice(this, args[0] as Command);
        return add.apply(this, args);
      },
  );
  for (const method of ['query', 'execute']) {
    replace<Connection>(
      owner,
      method,
      (send) =>
        function (...args) {
          if (callOrigin || observersFor(this).length === 0) return send.apply(this, args);
          return withOrigin(originOf(args[0]), () => send.apply(this, args));
        },
    );
  }
  // A capture is read back before the next statement runs, so a watched connection does not pipeline.
  if ('_canPipeline' in owner) {
    replace<Connection>(
      owner,
      '_canPipeline',
      (can) =>
        function (...args) {
          return !taps.has(this) && can.apply(this, args);
        },
    );
  }
  replace<Connection>(
    owner,
    '_notifyError',
    (notify) =>
      function (...args) {
        taps.get(this)?.failing();
        return notify.apply(this, args);
      },
  );
  replace(owner, 'handlePacket', withoutContext);
}

function patchPool(owner: object): void {
  void parserLoading();
  for (const method of ['query', 'execute']) {
    replace<Pool>(
      owner,
      method,
      (send) =>
        function (...args) {
          return observersOf(this).length === 0
            ? send.apply(this, args)
            : withOrigin(originOf(args[0]), () => send.apply(this, args));
        },
    );
  }
  replace<Pool>(
    owner,
    'getConnection',
    (get) =>
      function (...args) {
        const [callback] = args;
        if (typeof callback !== 'function' || observersOf(this).length === 0) return get.apply(this, args);
        const inItsContext = forThisCaller(callback as Method<void>, callOrigin, withOrigin);
        // A new connection, and the pool's listeners for it, belong to no caller.
        return withOrigin(undefined, () => inContext(undefined, () => get.call(this, inItsContext)));
      },
  );
}

/** An ORM that calls from an empty stack is placed by the line that awaits its promise. */
function patchPromises(owner: object): void {
  for (const method of ['query', 'execute']) {
    replace(
      owner,
      method,
      (send) =>
        function (...args) {
          lastOrigin = undefined;
          const result = send.apply(this, args);
          return lastOrigin ? locateLater(lastOrigin, result) : result;
        },
    );
  }
}

const patchAsConnection = (object: object): boolean =>
  '_resetSequenceId' in object && patchOnce(ownerOf(object, 'addCommand'), patchConnection);
const patchAsPool = (object: object): boolean =>
  'execute' in object && 'releaseConnection' in object && patchOnce(ownerOf(object, '_removeConnection'), patchPool);
const patchAsPromises = (object: object): boolean =>
  /^Promise(Pool|(Pool)?Connection)$/.test(object.constructor.name) &&
  patchOnce(ownerOf(object, 'execute'), patchPromises);

/** Patches `prototype` if it is that of one of mysql2's connections or pools. */
export function recognise(prototype: object): void {
  if (!patchAsConnection(prototype) && !patchAsPool(prototype)) patchAsPromises(prototype);
}

/** Wraps a cluster's pools, and those that `front` adds to it later. */
function wrapNodes(front: { add: unknown }, cluster: Cluster, observer: Observer): void {
  const wrapPools = (): void => {
    for (const { pool } of Object.values(cluster._nodes))
      if (!observersOf(pool).includes(observer)) wrap(pool, observer);
  };
  const add = front.add as (...args: unknown[]) => unknown;
  const value = (...args: unknown[]): unknown => [add.apply(front, args), wrapPools()][0];
  Object.defineProperty(front, 'add', { value, configurable: true, writable: true });
  wrapPools();
}

/** False if `client` is not mysql2's. */
export function wrap(client: object, observer: Observer): boolean {
  if (patchAsPool(client)) {
    for (const member of (client as Pool)._allConnections.toArray()) patchAsConnection(member);
    (client as NodeJS.EventEmitter).prependListener('connection', patchAsConnection);
  } else if ('_nodes' in client && 'add' in client) {
    wrapNodes(client, client as Cluster, observer);
  } else if (!patchAsConnection(client)) {
    const core: unknown = ['connection', 'pool', 'poolCluster'].map((name) => Reflect.get(client, name)).find(Boolean);
    patchAsPromises(client);
    // Its `add` goes to the prototype of the cluster inside it.
    if ('poolCluster' in client && 'add' in client) wrapNodes(client, core as Cluster, observer);
    return typeof core === 'object' && core !== null && wrap(core, observer);
  }
  watch(client, observer);
  return true;
}
