// Installs and builds what is missing or out of date. It uses nothing but Node, since it runs ahead of the install.
import { spawnSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './root.js';

const changedAt = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

function run(what, command) {
  console.error(`${what}...`);
  const { status } = spawnSync(command, { cwd: root, shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

// No install script is needed, and that of ffmpeg-static downloads a large binary.
if (
  changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json') ||
  !changedAt('node_modules/esbuild')
) {
  run('Installing dependencies', 'npm ci --include=dev --ignore-scripts --no-audit --no-fund');
}

const sources = readdirSync(join(root, 'src'), { recursive: true }).map((name) => join('src', name));
const newest = Math.max(...[...sources, 'package.json', 'scripts/build.js'].map(changedAt));
if (changedAt('dist/types/index.d.ts') < newest) run('Building', `"${process.execPath}" scripts/build.js`);
