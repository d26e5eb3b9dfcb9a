import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { ROOT } from '../support/process.js';

export const DASHBOARDS = join(ROOT, 'dashboards');

export const textOf = (path: string) => readFileSync(join(DASHBOARDS, path), 'utf8');

export const yamlOf = (path: string) => parse(textOf(path));

export const committedDashboards = () =>
  Object.fromEntries(
    readdirSync(join(DASHBOARDS, 'grafana/dashboards')).map((name) => [
      name,
      JSON.parse(textOf(`grafana/dashboards/${name}`)),
    ]),
  );

export const alertRules = (): { alert: string; expr: string }[] =>
  yamlOf('prometheus/rules.yml').groups.flatMap((group) => group.rules);
