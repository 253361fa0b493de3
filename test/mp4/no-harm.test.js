// Nothing is declared of an MP4 without evidence, and check finds no error that fix has added.
import { readFileSync } from 'node:fs';
import { join as joinPath } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { check, createFixStream, inspect } from '../../src/index.ts';
import { hex, join, randomFrom } from '../support/bits.js';
import { ffmpeg } from '../support/ffmpeg.js';
import { bodyOf, boxesOf } from '../support/mp4-reader.js';
import { box, colr, dolbyVisionRecord, initSegment, movie, withEntryBox } from '../support/mp4-writer.js';
import { asFile, frames, remuxed } from '../support/oracle.js';
import {
  cli,
  clipPath,
  errorsOf,
  findingOf,
  fixed,
  fixedAsFile,
  RUNS,
  scratch,
  THREE_GPP,
  through,
} from '../support/run.js';
import { installedShell } from '../support/shell.js';
import { mux } from '../support/ts-writer.js';
import * as v from '../support/video.js';

const fix = (input, options) => through(createFixStream(options), input);
const UNBRANDED = { brands: ['iso6'] };
/** x265 leaves general_non_packed_constraint_flag 0. */
const X265 = { flags: '1001' };
const HLG_BY_SEI = { colour: [9, 14, 9], messages: [v.alternativeTransfer()] };

function apart(file) {
  const { start } = boxesOf(file, 'moof')[0];
  return [file.subarray(0, start), file.subarray(start)];
}

it('adds no error, whether the init segment and its segments are fixed together or apart', async () => {
  const videos = fc.constantFrom(
    {},
    v.SDR,
    HLG_BY_SEI,
    { colour: undefined },
    { fullRange: true },
    { hrd: { fixed: 'cvs' } },
  );
  const files = fc.record({
    type: fc.constantFrom('hvc1', 'hev1'),
    inBand: fc.boolean(),
    colour: fc.constantFrom(false, colr([9, 16, 9]), colr([9, 18, 9]), colr([1, 1, 1])),
    brands: fc.constantFrom(['iso6'], ['iso6', '3gtv']),
    clearLead: fc.boolean(),
    index: fc.constantFrom(undefined, 'each'),
    size: fc.constantFrom([426, 240], [432, 240]),
    per: fc.constantFrom(undefined, 3),
  });
  const ops = fc.constantFrom(undefined, 'h265-720p-HD', 'h265-Full-HD', 'h265-UHD-HDR', 'h265-Full-HD-HDR-HLG');
  await fc.assert(
    fc.asyncProperty(videos, files, ops, fc.nat(), async (video, file, op, seed) => {
      const random = randomFrom(seed);
      const edit = (unit) => {
        if (random(2)) unit.delimiter = undefined;
        if (unit.index === 8 && random(3) === 0) unit.dts += 1000;
      };
      const input = movie(v.video({ ...X265, sar: random(2) ? 1 : undefined, ...video, edit }), file);
      const [init, segments] = apart(input);
      const outputOf = async (bytes, more) => (await fixedAsFile(bytes, { ...THREE_GPP, op, ...more })).output;
      const [newInit, newSegments] = [await outputOf(init), await outputOf(segments, { init })];
      const given = op ?? (await check(input, THREE_GPP)).assessments[0].operationPoint;
      const before = await errorsOf(input, { op: given });
      for (const parts of [[await outputOf(input)], [newInit, segments], [init, newSegments], [newInit, newSegments]])
        expect(before).toEqual(expect.arrayContaining(await errorsOf(join(parts), { op: given })));
    }),
    { ...RUNS, numRuns: 3 * RUNS.numRuns },
  );
});

describe('an init segment alone', () => {
  it('keeps its parameter sets, with a warning, and check says how to have them repaired', async () => {
    const init = initSegment(v.avcVideo({ fixed: false }), { type: 'avc1' });
    const { output, codes } = await fix(init);
    expect([output.equals(init), codes]).toEqual([true, ['init-alone']]);
    expect(await findingOf('video/fixed-frame-rate-flag', init)).toMatchObject({
      fixable: false,
      hint: 'fixable with the init segment and its segments joined',
    });
  });

  it('keeps a colr that says HLG, which its samples may bear out', async () => {
    const init = initSegment(v.video({ colour: [9, 14, 9] }), { colour: colr([9, 18, 9]) });
    expect(await fixed(init)).toEqual(init);
  });
});

describe('a track with an encrypted entry', () => {
  it.each([{ encrypted: true }, { clearLead: true }])(
    'gains no brand, and keeps its parameter sets: %o',
    async (how) => {
      const input = movie(v.video(X265), { ...UNBRANDED, ...how });
      const { output, codes } = await fix(input, THREE_GPP);
      expect([output.equals(input), codes.includes('no-brand')]).toEqual([true, true]);
      expect((await check(input, THREE_GPP)).findings.filter(({ fixable }) => fixable)).toEqual([]);
      expect((await fixed(movie(v.video(), { ...UNBRANDED, ...how }), THREE_GPP)).includes('3gtv')).toBe(false);
    },
  );

  it('is told of options that fix refuses only with their condition', async () => {
    const input = movie(v.video({ colour: undefined }), { encrypted: true });
    expect((await findingOf('video/colour-present', input)).hint).toMatch(
      /^before the video is encrypted, .*fix --colour/,
    );
  });
});

it.each([
  ['no colr', false, undefined, 18],
  ['a wrong colr', colr([1, 1, 1]), undefined, 18],
  ['a colr with 14', colr([9, 14, 9]), undefined, 14],
  ['no colr, under an SDR operation point', false, 'h265-UHD', 14],
])('writes the transfer of HLG by SEI, given %s', async (_, colour, op, transfer) => {
  expect(bodyOf(await fixed(movie(v.video(HLG_BY_SEI), { colour }), { op }), 'colr')).toEqual(
    colr([9, transfer, 9]).subarray(8),
  );
});

it.each([
  ['meets it then', {}, 'h265-Full-HD', 2],
  ['would still have 8 bits', {}, 'h265-Full-HD-HDR', 1],
  ['would still be full range', { fullRange: true }, 'h265-Full-HD', 1],
])('relabels Main as Main 10 only for an operation point in reach: the video %s', async (_, video, op, profile) => {
  const units = v.video({ ...v.SDR, ...video });
  for (const input of [movie(units, { colour: false }), mux(units)])
    expect((await inspect(await fixed(input, { op }))).video[0].codecs.split('.')[1]).toBe(`${profile}`);
});

describe('Dolby Vision profile 5', () => {
  const input = movie(v.video({ colour: [2, 2, 2], fullRange: true }), {
    type: 'dvhe',
    inBand: true,
    colour: false,
    entryBoxes: dolbyVisionRecord(5, 6),
  });

  it('has the codecs string of its record, and is not told to be hvc1', async () => {
    expect((await inspect(input)).video[0].codecs).toBe('dvhe.05.06');
    expect(await findingOf('mp4/sample-entry', input)).not.toHaveProperty('hint');
  });

  it('takes no --colour', async () => {
    await expect(fixed(input, { colour: 'bt2100-pq' })).rejects.toMatchObject({ code: 'REFUSED' });
  });
});

describe('an unfragmented file', () => {
  const encoded = (name, ...options) => {
    const path = joinPath(scratch(), name);
    const source = ['-f', 'lavfi', '-i', 'testsrc2=s=426x240:r=25:d=0.6', '-f', 'lavfi', '-i', 'sine=d=0.6'];
    const x265 = ['-c:v', 'libx265', '-preset', 'ultrafast', '-x265-params', 'log-level=none', '-tag:v', 'hvc1'];
    ffmpeg([source, x265, options, path]);
    return path;
  };
  const fragmentedAsTold = (path) => {
    const { said } = cli(['fix', '--op', 'h265-720p-HD', path]);
    const { cwd, run } = installedShell();
    const { status, stderr } = run(/ffmpeg -i .*/.exec(said)[0].replace('INPUT', '"$1" -v error'), path);
    expect([status, stderr]).toEqual([0, '']);
    return readFileSync(joinPath(cwd, 'OUTPUT.mp4'));
  };

  it.each([
    ['with B pictures and sound', 'in.mp4', []],
    ['without sound', 'in.mp4', ['-an']],
    ['with a timecode track', 'in.mov', ['-timecode', '00:00:00:00']],
  ])('is fragmented by the printed command, with its pictures at their times: %s', async (_, name, options) => {
    const input = encoded(name, ...options);
    expect(frames(await fixed(fragmentedAsTold(input)))).toEqual(frames(input));
  });

  it('keeps its Dolby Vision record through the printed command', () => {
    const plain = readFileSync(encoded('in.mp4', '-an'));
    const record = dolbyVisionRecord(8, 1);
    const input = withEntryBox(plain, record);
    expect(fragmentedAsTold(asFile(input, 'in.mp4')).includes(record)).toBe(true);
  });

  it('is not told to be encoded again for what is fixable once it is fragmented', async () => {
    const { findings } = await check(remuxed(clipPath('hdr10.mp4'), 'plain.mp4', '-c', 'copy'), THREE_GPP);
    expect(findings.find(({ rule }) => rule === 'video/non-packed').hint).toBe('fixable once the file is fragmented');
    expect(findings.filter(({ severity, hint }) => severity === 'error' && /encode again/.test(hint))).toEqual([]);
  });
});

it('names video that is neither HEVC nor H.264', async () => {
  const input = movie(v.video(), { type: 'mp4v', record: box('esds', hex('00000000')) });
  expect(cli(['inspect'], { input }).text).toContain('track 1 is mp4v, which is neither HEVC nor H.264');
});
