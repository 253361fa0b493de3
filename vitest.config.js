import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

/** These replace modules with `vi.mock`, or need the WebAssembly memory to be free, so each needs a worker of its own. */
const ISOLATED = [
  'test/storage/{file-store,large-output,windows-paths,replacing}.test.js',
  'test/cli/target-flags.test.js',
  'test/bits/bits.test.js',
];

const COMMON = {
  testTimeout: 120_000,
  hookTimeout: 120_000,
  restoreMocks: true,
  unstubEnvs: true,
  // Node reads these certificates at every start, which takes a third of a short job. Only npm needs them.
  env: { NODE_EXTRA_CA_CERTS: '', CA_CERTS_FOR_NPM: process.env.NODE_EXTRA_CA_CERTS ?? '' },
};

/** A worker imports the source once and natively, and keeps what V8 has optimised. */
const SHARED_WORKERS = {
  isolate: false,
  experimental: { viteModuleRunner: false, nodeLoader: false },
  execArgv: ['--import', new URL('test/support/typescript.js', import.meta.url).href],
};

export default defineConfig({
  test: {
    globalSetup: 'test/support/global-set-up.js',
    // Many tests wait for the disk, a player or Redis.
    maxWorkers: availableParallelism() + 1,
    projects: [
      { test: { ...COMMON, ...SHARED_WORKERS, name: 'shared', include: ['test/**/*.test.js'], exclude: ISOLATED } },
      { test: { ...COMMON, name: 'isolated', include: ISOLATED } },
    ],
  },
});
