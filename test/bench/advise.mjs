// `advise` beside `check`, on one serial trace: advise.mjs [transactions] [kinds] [rounds]. Build first.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { serialTrace } from '../advise/serial-trace.mjs';

const [transactions = 100_000, kinds = 200, rounds = 3] = process.argv.slice(2).map(Number);
const CLI = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url));
const median = (values) => Number(values.toSorted((a, b) => a - b)[values.length >> 1].toFixed(2));

function measure(command, file) {
  const start = performance.now();
  const { stdout, stderr } = spawnSync(process.execPath, [CLI, command, file, '--json'], {
    encoding: 'utf8',
    maxBuffer: 2 ** 30,
  });
  const seconds = (performance.now() - start) / 1000;
  if (!stdout) throw new Error(`${command} failed: ${stderr}`);
  return { seconds, report: JSON.parse(stdout) };
}

const folder = mkdtempSync(join(tmpdir(), 'isowatch-bench-'));
try {
  const results = {};
  for (const tables of [Math.ceil(kinds / 4), Math.ceil(kinds / 40)]) {
    const file = join(folder, 'serial.jsonl');
    writeFileSync(file, serialTrace({ transactions, kinds: [...Array(kinds).keys()], tables }));
    // The two alternate, so that a noisy machine disturbs both.
    const pairs = Array.from({ length: rounds }, () => [measure('check', file), measure('advise', file)]);
    const { report } = pairs[0][1];
    results[`${Math.round(kinds / tables)} kinds a table`] = {
      'check s': median(pairs.map(([check]) => check.seconds)),
      'advise s': median(pairs.map(([, advise]) => advise.seconds)),
      ratio: median(pairs.map(([check, advise]) => advise.seconds / check.seconds)),
      kinds: report.transactions.length,
      predictions: report.predictions.length,
      inconclusive: report.inconclusive.join('; '),
    };
  }
  console.table(results);
} finally {
  rmSync(folder, { recursive: true });
}
