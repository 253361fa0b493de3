// What a container says of how its pictures are shown stays, and what counts its bytes follows an edit or prevents it.

import { describe, expect, it } from 'vitest';
import { check, inspect } from '../../src/index.ts';
import { be, hex, join } from '../support/bits.js';
import { listedMovie } from '../support/listed-writer.js';
import { bodyOf, boxesOf, samplesOf } from '../support/mp4-reader.js';
import { box, colr, full, movie, words } from '../support/mp4-writer.js';
import { asFile } from '../support/oracle.js';
import { cli, errorsOf, fixed, fixedAsFile } from '../support/run.js';
import * as v from '../support/video.js';

const PADDED = { width: 1920, height: 1088, level: 120 };
const GAMA = box('gama', be(4, 0x23333));
const ICC = box('colr', Buffer.from('prof'), Buffer.alloc(20));
const LCEVC = { messages: [[4, hex('b4 0050 00 1122')]] };

it.each([
  ['a crop of the padding', PADDED, { size: [1920, 1080] }],
  ['an odd size', {}, { size: [425, 239] }],
  ['a shape that only tkhd states', { sar: undefined }, { shown: [568, 240] }],
  ['a pasp that overrides the VUI', {}, { entryBoxes: box('pasp', words(4, 3)) }],
  ['the size that LCEVC enlarges the pictures to', LCEVC, { size: [852, 480] }],
  ['a colour that the VUI does not state', { colour: undefined }, { colour: colr([9, 18, 9], true) }],
  ['a colour where the VUI has reserved codes', { colour: [0, 3, 99] }, { colour: colr([1, 1, 1]) }],
  ['gama', v.SDR, { quickTime: true, colour: GAMA }],
  ['gama that stands for the transfer of colr', v.SDR, { quickTime: true, colour: [colr([1, 2, 1]), GAMA] }],
  ['an ICC profile', v.SDR, { colour: ICC }],
])('%s is no error, and stays', async (_, video, layout) => {
  const input = listedMovie(v.video(video), layout);
  expect([await errorsOf(input), (await fixed(input)).equals(input)]).toEqual([[], true]);
});

it('inspect shows what the container states, where the bitstream differs', async () => {
  const input = listedMovie(v.video({ ...PADDED, colour: undefined }), { size: [1920, 1080] });
  expect((await inspect(input)).video[0]).toMatchObject({
    height: 1088,
    shownSize: { width: 1920, height: 1080 },
    signalledColours: [{ colourPrimaries: 9, transferCharacteristics: 16, matrixCoefficients: 9, fullRange: false }],
  });
  expect(cli(['inspect'], { input }).text).toMatch(/shown as +1920x1080.*colour in colr +BT.2020, PQ/s);
  expect(cli(['inspect'], { input: listedMovie(v.video()) }).text).not.toMatch(/shown as|in colr/);
});

it('a second colr is corrected too', async () => {
  const output = await fixed(listedMovie(v.video(), { entryBoxes: colr([1, 1, 1]) }));
  expect(output.equals(listedMovie(v.video(), { entryBoxes: colr([9, 16, 9]) }))).toBe(true);
});

it.each([4, 8, 12])('a new box goes ahead of %i zero bytes that end a sample entry', async (count) => {
  const entryBoxes = Buffer.alloc(count);
  const make = (colour) => movie(v.video(), { brands: [], colour, entryBoxes });
  const output = await fixed(make(false));
  expect(output.includes(join(colr([9, 16, 9]), entryBoxes))).toBe(true);
});

const NAL_MAP = full('sbgp', 0, 0, Buffer.from('nalm'), words(0));

describe.each([
  ['ssix', () => movie(v.video(), { brands: [], inBand: true, between: full('ssix', 0, 0, words(0)) })],
  ['subs', () => movie(v.video(), { brands: [], inBand: true, trafBoxes: full('subs', 0, 0, words(0)) })],
  ['nalm in a fragment', () => movie(v.video(), { brands: [], inBand: true, trafBoxes: NAL_MAP })],
  ['nalm in the sample table', () => listedMovie(v.video(), { inBand: true, tables: { sbgp: NAL_MAP.subarray(12) } })],
])('samples that %s counts', (_, make) => {
  it('stay as they are, and check says why', async () => {
    const { output, codes } = await fixedAsFile(make());
    expect([output.equals(make()), codes]).toEqual([true, ['media-kept']]);
    expect((await check(asFile(make()))).findings).toMatchObject([
      { rule: 'mp4/out-of-band-parameter-sets', fixable: false, hint: expect.stringContaining('after a remux') },
    ]);
  });

  it('are refused an option that would change them, which no hint names', async () => {
    await expect(fixedAsFile(make(), { maxCll: '600,200' })).rejects.toMatchObject({ code: 'REFUSED' });
    expect(JSON.stringify(await check(asFile(make())))).not.toContain('--max-cll');
  });
});

describe('an unknown box in moov', () => {
  const make = (layout) => listedMovie(v.video(), { movieBoxes: box('gps ', words(1)), colour: false, ...layout });

  it.each([{}, { inBand: true }])('keeps the media in its place: %o', async (layout) => {
    const { output, codes } = await fixedAsFile(make(layout));
    expect([output.equals(make(layout)), codes]).toEqual([true, ['media-kept']]);
  });

  it('lets a movie box behind the media grow', async () => {
    expect((await fixed(make({ moovLast: true }))).equals(make({ moovLast: true, colour: undefined }))).toBe(true);
  });

  it('gives way to an option, with a warning', async () => {
    const { output, codes } = await fixedAsFile(make(), { maxCll: '600,200' });
    expect([boxesOf(output, 'clli').length, codes]).toEqual([1, ['unknown-box']]);
  });
});

it.each([listedMovie, movie])('btrt still bounds samples that have grown', async (write) => {
  const boundsOf = (bytes) => {
    const sizes = samplesOf(bytes).map(({ length }) => length);
    return [Math.max(...sizes), (8 * 25 * sizes.reduce((sum, size) => sum + size)) / sizes.length];
  };
  const [largest, rate] = boundsOf(write(v.video(), { brands: [] }));
  const input = write(v.video(), { brands: [], entryBoxes: box('btrt', words(largest, rate, rate)) });
  const output = await fixed(input, { sampleEntry: 'hev1' });
  const [bufferSize, maxBitrate, avgBitrate] = [0, 4, 8].map((at) => bodyOf(output, 'btrt').readUInt32BE(at));
  const [nowLargest, nowRate] = boundsOf(output);
  expect([nowLargest > largest, bufferSize >= nowLargest, maxBitrate >= nowRate, avgBitrate]).toEqual([
    true,
    true,
    true,
    nowRate,
  ]);
});
