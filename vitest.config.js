import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

/** These replace modules with `vi.mock`, so each needs a worker of its own. */
const MOCKING = [
  'test/storage/{file-store,large-output,windows-paths,replacing}.test.js',
  'test/cli/target-flags.test.js',
];

const COMMON = { testTimeout: 120_000, hookTimeout: 120_000, restoreMocks: true, unstubEnvs: true };

export default defineConfig({
  test: {
    globalSetup: 'test/support/global-set-up.js',
    // Many tests wait for the disk, a player or Redis.
    maxWorkers: Math.min(2 * availableParallelism(), 12),
    projects: [
      // A worker loads the source once, and keeps what V8 has optimised.
      { test: { ...COMMON, name: 'shared', include: ['test/**/*.test.js'], exclude: MOCKING, isolate: false } },
      { test: { ...COMMON, name: 'mocking', include: MOCKING } },
    ],
  },
});
