import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { movie } from '../support/mp4-writer.js';
import { CLI, clipPath, folderWith } from '../support/run.js';
import { video } from '../support/video.js';

const WATCH = `
  const vm = require('node:vm');
  vm.Script = class extends vm.Script {
    constructor(...args) {
      super(...args);
      console.error('rejected:', this.cachedDataRejected);
    }
  };`;

it.each([
  ['fix', 'hdr10.m2t'],
  ['check', 'hdr10.m2t'],
  ['fix', 'hdr10.mp4'],
  ['check', 'indexed.mp4'],
])('runs %s on %s from one code cache, which V8 accepts', (command, name) => {
  const folder = folderWith({ 'watch.cjs': WATCH, 'indexed.mp4': movie(video(), { index: 'global' }) });
  const input = name === 'indexed.mp4' ? join(folder, name) : clipPath(name);
  const args = ['--require', join(folder, 'watch.cjs'), CLI, command, input];
  const { stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  expect(stderr.match(/^rejected: .*/gm)).toEqual(['rejected: false']);
});
