import type { SerialProgram, Step } from './serial.js';

/**
 * The paper's transaction split. Each transaction becomes a read half, with its reads and assumes, followed in its
 * process by a write half. A trace is PC exactly when its split is serializable (Lemma 4), so this program under SER
 * simulates the original under PC.
 *
 * The read half works out what the write half will store, so a read of the transaction's own write stays local and a
 * failed assume leaves neither half. A transaction that only reads, or only writes, is its own split.
 */
export function split(program: SerialProgram): SerialProgram {
  return {
    ...program,
    begin: (client, memory) =>
      program.begin(client, memory).map((step) => (step.reads === 0n || step.writes === 0n ? step : readHalf(step))),
    finish(client) {
      const writeHalves: Step[] = [];
      for (const process of client.processes) {
        const effect = process.pending;
        if (!effect) continue;
        writeHalves.push({
          part: 'write',
          process,
          effect,
          reads: 0n,
          writes: effect.writes,
          advance: (progress) => client.update(process, { ...progress, pending: undefined }),
        });
      }
      return writeHalves;
    },
  };
}

function readHalf({ process, effect, reads, advance }: Step): Step {
  return {
    part: 'read',
    process,
    effect,
    reads,
    writes: 0n,
    advance: (progress) => advance({ ...progress, pending: progress.stopped ? undefined : effect }),
  };
}
