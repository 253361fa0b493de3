import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { inspect } from '../../src/index.ts';
import { ByteStreamReader } from '../../src/video/byte-stream.ts';
import { readHevcSps } from '../../src/video/hevc/sps.ts';
import { readSei } from '../../src/video/sei.ts';
import { hex, join } from '../support/bits.js';
import { traced } from '../support/oracle.js';
import { clip, clipPath } from '../support/run.js';
import { elementary, nalsOf, packetsOf } from '../support/ts-reader.js';
import * as v from '../support/video.js';

describe('an SPS', () => {
  it('from x265, with scaling lists and an HRD, is read as ffmpeg reads it', () => {
    const sps = readHevcSps(
      nalsOf(elementary(packetsOf(clip('constant-rate.m2t')))).find((unit) => v.typeOf(unit) === 33),
    );
    const trace = traced(clipPath('constant-rate.m2t'));
    const one = (field) => trace(field)[0];
    expect(sps).toMatchObject({
      levelIdc: one('general_level_idc'),
      codedWidth: one('pic_width_in_luma_samples'),
      width: one('pic_width_in_luma_samples') - 2 * one('conf_win_right_offset'),
      bitDepthChroma: one('bit_depth_chroma_minus8') + 8,
      vui: {
        timing: { timeScale: one('vui_time_scale') },
        signalType: { colour: { transferCharacteristics: one('transfer_characteristics') } },
      },
    });
    expect(sps.vui.hrd.subLayers[0].nal[0]).toMatchObject({
      bitRate: (one('bit_rate_value_minus1[0]') + 1) * 2 ** (6 + one('bit_rate_scale')),
      cpbSize: (one('cpb_size_value_minus1[0]') + 1) * 2 ** (4 + one('cpb_size_scale')),
    });
  });

  it('is read through PCM, predicted and long-term reference sets, and sub-layers', () => {
    expect(
      readHevcSps(v.sps({ ornate: true, subLayers: 3, subLevels: [30], level: 63, hrd: { subPicture: true } })),
    ).toMatchObject({
      // By 7.4.8: {-1, -2, 1, 0} - 1 without its third candidate, then all of that and 0, + 4.
      referenceSets: [
        [-1, -2, 1],
        [-1, -2, -3],
        [1, 2, 3, 4],
      ],
      longTermPocLsbs: [5, 9],
      subLayers: [{ levelIdc: 30 }, { levelIdc: 63 }, { levelIdc: 63 }],
      vui: {
        signalType: { colour: { transferCharacteristics: 16 } },
        hrd: { subPicParamsPresent: true, subLayers: [{}, {}, { nal: [{ bitRate: 640_000 }] }] },
      },
    });
  });

  it('gives back whatever it was built from', () => {
    const side = fc.integer({ min: 8, max: 4000 }).map((half) => 2 * half);
    const options = fc.record({
      width: side,
      height: side,
      depth: fc.integer({ min: 8, max: 16 }),
      chroma: fc.integer({ min: 1, max: 3 }),
      subLayers: fc.integer({ min: 1, max: 7 }),
      ornate: fc.boolean(),
      transfer: fc.nat(255),
    });
    fc.assert(
      fc.property(options, (own) => {
        const { width, height, depth, chroma, transfer } = own;
        expect(readHevcSps(v.sps({ ...own, colour: [0, transfer, 0] }))).toMatchObject({
          width,
          height,
          bitDepthLuma: depth,
          chromaFormatIdc: chroma,
          vui: { signalType: { colour: { transferCharacteristics: transfer } } },
        });
      }),
      { seed: 1 },
    );
  });

  it('names its field wherever it is cut off, and when a value is out of bounds', () => {
    const whole = v.sps({ ornate: true, hrd: {} });
    for (let length = 2; length < whole.length - 1; length++)
      expect(() => readHevcSps(whole.subarray(0, length))).toThrow(/^SPS: it ends within \w+/);
    expect(() => readHevcSps(v.sps({ depth: 17 }))).toThrow('bit_depth_luma_minus8 is 9, outside 0 to 8');
  });
});

it('reads every message of an SEI NAL unit, past a long one that it does not know', () => {
  const sei = {};
  const messages = [
    [300, Buffer.alloc(600)],
    v.masteringDisplay(),
    v.contentLight(),
    v.alternativeTransfer(),
    v.hdr10Plus,
    v.framePacking,
    v.bufferingPeriod(9000),
    v.pictureTiming(3, 2),
  ];
  readSei('hevc', v.sei(...messages), sei, readHevcSps(v.sps({ hrd: {} })));
  expect(sei).toEqual({
    masteringDisplay: {
      displayPrimaries: [
        { x: 13250, y: 34500 },
        { x: 7500, y: 3000 },
        { x: 34000, y: 16000 },
      ],
      whitePoint: { x: 15635, y: 16450 },
      maxLuminance: 10_000_000,
      minLuminance: 50,
    },
    contentLight: { maxCll: 1000, maxFall: 400 },
    preferredTransfer: 18,
    hdr10Plus: true,
    framePacking: true,
    bufferingPeriod: { nal: [{ removalDelay: 9000, removalOffset: 0 }] },
    pictureTiming: { cpbRemovalDelay: 3, dpbOutputDelay: 2 },
  });
});

it('finds the same NAL units in a byte stream however it is cut, and their offsets past 4 GB', () => {
  const units = [v.delimiter(), v.sps(), v.sei(v.contentLight(0, 0)), v.pps()];
  const stream = join(
    hex('00 00000001'),
    units[0],
    hex('000001'),
    units[1],
    hex('0000 00000001'),
    units[2],
    hex('000001'),
    units[3],
    hex('00'),
  );
  fc.assert(
    fc.property(fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 }), (sizes) => {
      const found = [];
      const reader = new ByteStreamReader('hevc', 16, (nal) => found.push(nal));
      for (let at = 0, i = 0; at < stream.length; at += sizes[i++ % sizes.length])
        reader.pushAll(stream.subarray(at, at + sizes[i % sizes.length]), 2 ** 32 + at);
      reader.end();
      expect(found.map(({ bytes, start, headerAt }) => [bytes, start - 2 ** 32, headerAt - 2 ** 32])).toEqual(
        units.map((unit, i) => [unit, stream.indexOf(unit) - [4, 3, 4, 3][i], stream.indexOf(unit)]),
      );
    }),
    { seed: 1 },
  );
});

const withRpu = (unit) => Object.assign(unit, { after: v.rpu });

it.each([
  ['PQ', {}, 2],
  ['HLG', { colour: [9, 18, 9] }, 2],
  ['HLG by SEI', { colour: [9, 14, 9], messages: [v.alternativeTransfer()] }, 2],
  ['PQ in P3', { colour: [12, 16, 9] }, 2],
  ['BT.2020 SDR', { colour: [9, 14, 9] }, 1],
  ['BT.2020 SDR with 8-bit luma', { colour: [9, 15, 9], depth: 8, chromaDepth: 10 }, 1],
  ['BT.709', v.SDR, 0],
  ['BT.709 with a mastering display', { ...v.SDR, messages: [v.masteringDisplay()] }, 0],
  ['no VUI', { vui: false }, 0],
  ['no colour, and a light level', { colour: undefined, messages: [v.contentLight()] }, 3],
  ['no colour, and HDR10+', { colour: undefined, messages: [v.hdr10Plus] }, 3],
  ['no colour, and a Dolby Vision RPU', { colour: undefined, edit: withRpu }, 3],
  ['PQ with 8-bit chroma', { chromaDepth: 8 }, 3],
  ['8-bit BT.2020', { colour: [9, 14, 9], depth: 8 }, 3],
  ['PQ in BT.709', { colour: [1, 16, 1] }, 3],
  ['BT.601', { colour: [6, 6, 6] }, 3],
  [
    'PQ, with an SDR SPS of another layer',
    { edit: (unit) => unit.key && unit.sets.push(Buffer.concat([hex('4209'), v.sps(v.SDR).subarray(2)])) },
    2,
  ],
])('gives %s its HDR_WCG_idc', async (_, options, idc) => {
  expect((await inspect(v.annexB(v.video(options)))).video).toMatchObject([
    { hdrWcgIdc: idc, pictures: 10, changes: [] },
  ]);
});

it('writes codecs strings as ISO/IEC 14496-15 E.3 does', async () => {
  const codecsOf = async (units) => (await inspect(v.annexB(units))).video[0].codecs;
  expect(await codecsOf(v.video({ ...v.SDR, level: 93 }))).toBe('hev1.1.6.L93.B0');
  expect(await codecsOf(v.video({ tier: 1, level: 153, flags: '1001' }))).toBe('hev1.2.4.H153.90');
  expect(await codecsOf(v.avcVideo({ level: 31 }))).toBe('avc3.64001F');
});
