import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isHistory } from '../../src/histories/formats/detect.js';
import { findInputs } from '../../src/trace/find-inputs.js';
import { readTraces } from '../../src/trace/read-traces.js';
import { freshFolder } from '../support/process.js';

export const HEADER = '{"isowatch":1}\n';
export const line = (id: string) => `{"id":"${id}","ops":[]}\n`;
export const trace = (...ids: string[]) => HEADER + ids.map(line).join('');
export const cat = (...parts: (string | Buffer)[]) => Buffer.concat(parts.map((part) => Buffer.from(part)));

export function folderOf(files: Record<string, string | Buffer>) {
  const folder = freshFolder({});
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

/** Warnings name files without their folder. */
export async function read(paths: string[]) {
  const [ids, warnings, losses] = [[] as string[], [] as string[], [] as string[]];
  const warn = (warning: string) => warnings.push(warning.replace(/\/\S*\//g, ''));
  for await (const batch of readTraces((await findInputs(paths, warn, isHistory)).inputs, warn)) {
    for (const event of batch) {
      if (event.type === 'transaction') ids.push(event.id);
      else if (event.type === 'gap') losses.push(event.reason);
      else if (event.type === 'dropped') losses.push(event.type);
    }
  }
  return { ids, warnings, losses };
}
