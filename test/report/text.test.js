// The text report leads with the verdict and with what to do next.
import { expect, it } from 'vitest';
import { movie } from '../support/mp4-writer.js';
import { writeFiles } from '../support/presentation.js';
import { cli, clip, fixed, folderWith } from '../support/run.js';
import { installedShell } from '../support/shell.js';
import * as v from '../support/video.js';

const nextOf = (text) => /^.*\n {2}next +(.*)/.exec(text)?.[1];
const checked = (bytes, ...flags) => cli(['check', ...flags, 'in'], { cwd: folderWith({ in: bytes }) }).text;

it('begins with the verdict', () => {
  expect(checked(clip('hdr10.m2t')).split('\n')[0]).toBe('in: passed: 0 errors, 1 warning (1 fixable)');
});

it.skipIf(process.platform === 'win32').each([
  ['in.ts', 'hdr10.m2t', '--hdr-wcg-idc 3'],
  ["-it's here.mp4", 'hdr10.mp4', '--op h265-Full-HD-HDR --ignore mp4/brand'],
])('gives a command for %s that leaves nothing to fix', (name, source, flags) => {
  const { cwd, run } = installedShell();
  writeFiles(cwd, { [name]: clip(source) });
  const next = nextOf(run(`hevc-signal check ${flags} -- "$1"`, name).stdout);
  expect(next).toContain(`hevc-signal fix ${flags} `);
  expect(run(next).status).toBe(0);
  expect(run(`hevc-signal check ${flags} "fixed/$1"`, name)).toMatchObject({
    status: 0,
    stdout: expect.not.stringContaining('fixable'),
  });
});

it('names no file for standard input', () => {
  expect(nextOf(cli(['check'], { input: clip('hdr10.m2t') }).text)).toBe('pipe the input through hevc-signal fix');
});

it('gives the hint where only a new encode helps', async () => {
  const slow = await fixed(movie(v.video({ count: 200, gop: 200 })));
  expect(nextOf(checked(slow, '--target', '3gpp'))).toMatch(/^encode again with -force_key_frames/);
});

it('has no next step for an input that needs none', async () => {
  expect(checked(await fixed(clip('hdr10.m2t')))).toMatch(/^in: passed: 0 errors, 0 warnings\n {2}format /);
});

it.each([
  ['fix', ['Output', 'Input', 'Rules', 'Edits that are made only on request', 'Limits', 'Options']],
  ['check', ['Output', 'Input', 'Rules', 'Limits', 'Options']],
])('the help of %s groups its options', (command, groups) => {
  expect([...cli([command, '--help']).text.matchAll(/^(\w.*):\n {2}-/gm)].map(([, name]) => name)).toEqual(groups);
});
