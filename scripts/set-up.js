// Installs and builds what is missing or out of date.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './root.js';
import { build, installDependencies } from './steps.js';

const changedAt = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (changedAt('node_modules/.package-lock.json') < changedAt('package-lock.json') || !changedAt('node_modules/esbuild'))
  installDependencies();

const sources = readdirSync(join(root, 'src'), { recursive: true }).map((name) => join('src', name));
const newest = Math.max(...[...sources, 'package.json', 'scripts/build.js', 'scripts/notices.js'].map(changedAt));
const STAMP = 'dist/node-version';
if (changedAt(STAMP) < newest || readFileSync(join(root, STAMP), 'utf8') !== process.version) build();
