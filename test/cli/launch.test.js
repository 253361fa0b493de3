import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { writeFiles } from '../support/presentation.js';
import { CLI, clipPath, scratch } from '../support/run.js';

const WATCH = `
  const vm = require('node:vm');
  vm.Script = class extends vm.Script {
    constructor(...args) {
      super(...args);
      console.error('rejected:', this.cachedDataRejected);
    }
  };`;

it.each([
  ['hdr10.m2t', ['false']],
  ['hdr10.mp4', ['false', 'false']],
])('starts on %s from code caches that V8 accepts', (name, rejections) => {
  const folder = scratch();
  writeFiles(folder, { 'watch.cjs': WATCH });
  const { stderr } = spawnSync(process.execPath, ['--require', join(folder, 'watch.cjs'), CLI, 'fix', clipPath(name)]);
  expect(`${stderr}`.match(/(?<=rejected: )\w+/g)).toEqual(rejections);
});
