#!/usr/bin/env node
/** Starts the command line from the code that V8 compiled for it during the build, which saves most of its start-up. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

const filename = join(__dirname, 'commands.cjs');
const cacheFile = join(__dirname, 'commands.cache');

function readCache(): Buffer | undefined {
  try {
    return readFileSync(cacheFile);
  } catch {
    // Without it the code is compiled as usual.
    return undefined;
  }
}

const script = new Script(`(function (require, __filename) {${readFileSync(filename, 'utf8')}\n})`, {
  filename,
  cachedData: readCache(),
});
if (process.env.HEVC_SIGNAL_WRITE_CODE_CACHE)
  process.on('exit', () => writeFileSync(cacheFile, script.createCachedData()));
script.runInThisContext()(require, filename);
