import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { CLI, clipPath, folderWith } from '../support/run.js';

const WATCH = `
  const vm = require('node:vm');
  vm.Script = class extends vm.Script {
    constructor(...args) {
      super(...args);
      console.error('rejected:', this.cachedDataRejected);
    }
  };`;

it.each(['fix', 'check'])('starts %s from a code cache that V8 accepts', (command) => {
  const folder = folderWith({ 'watch.cjs': WATCH });
  const args = ['--require', join(folder, 'watch.cjs'), CLI, command, clipPath('hdr10.m2t')];
  expect(`${spawnSync(process.execPath, args).stderr}`).toMatch(/^rejected: false/);
});
