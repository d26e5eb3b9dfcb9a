// Two processes race on PostgreSQL and publish to Redis; serve, Prometheus and Alertmanager take it to a webhook.
// The tests are the steps of one story.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { stringify } from 'yaml';
import { freePort } from '../../scripts/servers/sandbox.mjs';
import { startServer } from '../../scripts/servers/start.mjs';
import { freshDatabase } from '../support/postgres.js';
import { CLI, freshFolder, start, type Started } from '../support/process.js';
import { alertRules, committedDashboards, textOf, yamlOf } from './files.js';

const NODE = process.execPath;
const FETCH_TIMEOUT_MS = 300_000;
const ALERT_WINDOW_SECONDS = 15 * 60;

const eventually = <Result>(check: () => Result | Promise<Result>) =>
  vi.waitFor(check, { timeout: 50_000, interval: 100 });

const notifications: { status: string; labels: Record<string, string>; annotations: Record<string, string> }[] = [];
const webhook = createServer(async (request, response) => {
  notifications.push(...((await json(request)) as { alerts: typeof notifications }).alerts);
  response.end();
});

const stops: (() => Promise<void>)[] = [];
async function server(name: string, settings?: object) {
  const { url, stop } = await startServer(name, settings);
  stops.push(stop);
  return url;
}

/** With the committed files, but for addresses and intervals. */
async function startMonitoring(target: string) {
  await once(webhook.listen(0, '127.0.0.1'), 'listening');
  const routing = yamlOf('alertmanager/alertmanager.yml');
  routing.route.group_wait = '0s';
  routing.receivers[0].webhook_configs[0].url = `http://127.0.0.1:${(webhook.address() as AddressInfo).port}/`;
  const alertmanager = await server('alertmanager', { config: stringify(routing) });

  const config = yamlOf('prometheus/prometheus.yml');
  config.global = { scrape_interval: '1s', evaluation_interval: '1s' };
  config.alerting.alertmanagers[0].static_configs[0].targets = [new URL(alertmanager).host];
  config.scrape_configs[0].static_configs[0].targets = [target];
  const files = { 'prometheus.yml': stringify(config), 'rules.yml': textOf('prometheus/rules.yml') };
  // An alert that fires before Prometheus has discovered Alertmanager is sent again only after a minute.
  const url = await server('prometheus', { files });
  await eventually(async () => expect((await api(url, 'alertmanagers')).activeAlertmanagers).toHaveLength(1));
  return url;
}

async function api(url: string, path: string, parameters: Record<string, string> = {}) {
  const answer = await (await fetch(`${url}/api/v1/${path}?${new URLSearchParams(parameters)}`)).json();
  expect(answer, parameters.query).toMatchObject({ status: 'success' });
  return answer.data;
}

let prometheus: string;
let collector: string;
let database: string;
let serve: Started;
let port: number;
const cwd = freshFolder();

async function startServe() {
  const flags = ['--collector', collector, '--store', 'store', '--level', 'si', '--lease', '1s', '--port', `${port}`];
  serve = start(NODE, [CLI, 'serve', ...flags], { cwd });
  let said = '';
  serve.child.stderr.on('data', (text) => (said += text));
  await eventually(() => expect(said).toContain('serving at'));
}

async function race() {
  const env = { DATABASE_URL: database, ISOWATCH_SECRET: 'the secret that both buyers share' };
  const args = [CLI, 'run', '--collector', collector, '--history', 'shop', '--', NODE, join(__dirname, 'buyer.cjs')];
  const buyers = [start(NODE, args, { cwd, env }), start(NODE, args, { cwd, env })];
  await Promise.all(buyers.map(({ child, finished }) => Promise.race([once(child.stdout, 'data'), finished])));
  for (const { child, finished } of buyers) {
    child.stdin.end();
    const { code, stderr } = await finished;
    expect(code, stderr).toBe(0);
  }
}

async function values(query: string, time = Date.now() / 1000): Promise<number[]> {
  const { result } = await api(prometheus, 'query', { query, time: `${time}` });
  return result.map(({ value }) => Number(value[1]));
}

beforeAll(async () => {
  port = await freePort();
  const application = async () => {
    [collector, database] = await Promise.all([
      server('redis'),
      freshDatabase('CREATE TABLE stock (id int PRIMARY KEY, n int); INSERT INTO stock VALUES (1, 10)'),
    ]);
  };
  [prometheus] = await Promise.all([startMonitoring(`127.0.0.1:${port}`), application().then(race)]);
  await startServe();
}, FETCH_TIMEOUT_MS);

afterAll(async () => {
  serve?.child.kill('SIGKILL');
  await serve?.finished;
  await Promise.all(stops.map((stop) => stop()));
  webhook.close().closeAllConnections();
});

test('a race from before the first scrape reaches the webhook, with a link to its finding', async () => {
  await eventually(() => expect(notifications).not.toEqual([]));
  expect(notifications).toMatchObject([
    {
      status: 'firing',
      labels: { alertname: 'IsowatchLevelBroken', history: 'shop', level: 'si', kind: 'lost-update' },
      annotations: { summary: 'lost-update breaks si in shop' },
    },
  ]);
  const [{ labels, annotations }] = notifications;
  expect(annotations.finding_url).toBe(`http://127.0.0.1:${port}/?history=shop#finding-${labels.fingerprint}`);
  const page = await (await fetch(annotations.finding_url)).text();
  const [, finding] = page.split(`id="finding-${labels.fingerprint}"`);
  expect(finding).toContain('<svg');
  expect(finding).toContain('UPDATE stock SET n = $1 WHERE id = $2');
  expect(finding).toContain('buyer.cjs');
  expect(JSON.stringify(notifications)).not.toContain('stock');
});

test('after kill -9 of serve the finding is no news, until it recurs', async () => {
  const { expr } = alertRules().find(({ alert }) => alert === 'IsowatchLevelBroken')!;
  serve.child.kill('SIGKILL');
  await serve.finished;
  const killed = Date.now() / 1000;
  await startServe();
  await eventually(async () =>
    expect(await values(`timestamp(isowatch_finding_occurrences) > ${killed}`)).not.toEqual([]),
  );
  // Seen from then, all that came before the kill is the past, and all since is recent.
  const later = killed + ALERT_WINDOW_SECONDS;
  expect(await values(expr, later)).toEqual([]);
  await race();
  await eventually(async () => expect(await values(expr, later)).toEqual([2]));
});

const panels = Object.values(committedDashboards()).flatMap((dashboard) => dashboard.panels);

/** As Grafana would ask: the numbers that each of a panel's queries gives. */
function draw(title: string, history: string): Promise<number[][]> {
  const { targets } = panels.find((panel) => panel.title === title && panel.type !== 'row');
  return Promise.all(
    targets.map(async ({ expr, instant }) => {
      const query = expr.replaceAll('$history', history).replaceAll('$__rate_interval', '1m');
      if (instant) return values(query);
      const end = Date.now() / 1000;
      const range = { query, start: `${end - 300}`, end: `${end}`, step: '1' };
      const { result } = await api(prometheus, 'query_range', range);
      return result.flatMap((series) => series.values.map(([, value]) => Number(value)));
    }),
  );
}

test.for(panels.filter(({ type }) => type !== 'row'))('the panel $title has data', async ({ title }) => {
  for (const history of ['.*', 'shop']) {
    const queries = await draw(title, history);
    expect(queries).not.toEqual([]);
    for (const numbers of queries) {
      expect(numbers).not.toEqual([]);
      expect(numbers.filter((number) => !Number.isFinite(number))).toEqual([]);
    }
  }
});

test('the panels show two lost updates, between PC and SI, in that history alone', async () => {
  expect((await draw('Which levels hold', 'shop')).flat()).toEqual([0, 0, 0, 0, 2, 2, 2]);
  expect((await draw('Anomalies by boundary', 'shop')).flat()).toEqual([0, 0, 0, 0, 2, 0]);
  expect(await draw('Anomalies by kind', 'shop')).toEqual([[2]]);
  expect(await draw('Anomalies by kind', 'bank')).toEqual([[]]);
});

test('the dashboards offer the history, and every metric that a rule names exists', async () => {
  for (const { templating } of Object.values(committedDashboards())) {
    const [, metric, label] = /^label_values\((\w+), (\w+)\)$/.exec(templating.list[1].query)!;
    expect(await api(prometheus, `label/${label}/values`, { 'match[]': metric })).toEqual(['shop']);
  }
  const named = new Set(alertRules().flatMap(({ expr }) => expr.match(/isowatch_\w+/g) ?? []));
  expect(await api(prometheus, 'label/__name__/values')).toEqual(expect.arrayContaining([...named]));
});
