// Unfragmented files from real muxers, with ffmpeg and MediaInfo as the readers.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { ffmpeg } from '../support/ffmpeg.js';
import { boxesOf, samplesOf } from '../support/mp4-reader.js';
import { frames, remuxed, traced } from '../support/oracle.js';
import { lacks } from '../support/programs.js';
import { clipPath, fixFile, scratch } from '../support/run.js';
import { installedShell } from '../support/shell.js';

const OPTIONS = {
  target: 'apple',
  masterDisplay: 'G(8500,39850)B(6550,2300)R(35400,14600)WP(15635,16450)L(40000000,1)',
  maxCll: '3210,123',
};

async function fixedCopy(input, options = OPTIONS) {
  return (await fixFile(input, scratch(), options)).output;
}

/** With chapters, a title, a timecode and an edit list. */
function dressed(name, ...options) {
  const chapters = join(scratch(), 'chapters.txt');
  writeFileSync(chapters, ';FFMETADATA1\ntitle=Reel\n[CHAPTER]\nTIMEBASE=1/1000\nSTART=0\nEND=900\ntitle=One\n');
  const inputs = ['-i', chapters, '-map', '0', '-map_metadata', 1, '-map_chapters', 1];
  return remuxed(
    clipPath('hdr10.m2t'),
    name,
    inputs,
    '-c',
    'copy',
    '-tag:v',
    'hev1',
    '-timecode',
    '01:00:00:00',
    options,
  );
}

it.each([
  ['a.mp4', []],
  ['a.mp4', ['-movflags', 'faststart']],
  ['a.mov', []],
  ['a.mov', ['-movflags', 'faststart']],
  ['a.mp4', ['-movflags', 'frag_keyframe']],
])("ffmpeg's %s %j keeps its pictures, its sound and all else", async (name, options) => {
  const input = dressed(name, options);
  const output = await fixedCopy(input);
  for (const stream of ['0:v:0', '0:a:0']) expect(frames(output, stream)).toEqual(frames(input, stream));
  const [before, after] = [input, output].map((path) => readFileSync(path));
  const kept = (bytes) =>
    boxesOf(bytes).filter(({ type }) => /^(mvhd|tkhd|edts|tref|udta|stts|ctts|stss|stsc)$/.test(type));
  expect(kept(after).map(({ body }) => body)).toEqual(kept(before).map(({ body }) => body));
  for (let nth = 1; nth < boxesOf(before, 'trak').length; nth++)
    expect(samplesOf(after, nth)).toEqual(samplesOf(before, nth));
  const field = traced(output);
  expect([field('max_content_light_level'), field('max_display_mastering_luminance')]).toEqual([[3210], [40_000_000]]);
  expect(ffmpeg(['-v', 'info', '-i', output, '-t', 0, '-f', 'null', '-']).stderr.toString()).toMatch(
    /hvc1.*MaxCLL=3210, MaxFALL=123/s,
  );
  expect(await check(output, { target: 'generic' })).toMatchObject({ findings: [], advice: [] });
});

it.skipIf(lacks('gst-inspect-1.0', 'qtmux')).each(['mp4mux', 'qtmux faststart=true'])(
  "GStreamer's %s keeps its pictures",
  async (muxer) => {
    const { cwd, run } = installedShell();
    const pipeline = `filesrc location="$1" ! tsdemux ! h265parse ! video/x-h265,stream-format=hev1 ! ${muxer} ! filesink location=a.mov`;
    expect(run(`gst-launch-1.0 -q ${pipeline}`, clipPath('hdr10.m2t'))).toMatchObject({ status: 0 });
    const output = await fixedCopy(join(cwd, 'a.mov'));
    expect(frames(output)).toEqual(frames(join(cwd, 'a.mov')));
    expect(boxesOf(readFileSync(output)).map(({ type }) => type)).toEqual(
      expect.arrayContaining(['hvc1', 'mdcv', 'clli']),
    );
  },
);

it.skipIf(lacks('mediainfo', '--version'))('MediaInfo reads the values that were written', async () => {
  const { media } = JSON.parse(execFileSync('mediainfo', ['--Output=JSON', await fixedCopy(dressed('a.mp4'))]));
  expect(media.track.find((track) => track['@type'] === 'Video')).toMatchObject({
    CodecID: 'hvc1',
    MasteringDisplay_ColorPrimaries: 'BT.2020',
    MasteringDisplay_Luminance: 'min: 0.0001 cd/m2, max: 4000 cd/m2',
    MaxCLL: expect.stringMatching(/^3210\b/),
    MaxCLL_Source: 'Container / Stream',
  });
});
