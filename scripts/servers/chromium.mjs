import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { debianProgram, debianRoot } from './debian.mjs';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const SHELL = 'chromium-headless-shell';
const PACKAGES = [SHELL, 'chromium-common', 'fonts-dejavu-core'];

function installed() {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

/** Where Chromium is and what its environment needs: the installed one, or else Debian's. `folder` is for its files. */
export function chromiumProgram(folder) {
  const chosen = process.env.ISOWATCH_TEST_CHROMIUM || installed();
  if (chosen && chosen !== 'fetch') return { executablePath: chosen, env: process.env };
  const command = debianProgram(SHELL, PACKAGES, folder);
  if (command.length === 1) return { executablePath: command[0], env: process.env };

  const root = debianRoot(PACKAGES, folder);
  const files = readdirSync(root, { recursive: true }).map((file) => join(root, file));
  // Some libraries, such as PulseAudio's, keep others in a folder of their own.
  const libraries = new Set(files.filter((file) => /-linux-[^/]+\/.*\.so[.\d]*$/.test(file)).map(dirname));
  // A machine without a browser may have no fonts either, and then no text is laid out.
  const fonts = join(folder, 'fonts.conf');
  const mono = '<alias><family>monospace</family><prefer><family>DejaVu Sans Mono</family></prefer></alias>';
  const sans = '<alias><family>sans-serif</family><prefer><family>DejaVu Sans</family></prefer></alias>';
  const places = `<dir>${join(root, 'usr/share/fonts')}</dir><cachedir>${join(folder, 'font-cache')}</cachedir>`;
  writeFileSync(fonts, `<fontconfig>${places}${mono}${sans}</fontconfig>`);
  return {
    // The one in bin/ is a script that looks under /usr.
    executablePath: join(root, 'usr/lib/chromium', SHELL),
    env: { ...process.env, LD_LIBRARY_PATH: [...libraries].join(':'), FONTCONFIG_FILE: fonts },
  };
}
