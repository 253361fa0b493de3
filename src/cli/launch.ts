#!/usr/bin/env node
/** Starts the command line from the code that V8 compiled for it during the build, which saves most of its start-up. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

function readCache(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch {
    // Without it the code is compiled as usual.
    return undefined;
  }
}

function writeCache(path: string, script: Script): void {
  // V8 takes a cache only under the flags that it was written with, and jobs/engine.ts may have changed these.
  require('node:v8').setFlagsFromString(
    '--no-expose-gc --compact --turbo-inlining --semi-space-growth-factor=2 --parallel-scavenge --heap-growing-percent=0',
  );
  writeFileSync(path, script.createCachedData());
}

// The bundle is ASCII.
const filename = join(__dirname, 'commands.cjs');
const cache = join(__dirname, 'commands.cache');
const source = `(function (require, __filename) {${readFileSync(filename, 'latin1')}\n})`;
const script = new Script(source, { filename, cachedData: readCache(cache) });
if (process.env.HEVC_SIGNAL_WRITE_CODE_CACHE) process.on('exit', () => writeCache(cache, script));
script.runInThisContext()(require, filename);
