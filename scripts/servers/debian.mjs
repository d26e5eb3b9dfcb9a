import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const FOLDERS = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/usr/local/sbin'];
const FETCH_TIMEOUT_MS = 300_000;

function claim(draft) {
  try {
    mkdirSync(draft);
    return true;
  } catch (error) {
    if (error.code === 'EEXIST') return false;
    throw error;
  }
}

/** Of all the processes that want `folder`, one fills it and the others wait. It never exists half filled. */
function fillOnce(folder, fill) {
  const draft = `${folder}.draft`;
  const deadline = Date.now() + FETCH_TIMEOUT_MS;
  while (!existsSync(folder)) {
    if (claim(draft)) {
      try {
        if (!existsSync(folder)) fill(draft);
      } catch (error) {
        rmSync(draft, { recursive: true });
        throw error;
      }
      if (existsSync(folder)) rmSync(draft, { recursive: true });
      else renameSync(draft, folder);
    } else if (Date.now() > deadline) throw new Error(`another process never finished ${draft}`);
    else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
  }
  return folder;
}

function apt(index, cwd, tool, ...args) {
  const own = [`Dir::State::lists=${index}/lists`, `Dir::Cache=${index}`, 'Dir::Cache::pkgcache=pkgcache.bin'];
  const options = { cwd, encoding: 'utf8', stdio: 'pipe', env: { ...process.env, LC_ALL: 'C' } };
  return execFileSync(`apt-${tool}`, [...own.flatMap((setting) => ['-o', setting]), ...args], options);
}

/** The folder that a whole test run shares, or else `folder`. */
const downloadsFor = (folder) => process.env.ISOWATCH_TEST_DOWNLOADS || folder;

const packageIndex = (folder) =>
  fillOnce(join(downloadsFor(folder), 'apt'), (draft) => {
    mkdirSync(join(draft, 'lists/partial'), { recursive: true });
    apt(draft, draft, 'get', 'update');
  });

/** Where Debian's packages are unpacked. Needs no root, starts no service, and installs nothing. */
export function debianRoot(names, folder) {
  const index = packageIndex(folder);
  return fillOnce(join(downloadsFor(folder), `debian-${names[0]}`), (root) => {
    const plan = apt(index, root, 'get', 'install', '--simulate', '--no-install-recommends', ...names);
    const libraries = [...plan.matchAll(/^Inst (lib\S+)/gm)].map(([, library]) => library);
    apt(index, root, 'get', 'download', ...names, ...libraries);
    for (const file of readdirSync(root).filter((name) => name.endsWith('.deb'))) {
      execFileSync('dpkg-deb', ['--extract', file, root], { cwd: root, stdio: 'pipe' });
      rmSync(join(root, file));
    }
    chmodSync(root, 0o755);
  });
}

/** The package that an empty one stands for in this release, such as `postgresql-15` for `postgresql`. */
function versioned(name, folder) {
  const dependencies = apt(packageIndex(folder), folder, 'cache', 'depends', name);
  return dependencies.match(new RegExp(`Depends: (${name}-\\d+)$`, 'm'))?.[1] ?? name;
}

/**
 * The command line for a program from Debian's packages, which ends in its path. `meta` says that the packages only
 * point to the release's version. Others may be running the same files, so they must not be changed.
 */
export function fetchedProgram(program, packages, folder, { meta = false } = {}) {
  let root;
  try {
    root = debianRoot(meta ? packages.map((name) => versioned(name, folder)) : packages, folder);
  } catch (error) {
    const advice = `Install it with "apt-get install ${packages.join(' ')}" or your system's equivalent`;
    throw new Error(`${program} is missing. ${advice}. Fetching it failed: ${error.message}`, { cause: error });
  }
  const files = readdirSync(root, { recursive: true }).map((file) => join(root, file));
  const libraries = files.filter((file) => /\/lib\/[^/]+-linux-[^/]+$/.test(file));
  return ['env', `LD_LIBRARY_PATH=${libraries.join(':')}`, files.find((file) => file.endsWith(`bin/${program}`))];
}

/** The path of an installed program. `elsewhere` has folders to try after the usual ones. */
export const installedProgram = (program, elsewhere = []) =>
  [...FOLDERS, ...elsewhere].map((one) => join(one, program)).find(existsSync);

/** The command line for the installed program, or else for Debian's. */
export function debianProgram(program, packages, folder) {
  const installed = installedProgram(program);
  return installed ? [installed] : fetchedProgram(program, packages, folder);
}
