import { defineConfig } from 'vitest/config';
import { SlowFirst } from './test/support/slow-first.mts';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: ['test/support/global-setup.ts'],
    maxWorkers: 2,
    // Each file has a process of its own, too short-lived to gain from optimized WebAssembly.
    execArgv: ['--liftoff-only'],
    sequence: { sequencer: SlowFirst },
    testTimeout: 60_000,
    hookTimeout: 120_000,
    teardownTimeout: 30_000,
  },
});
