import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { dashboards } from '../../dashboards/generator/dashboards.js';
import { promtool } from '../../scripts/servers/prometheus.mjs';
import { freshFolder, ROOT, run } from '../support/process.js';
import { alertRules, committedDashboards, DASHBOARDS, yamlOf } from './files.js';

describe('promtool', () => {
  let command: string[];
  beforeAll(() => void (command = promtool(freshFolder())));

  test.for(['check config prometheus.yml', 'check rules rules.yml', 'test rules rules.test.yml'])(
    '%s',
    async (line) => {
      const args = [...command.slice(1), ...line.split(' ')];
      const { code, stdout, stderr } = await run(command[0]!, args, { cwd: join(DASHBOARDS, 'prometheus') });
      expect(code, stdout + stderr).toBe(0);
      expect(stdout).toContain('SUCCESS');
    },
  );
});

const checks = yamlOf('prometheus/rules.test.yml').tests.flatMap((each) => each.alert_rule_test);

test.for(alertRules())('$alert is tested both firing and quiet, and is in the manual', ({ alert }) => {
  const fires = checks.filter(({ alertname }) => alertname === alert).map(({ exp_alerts }) => exp_alerts.length > 0);
  expect(new Set(fires)).toEqual(new Set([true, false]));
  expect(readFileSync(join(ROOT, 'docs/alerts.md'), 'utf8')).toContain(`\`${alert}\``);
});

test('the committed dashboards are what `npm run dashboards` generates', () => {
  expect(committedDashboards()).toEqual(JSON.parse(JSON.stringify(dashboards())));
});

test('the Compose file mounts what exists, and its services listen on loopback where the others look for them', () => {
  const { prometheus, alertmanager, grafana } = yamlOf('compose.yml').services;
  for (const { volumes, network_mode } of [prometheus, alertmanager, grafana]) {
    expect(network_mode).toBe('host');
    const mounted = volumes.map((volume) => volume.split(':')[0]).filter((source) => source.startsWith('.'));
    expect(mounted.filter((source) => !existsSync(join(DASHBOARDS, source)))).toEqual([]);
  }
  const [{ url }] = yamlOf('grafana/provisioning/datasources/prometheus.yml').datasources;
  const [target] = yamlOf('prometheus/prometheus.yml').alerting.alertmanagers[0].static_configs[0].targets;
  const [{ options }] = yamlOf('grafana/provisioning/dashboards/isowatch.yml').providers;
  expect(prometheus.command).toContain(`--web.listen-address=127.0.0.1:${new URL(url).port}`);
  expect(alertmanager.command).toContain(`--web.listen-address=127.0.0.1:${target.split(':')[1]}`);
  expect(alertmanager.command).toContain('--cluster.listen-address=');
  expect(grafana.environment.GF_SERVER_HTTP_ADDR).toBe('127.0.0.1');
  expect(grafana.volumes).toContain(`./grafana/dashboards:${options.path}:ro`);
});
