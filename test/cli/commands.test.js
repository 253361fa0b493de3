import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { listRules } from '../../src/targets/listing.ts';
import { indexTargets } from '../support/mp4-reader.js';
import { movie } from '../support/mp4-writer.js';
import { asFile } from '../support/oracle.js';
import { cli, clip, clipPath, fixed, scratch } from '../support/run.js';
import { video } from '../support/video.js';

const HDR10 = clipPath('hdr10.m2t');

describe('fix', () => {
  it.each(['hdr10.m2t', 'hdr10.mp4'])(
    'gives the same for %s from a pipe, to a file and into a folder as the library does',
    async (name) => {
      const [folder, wanted] = [scratch(), await fixed(clip(name))];
      cli(['fix', clipPath(name), '-o', join(folder, 'file')]);
      cli(['fix', clipPath(name), '-o', join(folder, 'new/')]);
      const outputs = [
        cli(['fix'], { input: clip(name) }).stdout,
        readFileSync(join(folder, 'file')),
        readFileSync(join(folder, 'new', name)),
      ];
      expect(outputs.map((output) => output.equals(wanted))).toEqual([true, true, true]);
    },
  );

  it('fills in one index for the whole file, in a file and through a pipe', async () => {
    const input = movie(video({ flags: '1001', edit: (unit) => Object.assign(unit, { delimiter: undefined }) }), {
      index: 'global',
    });
    const path = asFile(input);
    cli(['fix', '--in-place', path]);
    expect([readFileSync(path), cli(['fix'], { input }).stdout]).toEqual(Array(2).fill(await fixed(input)));
    const output = readFileSync(path);
    expect([output.length > input.length, indexTargets(output)]).toEqual([true, ['moof', 'moof', 'end']]);
  });

  it('says what it did, and with --quiet only what is wrong', () => {
    expect(cli(['fix', HDR10]).said).toContain('PID 256: signalled HDR_WCG_idc 2');
    expect(cli(['fix', '--quiet', HDR10]).said).toBe('');
    expect(cli(['fix', '--quiet'], { input: clip('hdr10.m2t').subarray(0, -1) }).said).toMatch(
      /^hevc-signal: standard input: warning: the last packet is cut off.*\n$/,
    );
  });

  it('with --op exits 1, having written its output, when errors remain', () => {
    const output = join(scratch(), 'out.mp4');
    expect(cli(['fix', '--op', 'h265-uhd', clipPath('hdr10.mp4'), '-o', output])).toMatchObject({
      status: 1,
      said: expect.stringContaining('video/colour'),
    });
    expect([existsSync(output), cli(['fix', '--op', 'h265-uhd-hdr', clipPath('hdr10.mp4')]).status]).toEqual([true, 0]);
  });
});

it('check exits 0 on a warning, and 1 on an error or with --strict', () => {
  expect([[HDR10], ['--strict', HDR10], [clipPath('hdr10.mp4')]].map((args) => cli(['check', ...args]).status)).toEqual(
    [0, 1, 1],
  );
  expect(cli(['check', '--target', '3gpp', clipPath('hdr10.mp4')]).text).toMatch(
    /h265-Full-HD-HDR, the closest[\s\S]*error +the compatible brands[\s\S]*mp4\/brand, TS 26.116 5.1.2.*fixable/,
  );
});

it('inspect gives the value with its reason, or JSON', () => {
  expect(cli(['inspect', clipPath('hlg.m2t')]).text).toContain(
    '2 (HDR and WCG), because the video is HDR (HLG by SEI, BT.2020, 10 bit)',
  );
  expect(JSON.parse(cli(['inspect', '--json'], { input: clip('sdr.m2t') }).text)).toMatchObject({
    schemaVersion: 1,
    format: 'ts',
    video: [
      {
        pid: 256,
        codec: 'hevc',
        width: 426,
        height: 240,
        frameRate: 25,
        masteringDisplay: null,
        preferredTransferCharacteristics: null,
        hdrWcgIdc: 0,
        signalledHdrWcgIdc: null,
      },
    ],
  });
});

it('rules lists every rule, once', () => {
  const names = listRules().map(({ rule }) => rule);
  expect([JSON.parse(cli(['rules', '--json']).text).rules.map(({ rule }) => rule), new Set(names).size]).toEqual([
    names,
    names.length,
  ]);
  expect(cli(['rules']).text).toMatch(/ts\/hdr-wcg-idc +error +fixable +H.222.0 2.6.96/);
});

it('layers split takes its input after --at', () => {
  expect(cli(['layers', 'split', '--at', '1', clipPath('layers.m2t')]).said).toContain('moved TemporalId 1 to PID 258');
});

it.each([
  '',
  'fix',
  'check',
  'inspect',
  'rules',
  'layers split',
  'layers merge',
  'green inject',
  'green extract',
  'encode',
  'queue add',
  'queue status',
  'worker',
])('has help with an example for "%s"', (command) => {
  expect(cli([...command.split(' ').filter(Boolean), '--help'])).toMatchObject({
    status: 0,
    text: expect.stringMatching(new RegExp(`Examples?:\\n.*hevc-signal ${command}`)),
  });
});

it.each([
  [['fix', 'absent.ts', '-o', 'out.ts'], /^absent\.ts: cannot read it: no such file/],
  [['fix', '-o', 'out.ts'], /^standard input: it is empty/],
  [['fix', HDR10, '-o', 'no/folder.ts'], /cannot write no.folder\.ts/],
  [['fix', HDR10, HDR10], /-o DIR\/ or --in-place/],
  [['fix', '--in-place'], /needs a file/],
  [['fix', '--hdr-wcg-idc', '2', clipPath('sdr.m2t'), '-o', 'out.ts'], /needs 10 bits/],
  [['check', '--op', 'h267', HDR10], /no operation point; choose one of/],
  [['check', '--jsno'], /unknown option '--jsno'.*--json/],
  [['check', '*.none'], /no file matches/],
  [['green', 'inject', '--metadata', HDR10, HDR10, '-o', 'out.ts'], /line 1 of/],
  [['green', 'extract', HDR10], /no green metadata/],
])('exits 2 with one line and no file for %j', (args, message) => {
  const cwd = scratch();
  const { status, said } = cli(args, { cwd });
  expect([status, said.split('\n').length, readdirSync(cwd)]).toEqual([2, 2, []]);
  expect(said.replace('hevc-signal: ', '')).toMatch(message);
});

it('runs without WebAssembly', async () => {
  const { stdout } = cli(['fix', HDR10], { env: { ...process.env, NODE_OPTIONS: '--jitless' } });
  expect(stdout.equals(await fixed(clip('hdr10.m2t')))).toBe(true);
});
