import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { root } from '../scripts/root.js';
import { folderWith } from './support/run.js';

/** `inThread` is code that runs first in the thread of the trials. */
function fuzz(args, inThread = '') {
  const folder = folderWith({ 'first.cjs': `if (!require('node:worker_threads').isMainThread) { ${inThread} }` });
  const words = ['--require', join(folder, 'first.cjs'), join(root, 'scripts/fuzz/main.js'), ...args];
  return spawnSync(process.execPath, words, { encoding: 'utf8' });
}

it('survives a few seconds of the fuzzer', () => {
  expect(fuzz(['6'])).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^[1-9]\d* inputs from seed 1, 0 faults\n$/),
  });
});

it('fails when it has tried no input', () => {
  expect(fuzz(['0'], 'process.exit(0);')).toMatchObject({
    status: 1,
    stdout: '0 inputs from seed 1, 0 faults\n',
    stderr: expect.stringContaining('No input was tried'),
  });
});

/** Replaces the method by which a trial reads its output, from when the thread announces its first trial. */
const readingBy = (method) => `
  const { parentPort } = require('node:worker_threads');
  const post = parentPort.postMessage.bind(parentPort);
  parentPort.postMessage = (message) => {
    require('node:stream').Readable.prototype.toArray = ${method};
    post(message);
  };`;

it.each([
  ['throws', "() => Promise.reject(new TypeError('planted'))", 'TypeError: planted'],
  ['never ends', '() => new Promise(() => {})', 'it stops without an answer'],
])('reports a trial that %s, with its seed', (_, method, fault) => {
  expect(fuzz(['0', '1'], readingBy(method))).toMatchObject({
    status: 1,
    stdout: expect.stringContaining(`seed 1 (ts): ${fault}`),
  });
});

it.each([[['soon']], [['0', 'x']]])('refuses the arguments %j', (args) => {
  expect(fuzz(args)).toMatchObject({ status: 2, stdout: '' });
});
