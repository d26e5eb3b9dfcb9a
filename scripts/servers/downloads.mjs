import { chmodSync } from 'node:fs';

/** Not a server: a folder for fetched programs, which its keeper removes. The servers' account may read it. */
export async function start({ folder }) {
  chmodSync(folder, 0o755);
  return folder;
}
