// Where the adapter meets pg: it learns who issued each query, and taps the connection that sends it.
import timers from 'node:timers';
import { report, type Observer, type Origin } from '../shared/captured.js';
import { contextsInUse, holdUnit, inContext, releaseUnit, type Context } from '../shared/context.js';
import { ownerOf } from '../shared/loading-hook.js';
import { isUnplaced, locateLater, originOfStatement } from '../shared/origin.js';
import { patchOnce, replace, withoutContext, type Method } from '../shared/patching.js';
import { provoker } from '../shared/provoke.js';
import { shadow } from '../shared/until-done.js';
import { forThisCaller } from '../shared/pool-callback.js';
import { observersOf, watch } from '../shared/watch-list.js';
import { parserLoading } from '../sql/syntax/parser.js';
import { isConnection, type Client, type Submittable } from './wire/driver.js';
import { Tap } from './wire/tap.js';

interface Pool {
  _clients: object[];
}

// Taken early, since a test may fake it.
const { setImmediate: realImmediate } = timers;
const reported = new WeakSet<Submittable>();
const taps = new WeakMap<Client, Tap>();
/** Marks the `submit` of a waiting query whose origin has been taken, or can no longer be. */
const FOLLOWED = Symbol('isowatch.followed');
/** A pool runs `query` later, from another caller's stack. This carries the real origin across. */
let poolOrigin: Origin | undefined;
/** That of the query which a client has just queued. */
let lastOrigin: Origin | undefined;

const queueOf = (client: Client): Submittable[] => client._queryQueue ?? client.queryQueue ?? [];

function originOf(query: unknown): Origin {
  const text = typeof query === 'object' && query !== null && 'text' in query ? query.text : query;
  return originOfStatement(typeof text === 'string' ? text : '');
}

/** Only a client that is called from out of the application's sight gets this extra frame around `query`. */
function locateLaterOn(client: Client): void {
  if (Object.hasOwn(client, 'query')) return;
  const query: Method<Client> = function (...args) {
    lastOrigin = undefined;
    const result: unknown = Object.getPrototypeOf(client).query.apply(this, args);
    return lastOrigin ? locateLater(lastOrigin, result) : result;
  };
  Object.defineProperty(client, 'query', { value: query, writable: true, configurable: true });
}

function tapOf(client: Client): Tap | undefined {
  const known = taps.get(client);
  // A pipeline can be joined only while no answer is on its way.
  if (known || (client.pipeline && (!client.readyForQuery || client._sentQueryQueue?.length))) return known;
  const tap = isConnection(client.connection) ? new Tap(client.connection) : undefined;
  if (!tap || !client.connection) return undefined;
  taps.set(client, tap);
  replace(client.connection, 'emit', withoutContext);
  return tap;
}

/** Keeps the unit open until the query's callback has run, which a lost connection does from elsewhere. */
function holdUntilAnswered(query: Submittable, context: Context | undefined): void {
  const held = holdUnit(context);
  const restore = shadow(query, ['handleReadyForQuery', 'handleError'], (answer) => {
    restore?.();
    try {
      return inContext(context, answer);
    } finally {
      // A cursor calls back on the next turn of the event loop.
      if (held && !held.running && 'read' in query) realImmediate(releaseUnit, held);
      else if (held) releaseUnit(held);
    }
  });
  if (held && !restore) releaseUnit(held);
}

const isFollowed = (query: Submittable): boolean => typeof query.submit === 'function' && FOLLOWED in query.submit;

function follow(client: Client, query: Submittable, origin: Origin, observers: readonly Observer[]): void {
  if (contextsInUse()) holdUntilAnswered(query, origin.context);
  const { submit } = query;
  const wasOwn = Object.hasOwn(query, 'submit');
  const tapped: Submittable['submit'] & { [FOLLOWED]?: true } = (connection) => {
    if (wasOwn) query.submit = submit;
    else delete (query as Partial<Submittable>).submit;
    const tap = tapOf(client);
    if (tap) return tap.submit(origin, observers, submit, query, connection);
    report({ origin, observers }, 'joined-late');
    return submit.call(query, connection);
  };
  tapped[FOLLOWED] = true;
  query.submit = tapped;
}

function noticeQuery(client: Client): void {
  const queue = queueOf(client);
  const query = queue[queue.length - 1];
  if (!query || isFollowed(query)) return;
  const observers = observersOf(client);
  const isTapped = taps.has(client);
  if (observers.length === 0 && !isTapped) return;
  const origin = poolOrigin ?? originOf(query);
  lastOrigin = !poolOrigin && isUnplaced(origin) ? origin : undefined;
  poolOrigin = undefined;
  if (lastOrigin) locateLaterOn(client);
  if (isTapped || isConnection(client.connection)) follow(client, query, origin, observers);
  else if (!reported.has(query)) {
    reported.add(query);
    report({ origin, observers }, 'unsupported-driver');
  }
}

/** pg starts these timers itself or has the server start them, and nothing can stop them for a hold. */
function noticeTimeouts(query: Method<Client>): Method<Client> {
  return function (...args) {
    const { query_timeout: own } = Object(args[0]);
    const { query_timeout: ofClient, idle_in_transaction_session_timeout: idle } = this.connectionParameters ?? {};
    if ((own || ofClient || Number(idle)) && this.connection) provoker?.sql(this.connection).timed();
    return query.apply(this, args);
  };
}

function patchClient(owner: object): void {
  void parserLoading();
  if (provoker) replace<Client>(owner, 'query', noticeTimeouts);
  // With a query under way `end` destroys the socket, and the server still runs that query. So it must be sent first.
  replace<Client>(
    owner,
    'end',
    (end) =>
      function (...args) {
        const tap = taps.get(this);
        const stream = this.connection?.stream;
        if (!tap?.isHolding || !stream) return end.apply(this, args);
        const { destroy } = stream;
        stream.destroy = () => tap.whenSent(() => stream.destroy());
        try {
          return end.apply(this, args);
        } finally {
          stream.destroy = destroy;
        }
      },
  );
  // `query` calls this just after it queues. Hooking here keeps isowatch out of the driver's own stack traces.
  replace<Client>(
    owner,
    '_pulseQueryQueue',
    (pulse) =>
      function (...args) {
        noticeQuery(this);
        return pulse.apply(this, args);
      },
  );
}

function withOrigin<Result>(origin: Origin | undefined, work: () => Result): Result {
  poolOrigin = origin;
  try {
    return work();
  } finally {
    poolOrigin = undefined;
  }
}

function patchPool(owner: object): void {
  void parserLoading();
  for (const method of ['newClient', '_pulseQueue']) replace(owner, method, withoutContext);
  replace<Pool>(
    owner,
    'query',
    (query) =>
      function (...args) {
        if (observersOf(this).length === 0) return query.apply(this, args);
        const origin = originOf(args[0]);
        return locateLater(
          origin,
          withOrigin(origin, () => query.apply(this, args)),
        );
      },
  );
  replace<Pool>(
    owner,
    'connect',
    (connect) =>
      function (...args) {
        const [callback] = args;
        if (typeof callback !== 'function' || observersOf(this).length === 0) return connect.apply(this, args);
        const origin = poolOrigin;
        poolOrigin = undefined;
        return connect.call(this, forThisCaller(callback as Method<void>, origin, withOrigin));
      },
  );
}

const patchAsClient = (object: object): boolean => patchOnce(ownerOf(object, '_pulseQueryQueue'), patchClient);
const patchAsPool = (object: object): boolean =>
  '_pulseQueue' in object && patchOnce(ownerOf(object, 'newClient'), patchPool);

/** Patches `prototype` if it is that of pg's Client or Pool. */
export function recognise(prototype: object): void {
  if (!patchAsClient(prototype)) patchAsPool(prototype);
}

/** False if `client` is not pg's. */
export function wrap(client: object, observer: Observer): boolean {
  if (patchAsClient(client)) {
    for (const query of queueOf(client)) {
      if (isFollowed(query)) continue;
      observer.gap('joined-late');
      if (isConnection((client as Client).connection))
        follow(client, query, { context: undefined, site: undefined }, []);
    }
  } else if (patchAsPool(client)) {
    const pool = client as Pool & NodeJS.EventEmitter;
    for (const member of pool._clients) wrap(member, observer);
    // First, so that the application's own listener finds its queries watched.
    pool.prependListener('connect', (member: object) => wrap(member, observer));
  } else return false;
  watch(client, observer);
  return true;
}
