import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { movie } from '../support/mp4-writer.js';
import { CLI, clipPath, folderWith } from '../support/run.js';
import * as v from '../support/video.js';

it.each([
  ['fix', ['-o', 'out.mp4']],
  ['check', []],
])('changes no flag of V8 while %s runs', (command, flags) => {
  const folder = folderWith({
    'in.mp4': movie(v.video({ count: 40, size: 250_000 })),
    'watch.cjs': `const [v8, fs] = [require('node:v8'), require('node:fs')];
      const [{ setFlagsFromString }, { readSync }] = [v8, fs];
      v8.setFlagsFromString = (flag) => (console.log(/expose-gc/.test(flag) ? 'ended' : 'flag'), setFlagsFromString(flag));
      const isInput = (fd) => fs.fstatSync(fd).ino === fs.statSync('in.mp4').ino;
      fs.readSync = (fd, ...rest) => (isInput(fd) && console.log('read'), readSync(fd, ...rest));
      process.once('beforeExit', () => setTimeout(() => {}, 300));`,
  });
  const args = ['--require', './watch.cjs', CLI, command, 'in.mp4', ...flags];
  const { stdout } = spawnSync(process.execPath, args, { cwd: folder, encoding: 'utf8' });
  expect(stdout.match(/^(flag|read)$/gm).join()).toMatch(/^(flag,)+read(,read)*$/);
});

// The deadlock that this guards against is rare, so what is tested is the collection that prevents it.
it.each([
  [1, ['check', clipPath('hdr10.m2t')]],
  [2, ['check', '--jobs', '2', clipPath('hdr10.m2t'), clipPath('hdr10.mp4')]],
])('collects garbage as each of %i threads with a grown heap ends', (threads, args) => {
  const folder = folderWith({ 'grow.cjs': 'globalThis.kept = Array.from({ length: 300_000 }, (_, i) => ({ i }));' });
  const flags = ['--trace-gc', '--require', join(folder, 'grow.cjs')];
  const { stdout } = spawnSync(process.execPath, [...flags, CLI, ...args], { encoding: 'utf8' });
  // V8 gives "testing" as the reason for a collection that was asked for, after the address of the thread's heap.
  const heaps = [...stdout.matchAll(/^\[\d+:(\w+)\].* Mark-.* testing/gm)].map(([, heap]) => heap);
  expect(new Set(heaps).size).toBe(threads);
});
