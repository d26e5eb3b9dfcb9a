import { once } from 'node:events';
import { readFileSync, symlinkSync } from 'node:fs';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import type { Report } from '../../src/index.js';
import { freshDatabase } from '../support/postgres.js';
import { CLI, freshFolder, isowatch, ROOT, QUICK_WASM, start } from '../support/process.js';
import { MARKS, recorded, traceText } from './recording.js';
import { LIFETIMES, SERVERS, SHOP, TLS } from './servers.js';

type Kind = keyof typeof SERVERS;
const UNITS = ['--units', 'http'];
const PLAIN = [...UNITS, '--values', 'plain'];

/** Without `flags` the server runs unwatched. */
async function serve(program: string, flags?: string[]) {
  const cwd = freshFolder({ 'shop.js': SHOP, 'server.js': program });
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
  const url = await freshDatabase(
    `${MARKS}; CREATE TABLE stock (id int PRIMARY KEY, n int); INSERT INTO stock VALUES (1, 9)`,
  );
  const watcher = flags ? [CLI, 'run', ...flags, '--trace=trace', '--report=report.json', '--', process.execPath] : [];
  const { child, finished } = start(process.execPath, [...watcher, QUICK_WASM, 'server.js'], {
    cwd,
    env: { DATABASE_URL: url },
  });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const line = async () => (await lines.next()).value ?? expect.fail((await finished).stderr);
  const trace = join(cwd, 'trace');
  return {
    port: Number(await line()),
    line,
    trace,
    stop: () => (child.stdin.end(), finished),
    report: (): Report => JSON.parse(readFileSync(join(cwd, 'report.json'), 'utf8')),
    owners: (field: 'unit' | 'session' = 'unit') =>
      Object.fromEntries(recorded(trace).map((each) => [each.key, each[field] ?? 'none'])),
  };
}

/** A body follows its head after a pause, so that it arrives in an event of its own. */
async function send(kind: Kind, port: number, path: string, body?: object, headers: Record<string, string> = {}) {
  const method = body ? 'POST' : 'GET';
  if (body) headers = { ...headers, 'content-type': 'application/json' };
  if (kind === 'http2') {
    const client = http2.connect(`http://127.0.0.1:${port}`);
    const stream = client.request({ ...headers, ':method': method, ':path': path });
    const answered = once(stream, 'response');
    if (body) await sleep(20).then(() => stream.end(JSON.stringify(body)));
    const [{ date: _date, ...head }] = await answered;
    return { head, body: await text(stream).finally(() => client.close()) };
  }
  const secure = { ...TLS, pskCallback: () => ({ psk: Buffer.alloc(16), identity: 'test' }), checkServerIdentity() {} };
  const options = { host: '127.0.0.1', port, path, method, headers };
  const request = kind === 'https' ? https.request({ ...options, ...secure }) : http.request(options);
  const answered = once(request, 'response');
  request.flushHeaders();
  if (body) await sleep(20);
  request.end(body && JSON.stringify(body));
  const [response] = await answered;
  return { head: { ...response.headers, date: undefined, status: response.statusCode }, body: await text(response) };
}

const race = (kind: Kind, port: number, fixed: boolean) =>
  Promise.all(['ada', 'bob'].map((name) => send(kind, port, `/shops/secret${name}/buy/secret1?key=secret`, { fixed })));

describe.each<[Kind, string]>([
  ['http', 'POST /shops/*/*/*'],
  ['https', 'POST /shops/*/*/*'],
  ['http2', 'POST /shops/*/*/*'],
  ['express4', 'POST /shops/*/buy/:item'],
  ['express5', 'POST /shops/*/buy/:item'],
  ['fastify', 'POST /shops/:owner/buy/:item'],
])('%s', (kind, route) => {
  test('a lost update is named by its route, and the responses are unchanged', async () => {
    const [watched, unwatched] = await Promise.all([serve(SERVERS[kind], UNITS), serve(SERVERS[kind])]);
    const responses = await race(kind, watched.port, false);
    expect(responses.map(({ body }) => body)).toEqual(['bought', 'bought']);
    expect(responses).toEqual(await race(kind, unwatched.port, false));
    const [{ code, stderr }] = await Promise.all([watched.stop(), unwatched.stop()]);
    expect(code).toBe(1);
    expect(stderr).toContain(route);
    expect(stderr).not.toContain('--units');
    expect(watched.report().findings).toMatchObject([
      {
        kind: 'lost-update',
        scope: 'unit',
        status: 'alert',
        example: { transactions: [{ name: route }, { name: route }] },
      },
    ]);
    expect(traceText(watched.trace)).not.toMatch(/secret(ada|bob|1)|key=/);
  });

  test('its fix is silent', async () => {
    const server = await serve(SERVERS[kind], UNITS);
    await race(kind, server.port, true);
    expect((await server.stop()).code).toBe(0);
    expect(server.report()).toMatchObject({ transactions: 2, findings: [] });
  });
});

const EXPRESS_NAMES = {
  '/api/v1/users/ada': 'GET /api/v1/users/*',
  '/API/v1/users/users/notes/7?q=ada': 'GET /api/v1/users/*/notes/:note',
  '/api/v1/users/a%20da/': 'GET /api/v1/users/*',
  '/pairs/ada-bob/notes/7': 'GET /pairs/*/notes/:note',
  '/admin/ada/inner/notes/7': 'GET /admin/*/inner/notes/:note',
  '/broken/ada': 'GET /broken/:id',
  '/middleware/ada': 'GET /*/*',
};

test.each<[Kind, Record<string, string>]>([
  [
    'http',
    { '/': 'GET /', '/ada?to=/bob': 'GET /*', '/shopsada/x': 'GET /*/*', ['/a'.repeat(99)]: `GET ${'/*'.repeat(8)}` },
  ],
  ['express4', { ...EXPRESS_NAMES, '/pattern/ada/notes/7': 'GET /pattern/*/notes/:note' }],
  ['express5', { ...EXPRESS_NAMES, '/pattern/ada/notes/7': 'GET /*/*/notes/:note' }],
  ['fastify', { '/files/ada/diary': 'GET /files/*', '/ada/bob': 'GET /*/*' }],
])('%s: a name holds no data, even with values in clear', async (kind, names) => {
  const server = await serve(SERVERS[kind], PLAIN);
  for (const path of Object.keys(names)) await send(kind, server.port, path);
  await sleep(20);
  await server.stop();
  expect(Object.values(server.owners())).toEqual(Object.values(names));
});

describe('how long a request is a unit', () => {
  const head = (path: string, more = '') => `GET ${path} HTTP/1.1\r\nHost: shop\r\n${more}\r\n`;
  function open(port: number, request: string) {
    const socket = connect(port, '127.0.0.1').resume();
    socket.write(request);
    return socket;
  }

  test('requests pipelined on one connection, and a later one, stay apart', async () => {
    const server = await serve(LIFETIMES, [...PLAIN, '--session', 'header:Label']);
    const piped = (label: string) => `${head('/pipelined', `Label: ${label}\r\nContent-Length: 2\r\n`)}hi`;
    const socket = open(server.port, piped('a') + piped('b'));
    for (let heard = ''; !heard.endsWith('\r\n\r\nb');) heard += (await once(socket, 'data'))[0];
    socket.write(head('/other', 'Label: c\r\nConnection: close\r\n'));
    await once(socket, 'close');
    await expect.poll(() => recorded(server.trace).length).toBe(7);
    await server.stop();
    const units = new Map<unknown, string[]>();
    for (const { id, key, session } of recorded(server.trace)) {
      units.set(id, [...(units.get(id) ?? []), key]);
      expect(session).toBe(key[0]);
    }
    expect([...units.values()].sort()).toEqual([
      ['a-before', 'a-body', 'a-sent'],
      ['b-before', 'b-body', 'b-sent'],
      ['c'],
    ]);
    expect(units.has(undefined)).toBe(false);
  });

  test('it covers work after an abort or after the answer, but no timer, stream or upgrade', async () => {
    const server = await serve(LIFETIMES, [...PLAIN, '--session', 'cookie:sid']);
    const aborted = open(server.port, head('/aborted'));
    await server.line();
    aborted.destroy();
    await server.line();
    const afterwards = open(server.port, head('/afterwards', 'Cookie: sid=ada\r\n'));
    await server.line();
    afterwards.write(head('/socket', 'Connection: Upgrade\r\nUpgrade: websocket\r\n'));
    await once(afterwards, 'close');
    const events = open(server.port, head('/events'));
    await server.line();
    await expect.poll(() => server.owners()['sign-in']).toBe('GET /events');
    events.destroy();
    await server.stop();
    expect(server.owners()).toEqual({
      'before-abort': 'GET /aborted',
      'after-abort': 'GET /aborted',
      'after-answer': 'none',
      first: 'GET /afterwards',
      second: 'GET /afterwards',
      timer: 'none',
      upgrade: 'none',
      'sign-in': 'GET /events',
      poll: 'none',
      'poll-again': 'none',
    });
    expect(server.owners('session')).toMatchObject({ second: 'ada', timer: 'none', upgrade: 'none' });
  });
});

test('a session comes from a cookie, hashed, and needs no units', async () => {
  const server = await serve(SERVERS.http, ['--session', 'cookie:sid']);
  const cookies = ['sid=secretada', 'x=1; sid="secretada"', 'sid=secretbob', 'xsid=secretada', 'sid='];
  for (const cookie of cookies) await send('http', server.port, '/', undefined, { cookie });
  await server.stop();
  const [ada, again, bob, ...none] = recorded(server.trace).map(({ session }) => session);
  expect([again, none]).toEqual([ada, [undefined, undefined]]);
  expect(new Set([ada, bob, undefined]).size).toBe(3);
  expect(recorded(server.trace).filter(({ unit }) => unit)).toEqual([]);
  expect(traceText(server.trace)).not.toMatch(/secret(ada|bob)/);
});

test('without units the race is missed, and the summary suggests the flag', async () => {
  const server = await serve(SERVERS.express5, []);
  await race('express5', server.port, false);
  const { code, stderr } = await server.stop();
  expect([code, server.report().hint]).toEqual([0, 'http-server']);
  expect(stderr).toMatch(/--units\s+http/);
});

test.each([
  ['--units=grpc', 'Allowed choices are http'],
  ['--session=sid', '--session must be header:NAME or cookie:NAME'],
  ['--session=header:', '--session must be header:NAME or cookie:NAME'],
])('%s is refused', async (flag, message) => {
  const { code, stderr } = await isowatch(['run', flag, '--', process.execPath, '-e', '']);
  expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
});
