// Installs the locked dependencies unless they are already there. Needs nothing but Node and npm.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

const root = new URL('..', import.meta.url);
const readJson = (path) => JSON.parse(readFileSync(new URL(path, root), 'utf8'));

function installedVersion(path) {
  try {
    // npm drops a leading "v" when it writes the lock file.
    return readJson(`${path}/package.json`).version.replace(/^v/, '');
  } catch {
    return undefined;
  }
}

const stale = Object.entries(readJson('package-lock.json').packages).some(
  ([path, { version, optional }]) => !optional && installedVersion(path || '.') !== version,
);

if (stale) {
  // No dependency needs its install script, so none is run.
  const command = 'npm ci --ignore-scripts --include=dev --include=optional --no-audit --no-fund';
  process.exitCode = spawnSync(command, { cwd: root, shell: true, stdio: 'inherit' }).status ?? 1;
}
