// AV1, VP9 and VVC, as their sample entries describe them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { hex } from '../support/bits.js';
import { colourFlags, ffmpeg } from '../support/ffmpeg.js';
import { av1, box, colr, full, words } from '../support/mp4-writer.js';
import { inMp4, main, variant } from '../support/playlists.js';
import { manifest, writePresentation } from '../support/presentation.js';
import { errorsOf, findingOf, fixFile, scratch, writePlaylists } from '../support/run.js';
import { video } from '../support/video.js';

const VP9 = { entryName: 'vp09', record: full('vpcC', 1, 0, hex('02 1f a2 09 12 09 0000')), colour: false };
const VVC = { entryName: 'vvc1', record: full('vvcC', 0, 0, hex('ff00')) };
const playlists = (file, attributes) => writePlaylists(main(variant('v', attributes)), inMp4('v', video(), { file }));

it.each([
  ['AV1 in PQ', av1({ level: 13, highTier: true }), { codecs: 'av01.0.13H.10.0.110.09.16.09.0', videoRange: 'PQ' }],
  ['AV1 without colr', av1({ tenBits: false, colour: false }), { codecs: 'av01.0.00M.08', videoRange: null }],
  ['anamorphic AV1', av1({ entryBoxes: box('pasp', words(3, 2)) }), { resolution: '639x240' }],
  ['VP9 in HLG by vpcC', VP9, { codecs: 'vp09.02.31.10', videoRange: 'HLG' }],
  ['VVC', { ...VVC, colour: colr([1, 1, 1]) }, { codecs: null, videoRange: 'SDR' }],
])('measures %s', async (_, file, wanted) => {
  const { variants } = await check(playlists(file));
  expect(variants[0].measured).toMatchObject({ resolution: '426x240', frameRate: 25, ...wanted });
});

it.each([
  [av1(), 'av01.0.00M.10', true],
  [av1(), 'av01.0.04M.10.0.112', true],
  [av1(), 'av01.0.00M.10.0.110.09.16.09.0', true],
  [av1(), 'av01.0.00M.08', false],
  [av1({ level: 5 }), 'av01.0.04M.10', false],
  [av1({ highTier: true }), 'av01.0.00M.10', false],
  [av1(), 'av01.0.00M.10.0.110.01.01.01.0', false],
  [av1(), 'av01', false],
  [av1(), 'hvc1.2.4.L60.B0', false],
  [VP9, 'vp09.00.10.08', true],
  [VP9, 'vp9', true],
  [VVC, 'vvc1.1.L51.CQA.O1+3', true],
])('judges a string alike in both documents: case %#', async (file, codecs, isTrue) => {
  const text = manifest({ properties: '', ids: ['a'] }).replace('hvc1.2.4.L60.B0', codecs);
  const found = [
    await findingOf('hls/codecs', playlists(file, `BANDWIDTH=1,CODECS="${codecs}"`)),
    await findingOf('dash/codecs', writePresentation(scratch(), { text, a: { file } })),
  ];
  expect(found.map((finding) => finding?.fixable)).toEqual(isTrue ? [undefined, undefined] : [true, true]);
});

it('leaves the Dolby Vision and HDR10+ that only the bitstream could show, but not on SDR', async () => {
  const stating = 'BANDWIDTH=1,CODECS="av01.0.00M.10",SUPPLEMENTAL-CODECS="dav1.10.01/db1p,av01.0.00M.10/cdm4"';
  expect(await findingOf('hls/supplemental-codecs', playlists(av1(), stating))).toBeUndefined();
  expect(
    await findingOf('hls/supplemental-codecs', playlists(av1({ colour: colr([1, 1, 1]) }), stating)),
  ).toMatchObject({
    severity: 'error',
  });
});

it('gives a Representation its size, frame rate and descriptors, and asks no operation point of it', async () => {
  const text = manifest({ properties: '', ids: ['a'] })
    .replace('hvc1.2.4.L60.B0', 'av01.0.00M.10')
    .replace('frameRate="25"', 'frameRate="30"')
    .replace('width="426"', 'width="640"');
  const path = writePresentation(scratch(), { text, a: { file: av1() } });
  await fixFile(path, path, { target: '3gpp' });
  const fixed = readFileSync(path, 'utf8');
  expect(fixed).toMatch(/frameRate="25".*Supplemental[^>]*TransferCharacteristics" value="16".*width="426"/s);
  expect([/3GPP|Essential/.test(fixed), await errorsOf(path)]).toEqual([false, []]);
});

it("makes ffmpeg's ladder of H.264, HEVC and AV1 pass the target apple, with the string that ffmpeg gives AV1", async () => {
  const cwd = scratch();
  const pq = ['-pix_fmt', 'yuv420p10le', colourFlags(9, 16, 9)];
  const encodes = [
    ['-c:v', 'libx264', '-pix_fmt', 'yuv420p', colourFlags(1, 1, 1)],
    ['-c:v', 'libx265', '-x265-params', 'open-gop=0:log-level=none', '-tag:v', 'hvc1', pq],
    ['-c:v', 'libaom-av1', '-usage', 'realtime', '-cpu-used', 8, pq],
  ];
  for (const [i, encode] of encodes.entries())
    ffmpeg(['-f', 'lavfi', '-i', 'testsrc2=s=256x144:r=25:d=2', '-g', 25, '-keyint_min', 25, encode, `${i}.mp4`], {
      cwd,
    });
  const inputs = [encodes.map((_, i) => ['-i', `${i}.mp4`]), encodes.map((_, i) => ['-map', i])];
  ffmpeg([inputs, '-c', 'copy', '-seg_duration', 1, '-hls_playlist', 1, 's.mpd'], { cwd });
  const path = join(cwd, 'master.m3u8');
  const [stated] = /av01[^"]*/.exec(readFileSync(join(cwd, 's.mpd'), 'utf8'));
  await fixFile(path, path, { target: 'apple' });
  const { findings, variants } = await check(path, { target: 'apple' });
  expect(findings.filter(({ severity }) => severity === 'error')).toEqual([]);
  const wanted = { codecs: stated, resolution: '256x144', videoRange: 'PQ' };
  expect(variants.filter(({ measured }) => measured.codecs === stated)).toMatchObject([
    { iFrames: false, stated: { ...wanted, frameRate: 25 } },
    { iFrames: true, stated: wanted },
  ]);
  expect(await errorsOf(join(cwd, 's.mpd'))).toEqual([]);
});
