import type { Dashboard } from '@grafana/grafana-foundation-sdk/dashboard';
import { health } from './health.js';
import { isolation } from './isolation.js';

/** From the root of the package. */
export const FOLDER = 'dashboards/grafana/dashboards';

/** Links to a panel use its id. */
function numbered(dashboard: Dashboard): Dashboard {
  dashboard.panels?.forEach((panel, index) => (panel.id = index + 1));
  return dashboard;
}

/** By file name. */
export const dashboards = (): Record<string, Dashboard> => ({
  'health.json': numbered(health()),
  'isolation.json': numbered(isolation()),
});
