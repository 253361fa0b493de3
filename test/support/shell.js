// A shell in which `hevc-signal` and `ffmpeg` are commands, and `import 'hevc-signal'` works, as after an install.
import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { root } from '../../scripts/root.js';
import { ffmpegPath } from './ffmpeg.js';
import { CLI, scratch } from './run.js';

export function installedShell({ ffmpeg = true } = {}) {
  const cwd = scratch();
  const bin = join(cwd, 'node_modules/.bin');
  mkdirSync(bin, { recursive: true });
  symlinkSync(CLI, join(bin, 'hevc-signal'));
  symlinkSync(root, join(cwd, 'node_modules/hevc-signal'));
  symlinkSync(join(root, 'node_modules/fluent-ffmpeg'), join(cwd, 'node_modules/fluent-ffmpeg'));
  if (ffmpeg) symlinkSync(resolve(ffmpegPath()), join(bin, 'ffmpeg'));
  const env = { ...process.env, PATH: bin + delimiter + process.env.PATH };
  const run = (script, ...args) =>
    spawnSync('bash', ['--norc', '-euo', 'pipefail', '-c', script, 'bash', ...args], { cwd, env, encoding: 'utf8' });
  return { cwd, run };
}
