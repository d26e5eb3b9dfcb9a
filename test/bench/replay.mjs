// `isowatch check` beside reading the same file and parsing its lines: replay.mjs [--count N] [SHAPE…]. Build first.
import { spawnSync } from 'node:child_process';
import { createReadStream, createWriteStream, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { startServer } from '../../scripts/servers/start.mjs';
import { contended, hotKey, longTransaction } from './simulated-store.mjs';

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: { count: { type: 'string', default: '1000000' }, floor: { type: 'boolean' } },
});
const here = (path) => fileURLToPath(new URL(path, import.meta.url));
const CLI = here('../../dist/src/cli/main.js');
const SAY_PEAK = 'data:text/javascript,process.on("exit",()=>console.error("peak",process.resourceUsage().maxRSS))';
const RECORDING_SECONDS = '20';
const count = Number(options.count);

function* inChunks(lines) {
  let chunk = '';
  for (const line of lines) {
    chunk += line;
    if (chunk.length < 1 << 20) continue;
    yield chunk;
    chunk = '';
  }
  yield chunk;
}

const simulated = (lines) => (folder) => pipeline(inChunks(lines), createWriteStream(join(folder, 'trace.jsonl')));

/** As many transactions as a real application makes in that time, whatever the count. */
const recorded = (name) => async (folder) => {
  const server = await startServer(name);
  try {
    const load = [process.execPath, here('load.mjs'), server.url, 'transfer', RECORDING_SECONDS];
    const { status, stderr } = spawnSync(process.execPath, [CLI, 'run', '--trace', folder, '--', ...load]);
    if (status > 1) throw new Error(`recording failed: ${stderr}`);
  } finally {
    await server.stop();
  }
};

/** How to write each trace, and the weakest level that it must break. */
const SHAPES = {
  ser: [simulated(contended(count, { level: 'ser', keys: 10_000 })), undefined],
  si: [simulated(contended(count, { level: 'si', keys: 10_000 })), 'ser'],
  rc: [simulated(contended(count, { level: 'rc', keys: 400 })), 'ra'],
  sessions: [simulated(contended(count, { level: 'ser', keys: 10_000, sessions: 100_000 })), undefined],
  'hot-key': [simulated(hotKey(count)), 'psi'],
  long: [simulated(longTransaction(count)), 'cc'],
  postgres: [recorded('postgres'), undefined],
};

async function readAndParse(folder) {
  for (const name of readdirSync(folder)) {
    let rest = '';
    for await (const text of createReadStream(join(folder, name), { encoding: 'utf8', highWaterMark: 1 << 20 })) {
      const lines = (rest + text).split('\n');
      rest = lines.pop();
      for (const line of lines) JSON.parse(line);
    }
  }
}

function timed(...args) {
  const began = performance.now();
  const { stdout, stderr } = spawnSync(process.execPath, ['--import', SAY_PEAK, ...args], { maxBuffer: 1 << 28 });
  const peak = Math.round(Number(/peak (\d+)/.exec(stderr)?.[1]) / 1024);
  return { seconds: (performance.now() - began) / 1000, peak, stdout, stderr };
}

async function measure([write, weakestBroken]) {
  const folder = mkdtempSync(join(tmpdir(), 'isowatch-bench-'));
  try {
    await write(folder);
    const floor = timed(here('replay.mjs'), '--floor', folder);
    const { seconds, peak, stdout, stderr } = timed(CLI, 'check', folder, '--json');
    if (stdout.length === 0) throw new Error(`check failed: ${stderr}`);
    const { transactions, levels } = JSON.parse(stdout);
    const broken = Object.keys(levels).find((level) => levels[level] !== 'holds');
    if (broken !== weakestBroken) throw new Error(`expected ${weakestBroken} to break first, not ${broken}`);
    const round = (number) => Number(number.toFixed(1));
    const times = { 'parse s': round(floor.seconds), 'check s': round(seconds), ratio: round(seconds / floor.seconds) };
    return { transactions, ...times, 'peak MiB': peak };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

if (options.floor) await readAndParse(positionals[0]);
else {
  const names = positionals.length > 0 ? positionals : Object.keys(SHAPES);
  if (!(count >= 1000) || !names.every((name) => SHAPES[name]))
    throw new Error(`usage: replay.mjs [--count N] [${Object.keys(SHAPES).join('|')}]…`);
  for (const name of names) console.log(name, JSON.stringify(await measure(SHAPES[name])));
}
