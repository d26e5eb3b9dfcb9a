import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type OutgoingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Registry } from 'prom-client';
import type { Report } from '../findings/report.js';
import { contentPolicy } from '../report/html/document.js';
import { reportJson } from '../report/report-json.js';
import { InputError } from '../trace/input-error.js';
import { causeOf, printable } from '../trace/printable.js';
import { isLoopback, namesThisMachine, newToken, TokenGate } from './access.js';
import { findingsPage, tokenPage } from './pages.js';

const LONGEST_FORM = 8192;
const SHARED_MS = 5000;
const HTML = { 'content-type': 'text/html; charset=utf-8' };

export interface WebOptions {
  host: string;
  port: number;
  /** Without one, an address other than loopback gets a random one. */
  token?: string | undefined;
  registry: Pick<Registry, 'metrics' | 'contentType'>;
  /** By the history's name. */
  reports: () => Promise<Map<string, Report>>;
}

export interface WebServer {
  /** The page's address. It holds the token only if that was made here. */
  url: string;
  close(): void;
}

type Answer = [status: number, body: string, headers?: OutgoingHttpHeaders];

async function formOf(request: IncomingMessage): Promise<URLSearchParams> {
  let body = '';
  for await (const chunk of request) body = (body + String(chunk)).slice(0, LONGEST_FORM);
  return new URLSearchParams(body);
}

class Routes {
  readonly #options: WebOptions;
  readonly #gate: TokenGate | undefined;
  #asked: { reports: Promise<Map<string, Report>>; at: number } | undefined;

  constructor(options: WebOptions, gate: TokenGate | undefined) {
    this.#options = options;
    this.#gate = gate;
  }

  async answer(request: IncomingMessage): Promise<Answer> {
    const { registry, host } = this.#options;
    const [path = '', ...rest] = (request.url ?? '').split('?');
    const query = new URLSearchParams(rest.join('?'));
    if (!['/', '/report.json', '/metrics'].includes(path)) return [404, 'There are /, /report.json and /metrics.\n'];
    const methods = path === '/' && this.#gate ? ['GET', 'HEAD', 'POST'] : ['GET', 'HEAD'];
    if (!methods.includes(request.method ?? '')) return [405, 'Use GET.\n', { allow: methods.join(', ') }];
    if (path === '/metrics') return [200, await registry.metrics(), { 'content-type': registry.contentType }];

    // A rebound name has neither token nor cookie, so with a token any name will do, such as a proxy's.
    if (!this.#gate && !namesThisMachine(request, host)) {
      return [403, 'Without a token, this page answers only to localhost and loopback addresses.\n'];
    }
    const refusal = this.#gate && (await this.#challenge(this.#gate, request, path, query));
    return refusal ?? this.#report(request, path, query);
  }

  /** Undefined lets the request through. */
  async #challenge(
    gate: TokenGate,
    request: IncomingMessage,
    path: string,
    query: URLSearchParams,
  ): Promise<Answer | undefined> {
    const offered = (request.method === 'POST' ? await formOf(request) : query).get('token');
    if (offered !== null && gate.accepts(offered)) {
      if (path !== '/') return undefined;
      // The token leaves the address bar. The browser carries the fragment over.
      query.delete('token');
      return [303, '', { location: query.size > 0 ? `./?${query}` : './', 'set-cookie': gate.setCookie(request) }];
    }
    if (request.method !== 'POST' && gate.admits(request)) return undefined;
    const scheme = { 'www-authenticate': 'Bearer realm="isowatch"' };
    if (path === '/') return [401, tokenPage(offered !== null), { ...HTML, ...scheme }];
    return [401, 'Send the token as "Authorization: Bearer TOKEN".\n', scheme];
  }

  /** Open pages share one question to the checker, unless its answer is so late that it may never come. */
  #reports(): Promise<Map<string, Report>> {
    const at = performance.now();
    if (!this.#asked || at - this.#asked.at > SHARED_MS) {
      this.#asked = { reports: this.#options.reports().finally(() => (this.#asked = undefined)), at };
    }
    return this.#asked.reports;
  }

  async #report(request: IncomingMessage, path: string, query: URLSearchParams): Promise<Answer> {
    const reports = await this.#reports();
    const history = query.get('history') || [...reports.keys()][0];
    const report = history === undefined ? undefined : reports.get(history);
    if (path === '/report.json') {
      if (report) return [200, reportJson(report), { 'content-type': 'application/json' }];
      return [404, `No such history. There are: ${printable(JSON.stringify([...reports.keys()]))}\n`];
    }
    const page = findingsPage(reports, history, query.get('open')?.split('.') ?? []);
    const etag = `"${createHash('sha256').update(page).digest('base64url')}"`;
    if (request.headers['if-none-match'] === etag) return [304, '', { etag }];
    return [report || history === undefined ? 200 : 404, page, { ...HTML, etag }];
  }
}

function urlOf({ address, family, port }: AddressInfo): string {
  const reachable = { '0.0.0.0': '127.0.0.1', '::': '::1' }[address] ?? address;
  return `http://${family === 'IPv6' ? `[${reachable}]` : reachable}:${port}/`;
}

/** Serves the findings page, the report as JSON, and the metrics. */
export async function startWebServer(options: WebOptions): Promise<WebServer> {
  const { host, port, token } = options;
  if (token === '') throw new InputError('the token must not be empty');
  const server = createServer();
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw new InputError(`cannot serve on ${printable(host)} port ${port}: ${causeOf(error)}`);
  }
  // A failure to accept one connection must not end the run.
  server.on('error', () => {});
  const bound = server.address() as AddressInfo;
  const made = token === undefined && !isLoopback(bound.address) ? newToken() : undefined;
  const needed = token ?? made;
  const routes = new Routes(options, needed === undefined ? undefined : new TokenGate(needed, bound));
  const always = {
    'content-type': 'text/plain; charset=utf-8',
    'content-security-policy': `${contentPolicy(true)}; frame-ancestors 'none'`,
    'cache-control': 'no-store',
    'cross-origin-resource-policy': 'same-origin',
    'referrer-policy': 'no-referrer',
    'x-content-type-options': 'nosniff',
  };
  server.on('request', async (request, response) => {
    const [status, body, headers] = await routes.answer(request).catch((error): Answer => [500, `${causeOf(error)}\n`]);
    response.writeHead(status, { ...always, ...headers }).end(body);
  });
  return { url: urlOf(bound) + (made ? `?token=${made}` : ''), close: () => server.close().closeAllConnections() };
}
