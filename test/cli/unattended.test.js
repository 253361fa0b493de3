// What a supervisor relies on: every failure shows, and every command stops when it is told to.

import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished } from 'vitest';
import { cli, cliAsUser, clip, clipPath, folderWith, start } from '../support/run.js';
import { mux } from '../support/ts-writer.js';
import { video } from '../support/video.js';

const TS = clip('hdr10.m2t');

describe.skipIf(process.platform === 'win32')('a subfolder that cannot be listed', () => {
  it.each([
    ['check', 'in'],
    ['check', 'in/**/*.ts'],
    ['fix', 'in', '-o', 'out/'],
  ])('fails %s %s', (...args) => {
    const cwd = folderWith({ 'in/a.ts': TS, 'in/locked/b.ts': TS });
    chmodSync(cwd, 0o777);
    chmodSync(join(cwd, 'in/locked'), 0);
    onTestFinished(() => chmodSync(join(cwd, 'in/locked'), 0o700));
    const { status, text, said } = cliAsUser(args, { cwd });
    expect([status, said]).toEqual([2, expect.stringContaining('in/locked')]);
    expect(text + said).toContain('a.ts');
  });
});

describe.skipIf(process.platform === 'win32')('while nothing reads its output, SIGTERM stops', () => {
  async function expectStopped(args, cwd) {
    const { child } = start(args, { cwd });
    const exited = once(child, 'exit');
    await once(child.stdout, 'readable');
    // Time for the pipe to fill. A command that has not come so far must stop as well.
    await sleep(500);
    child.kill('SIGTERM');
    expect(await exited).toEqual([null, 'SIGTERM']);
  }

  const LAYERED = mux(video({ count: 500, size: 4000, subLayers: 2, tids: [0, 1] }));

  it.each(['fix long.ts', 'fix long.ts -o /dev/stdout', 'layers split long.ts'])('%s', (line) =>
    expectStopped(line.split(' '), folderWith({ 'long.ts': LAYERED })),
  );

  it('check on many files', () => {
    const files = Object.fromEntries(Array.from({ length: 1000 }, (_, i) => [`${i}.ts`, mux(video({ count: 1 }))]));
    return expectStopped(['check', '--json', '.'], folderWith(files));
  });
});

it.each([
  ['', false],
  ['1', true],
])('prints the stack of an internal error with HEVC_SIGNAL_DEBUG="%s": %s', (value, hasStack) => {
  const cwd = folderWith({ 'fault.cjs': 'JSON.stringify = () => { throw new RangeError("planted"); };' });
  const env = { ...process.env, HEVC_SIGNAL_DEBUG: value, NODE_OPTIONS: '--require ./fault.cjs' };
  const { status, said } = cli(['inspect', '--json', clipPath('hdr10.m2t')], { cwd, env });
  expect([status, said]).toEqual([2, expect.stringContaining('internal error (planted)')]);
  expect(/^\s+at .*fault.cjs/m.test(said)).toBe(hasStack);
});
