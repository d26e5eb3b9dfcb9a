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

function apt(index, cwd, ...args) {
  const own = [`Dir::State::lists=${index}/lists`, `Dir::Cache=${index}`, 'Dir::Cache::pkgcache=pkgcache.bin'];
  const options = { cwd, encoding: 'utf8', stdio: 'pipe', env: { ...process.env, LC_ALL: 'C' } };
  return execFileSync('apt-get', [...own.flatMap((setting) => ['-o', setting]), ...args], options);
}

/** Needs no root, starts no service, and changes nothing outside `downloads`. */
function unpacked(names, downloads) {
  const index = fillOnce(join(downloads, 'apt'), (draft) => {
    mkdirSync(join(draft, 'lists/partial'), { recursive: true });
    apt(draft, draft, 'update');
  });
  return fillOnce(join(downloads, `debian-${names[0]}`), (root) => {
    const plan = apt(index, root, 'install', '--simulate', '--no-install-recommends', ...names);
    apt(index, root, 'download', ...names, ...[...plan.matchAll(/^Inst (lib\S+)/gm)].map(([, library]) => library));
    for (const file of readdirSync(root).filter((name) => name.endsWith('.deb'))) {
      execFileSync('dpkg-deb', ['--extract', file, root], { cwd: root, stdio: 'pipe' });
      rmSync(join(root, file));
    }
    chmodSync(root, 0o755);
  });
}

/** Where Debian's `packages` are unpacked: in the folder that a whole test run shares, or else under `folder`. */
export const debianRoot = (packages, folder) => unpacked(packages, process.env.ISOWATCH_TEST_DOWNLOADS || folder);

/**
 * The command line for a program, which ends in its path: the installed one, or else one from Debian's packages.
 * Others may be running the same files, so they must not be changed.
 */
export function debianProgram(program, packages, folder) {
  const installed = FOLDERS.map((one) => join(one, program)).find(existsSync);
  if (installed) return [installed];
  let root;
  try {
    root = debianRoot(packages, folder);
  } catch (error) {
    const advice = `Install it with "apt-get install ${packages.join(' ')}" or your system's equivalent`;
    throw new Error(`${program} is missing. ${advice}. Fetching it failed: ${error.message}`, { cause: error });
  }
  const files = readdirSync(root, { recursive: true }).map((file) => join(root, file));
  const libraries = files.filter((file) => /\/lib\/[^/]+-linux-[^/]+$/.test(file));
  return ['env', `LD_LIBRARY_PATH=${libraries.join(':')}`, files.find((file) => file.endsWith(`bin/${program}`))];
}
