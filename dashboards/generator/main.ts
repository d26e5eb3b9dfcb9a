import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { dashboards, FOLDER } from './dashboards.js';

for (const [name, dashboard] of Object.entries(dashboards())) {
  writeFileSync(join(FOLDER, name), JSON.stringify(dashboard));
}
