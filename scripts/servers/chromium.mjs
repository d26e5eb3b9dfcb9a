import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { debianProgram } from './debian.mjs';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const SHELL = 'chromium-headless-shell';

function installed() {
  const folders = (process.env.PATH ?? '').split(delimiter);
  return NAMES.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

/** Where Chromium is and what its environment needs: the installed one, or else Debian's, unpacked under `folder`. */
export function chromiumProgram(folder) {
  const chosen = process.env.ISOWATCH_TEST_CHROMIUM || installed();
  if (chosen && chosen !== 'fetch') return { executablePath: chosen, env: process.env };
  const command = debianProgram(SHELL, [SHELL, 'chromium-common', 'fonts-dejavu-core'], folder);
  if (command.length === 1) return { executablePath: command[0], env: process.env };

  const root = join(folder, 'debian');
  const files = readdirSync(root, { recursive: true }).map((file) => join(root, file));
  // Some libraries, such as PulseAudio's, keep others in a folder of their own.
  const libraries = new Set(files.filter((file) => /-linux-[^/]+\/.*\.so[.\d]*$/.test(file)).map(dirname));
  // A machine without a browser may have no fonts either, and then no text is laid out.
  const fonts = join(root, 'fonts.conf');
  const mono = '<alias><family>monospace</family><prefer><family>DejaVu Sans Mono</family></prefer></alias>';
  const sans = '<alias><family>sans-serif</family><prefer><family>DejaVu Sans</family></prefer></alias>';
  const places = `<dir>${join(root, 'usr/share/fonts')}</dir><cachedir>${join(root, 'font-cache')}</cachedir>`;
  writeFileSync(fonts, `<fontconfig>${places}${mono}${sans}</fontconfig>`);
  return {
    // The one in bin/ is a script that looks under /usr.
    executablePath: join(root, 'usr/lib/chromium', SHELL),
    env: { ...process.env, LD_LIBRARY_PATH: [...libraries].join(':'), FONTCONFIG_FILE: fonts },
  };
}
