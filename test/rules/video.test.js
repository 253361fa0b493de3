import { describe, expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { hex, join, patched } from '../support/bits.js';
import { colr, hvcC, movie } from '../support/mp4-writer.js';
import { describeRules } from '../support/rule-cases.js';
import { broken, THREE_GPP } from '../support/run.js';
import { mux } from '../support/ts-writer.js';
import * as v from '../support/video.js';

const HDR = 'h265-Full-HD-HDR';
const HLG_14 = { colour: [9, 14, 9] };

/** Each input is tried as MP4 and as a transport stream. */
function both(clause, units, { op = HDR, fixable = false } = {}) {
  const avc = op.startsWith('h264');
  return [
    () => ({ input: movie(units(), { type: avc ? 'avc3' : 'hev1' }), options: { op }, clause, fixable }),
    () => ({ input: mux(units(), { streams: [{ type: avc ? 0x1b : 0x24 }] }), options: { op }, clause, fixable }),
  ];
}

const hevc = (clause, options, more) => both(clause, () => v.video(options), more);
const avc = (clause, options, more) => both(clause, () => v.avcVideo(options), { op: 'h264-720p-HD', ...more });
const FIXABLE = { fixable: true };

/** Under the target apple. */
const forDevices = (clause, units, file) => () => ({
  input: movie(units(), file),
  options: { target: 'apple' },
  clause,
});
const hevcForDevices = (clause, options) => forDevices(clause, () => v.video(options));
const avcForDevices = (clause, options) => forDevices(clause, () => v.avcVideo(options), { type: 'avc1' });

/** Advice, in MP4 and in a transport stream. */
const doubtful = (video, message) =>
  [movie, mux].map((write) => () => ({ input: write(v.video(video)), options: { target: 'generic' }, message }));
const [DISPLAY_TYPE, DISPLAY] = v.masteringDisplay();
const RED_FIRST = [DISPLAY_TYPE, join(DISPLAY.subarray(8, 12), DISPLAY.subarray(0, 8), DISPLAY.subarray(12))];

/** A finding under the default target, in MP4 and in a transport stream. */
const anywhere = (clause, video, more) =>
  [(units) => movie(units, { type: 'hev1', brands: [], colour: false }), mux].map((write) => () => ({
    input: write(v.video(video)),
    clause,
    ...more,
  }));

/** Edits that leave only the first IDR picture. Later key pictures are CRA pictures, or I pictures with a recovery point. */
const openGop = (unit) => unit.key && unit.index > 0 && unit.slices.fill(v.slice({ type: v.CRA }));
const avcOpenGop = (unit) =>
  unit.key &&
  unit.index > 0 &&
  Object.assign(unit, { sei: [hex('06 0601c4 80')], slices: [patched(unit.slices[0], 0, 0x61)] });

describeRules(['video'], {
  'video/present': [
    () => movie(v.video(), { only: { handler: 'soun', type: 'mp4a', body: Buffer.alloc(28) } }),
    () => movie(v.video(), { type: 'av01' }),
    () => mux(v.video(), { streams: [{ type: 0x02 }] }),
  ].map((make) => () => ({ input: make(), options: { op: HDR }, clause: '4.5.1.1' })),
  'video/delimiter-first': anywhere('7.4.2.4.4', v.at(5, v.delayDelimiter), FIXABLE),
  'video/layer-parameter-sets': [
    ...anywhere('F.7.4.2.4.2', v.stereo(), { message: /layer 1 .* PPS 1/ }),
    ...hevc('F.7.4.2.4.2', v.stereo()),
    hevcForDevices('F.7.4.2.4.2', v.stereo()),
  ],
  'video/sps-end': anywhere('7.3.2.2.1', {
    edit: (unit) => unit.key && unit.sets.splice(1, 1, join(v.sps(), hex('a580'))),
  }),
  'video/reserved-colour': [
    [0, 16, 9],
    [9, 3, 9],
    [9, 16, 99],
  ].flatMap((colour) => anywhere('E.3.1', { colour })),
  'video/vps-timing': [
    ...anywhere('E.3.1', { vpsTiming: [0, 25] }, { message: /neither may be 0/ }),
    ...anywhere('E.3.1', { vpsTiming: [1, 30] }, { message: /and the VUI 25 and 1/ }),
    ...anywhere(undefined, { vpsTiming: [1, 90_000], timing: undefined }, { message: /90000 frames a second/ }),
  ],
  'video/hdr-metadata-changes': anywhere(undefined, {
    edit: (unit) => unit.key && unit.sei.push(v.sei(v.contentLight(1000 + unit.index))),
  }),
  'video/hdr-metadata-present': doubtful({}),
  'video/hdr-metadata-on-sdr': doubtful({ ...v.SDR, messages: [v.contentLight()] }),
  'video/hdr-metadata-zeros': doubtful(
    { messages: [[DISPLAY_TYPE, Buffer.alloc(24)], v.contentLight(0, 0)] },
    /display and content/,
  ),
  'video/mastering-primaries-order': doubtful({ messages: [RED_FIRST] }, /order red, green, blue/),
  'video/mastering-luminance': doubtful({ messages: [v.masteringDisplay(1000)] }, /to 0\.1 cd/),
  'video/light-levels': doubtful({ messages: [v.contentLight(400, 1000)] }),
  'video/hdr-bit-depth': doubtful({ depth: 8, colour: [9, 18, 9] }),
  'video/uncropped': doubtful({ width: 1920, height: 1088, level: 120 }),
  'video/level-overstated': doubtful({ level: 153 }, /the level is 5.1; .* fit level 2$/),
  'video/codec-taken': () => ({
    input: movie(v.video(), { only: { handler: 'vide', type: 'vp09', body: Buffer.alloc(78) } }),
    options: { target: 'apple' },
    clause: '1.1',
  }),
  'video/profile-ceiling': [
    avcForDevices('1.3b', { profile: 110 }),
    avcForDevices('1.3b', { level: 60 }),
    hevcForDevices('1.6b', { level: 156 }),
  ],
  'video/high-profile': avcForDevices('1.4', { profile: 77 }),
  'video/not-interlaced': [avcForDevices('1.14', { frames: false }), hevcForDevices('1.14', { flags: '0110' })],
  'video/hdr-format': [hevcForDevices('1.7', { depth: 8 }), hevcForDevices('1.7', { colour: [1, 16, 1] })],
  'video/hdr10-metadata': hevcForDevices('1.35', { messages: [v.contentLight()] }),
  'video/max-frame-rate': hevcForDevices('1.19', { step: 900, timing: [1, 100], level: 90, count: 40, gop: 40 }),
  'video/codec': () => ({ input: movie(v.avcVideo(), { type: 'avc1' }), options: { op: HDR }, clause: '4.5.1.1' }),
  'video/syntax': [
    ...hevc(
      '4.5.1.1',
      v.at(5, (unit) => unit.sets.splice(1, 1, unit.sets[1].subarray(0, 20))),
    ),
    ...hevc(
      '4.5.1.1',
      v.at(3, (unit) => Object.assign(unit, { slices: [v.slice({ ppsId: 3 })] })),
    ),
  ],
  'video/sei-stop-bit': [{}, { target: 'generic' }].flatMap((options) => {
    const units = v.video(v.at(3, (unit) => unit.sei.push(v.sei(v.contentLight(), v.hdr10Plus).subarray(0, -1))));
    return [movie(units, { type: 'hev1' }), mux(units)].map((input) => () => ({
      input,
      options,
      clause: '7.3.2.4',
      fixable: true,
    }));
  }),
  'video/profile': [
    ...hevc('4.5.3.2', v.SDR, { op: 'h265-Full-HD', ...FIXABLE }),
    ...hevc('4.5.5.2', { profile: 4 }),
    ...avc('4.4.2.2', { profile: 77 }),
  ],
  'video/constraint-flags': avc('4.4.2.2', { constraints: 0x40 }),
  'video/vps-non-packed': hevc(
    undefined,
    { edit: (unit) => unit.key && unit.sets.splice(0, 1, v.vps({ flags: '1001' })) },
    FIXABLE,
  ),
  'video/tier': hevc('4.5.5.2', { tier: 1 }),
  'video/level': [...hevc('4.5.5.2', { level: 150 }), ...avc('4.4.2.2', { level: 32 })],
  // Level 2 has 3,686,400 samples and 1,650,000 bits a second, and a buffer of as many bits.
  'video/level-limits': [
    ...hevc('4.5.1.1', { level: 30 }),
    ...hevc('4.5.1.1', { level: 61 }),
    ...hevc('4.5.1.1', { step: 1500 }),
    ...hevc('4.5.1.1', { size: 32_000 }),
    ...avc('4.4.1.1', { level: 23 }),
  ],
  'video/lowest-level': [...hevc('4.5.5.2', { level: 63 }), ...avc('4.4.2.2', { level: 31 })],
  'video/bit-depth': [...hevc('4.5.5.3', { depth: 8 }), ...hevc('4.5.5.3', { chromaDepth: 8 })],
  'video/chroma-format': hevc('4.5.1.4', { chroma: 2 }),
  'video/size': hevc('4.5.5.4', { width: 320, height: 180 }),
  'video/picture-aspect-ratio': hevc('4.2', { width: 320 }),
  'video/progressive': [...hevc('4.5.1.4', { flags: '0110' }), ...avc('4.4.1.3', { frames: false })],
  'video/non-packed': [
    ...hevc('4.5.1.4', { flags: '1001' }, FIXABLE),
    ...hevc('4.5.1.4', { flags: '1001', messages: [v.framePacking] }),
  ],
  'video/frame-num-gaps': avc('4.4.1.3', { gaps: true }),
  'video/vui-present': [...hevc('4.5.1.4', { vui: false }, FIXABLE), ...avc('4.4.1.3', { vui: false }, FIXABLE)],
  'video/square-samples': [
    ...hevc('4.5.1.5', { sar: undefined }, FIXABLE),
    ...hevc('4.5.1.5', { sar: [7, 7] }, FIXABLE),
    ...hevc('4.5.1.5', { sar: 14 }),
    ...hevc('4.5.1.5', { sar: undefined, width: 320 }),
    ...avc('4.4.1.4', { sar: undefined }, FIXABLE),
  ],
  'video/colour-present': hevc('4.5.1.5', { colour: undefined }),
  'video/colour': [...hevc('4.5.5.5', { colour: [9, 18, 9] }), ...avc('4.4.2.4', { colour: [6, 6, 6] })],
  'video/chroma-siting': [
    ...hevc('4.5.5.5', { siting: 0 }),
    ...hevc('4.5.9.5', { siting: undefined }, { op: 'h265-8K-UHD' }),
  ],
  'video/chroma-siting-present': hevc('4.5.5.5', { siting: undefined }),
  'video/limited-range': hevc('4.5.1.5', { fullRange: true }),
  'video/no-overscan': hevc('4.5.1.5', { overscan: true }, FIXABLE),
  'video/vui-frame-rate': hevc('4.5.1.5', { timing: [1, 15] }),
  'video/vui-timing-consistent': hevc('4.5.1.5', { timing: [1, 24] }),
  'video/fixed-frame-rate-flag': [
    ...avc('4.4.1.4', { fixed: false }, FIXABLE),
    ...hevc('4.5.1.5', { hrd: { fixed: 'cvs' } }, FIXABLE),
    ...hevc('4.5.1.5', { hrd: { fixed: false } }),
  ],
  'video/frame-rate': [
    ...hevc('4.5.5.6', { step: 6000 }),
    ...hevc('4.5.2.6', { ...v.SDR, step: 1800 }, { op: 'h265-720p-HD' }),
  ],
  'video/constant-frame-rate': hevc('4.5.1.5', {
    edit: (unit) => unit.index > 7 && Object.assign(unit, { dts: unit.dts - (unit.index - 7) * 1800 }),
  }),
  'video/random-access-delimiter': [
    ...hevc(
      '4.5.1.2.1',
      v.at(5, (unit) => Object.assign(unit, { delimiter: undefined })),
      FIXABLE,
    ),
    ...avc(
      '4.4.1.2.1',
      v.at(5, (unit) => Object.assign(unit, { delimiter: undefined })),
      FIXABLE,
    ),
  ],
  'video/random-access-parameter-sets': [
    ...hevc(
      '4.5.1.2.1',
      v.at(5, (unit) => Object.assign(unit, { sets: [] })),
      FIXABLE,
    ),
    ...hevc(
      '4.5.1.2.1',
      v.at(5, (unit) => unit.sets.push(...unit.sets)),
      FIXABLE,
    ),
    ...hevc(
      '4.5.1.2.1',
      v.at(5, (unit) => unit.sets.push(v.sps({ spsId: 1 }))),
    ),
  ],
  'video/random-access-period': [
    ...hevc('4.5.1.2.2', { count: 130, gop: 126 }),
    ...hevc('4.5.1.2.2', { count: 130, gop: 999 }),
  ],
  'video/random-access-average': [
    ...hevc('4.5.1.2.2', { count: 110, gop: 51 }),
    hevcForDevices('1.13', { count: 150, gop: 25, edit: openGop }),
    forDevices('1.13', () => v.avcVideo({ count: 150, gop: 25, edit: avcOpenGop }), { type: 'avc1' }),
  ],
  'video/delimiter-temporal-id': hevc(
    '4.5.1.1',
    { subLayers: 2, tids: [0, 1], edit: (unit) => Object.assign(unit, { delimiter: v.delimiter(0) }) },
    FIXABLE,
  ),
  'video/hlg-sei': [
    ...hevc('4.5.7.5', HLG_14, { op: 'h265-Full-HD-HDR-HLG' }),
    ...hevc(
      '4.5.3.8',
      { ...HLG_14, ...v.at(5, (unit) => unit.sei.push(v.sei(v.alternativeTransfer()))) },
      { op: 'h265-Full-HD' },
    ),
    ...hevc(
      '4.5.4.8',
      { ...HLG_14, ...v.at(0, (unit) => unit.sei.push(v.sei(v.alternativeTransfer()))) },
      { op: 'h265-UHD' },
    ),
    ...hevc('4.5.3.8', { ...HLG_14, messages: [v.alternativeTransfer(16)] }, { op: 'h265-Full-HD' }),
  ],
  'video/hdr-sei-persistence': [
    ...hevc(
      '4.5.5.7',
      v.at(3, (unit) => unit.sei.push(v.sei(v.contentLight()))),
    ),
    ...hevc('4.5.5.7', {
      messages: [v.masteringDisplay()],
      ...v.at(8, (unit) => unit.sei.push(v.sei(v.masteringDisplay(40_000_000)))),
    }),
  ],
  'video/hdr-sei-values': hevc('4.5.5.7', { messages: [v.contentLight(0, 0)] }),
});

describe('operation points', () => {
  const hlgSei = { ...HLG_14, messages: [v.alternativeTransfer()] };
  const UHD = { width: 3840, height: 2160, level: 150 };
  const reportOf = (options) => {
    const size = [options.width ?? 426, options.height ?? 240];
    return check(movie(v.video(options), { size, colour: colr(options.colour ?? [9, 16, 9]), type: 'hev1' }));
  };

  it.each([
    ['8-bit BT.709', v.SDR, ['h265-720p-HD']],
    ['10-bit BT.709', { colour: [1, 1, 1] }, ['h265-Full-HD']],
    ['BT.2020', HLG_14, ['h265-Full-HD', 'h265-UHD']],
    ['PQ', {}, [HDR, 'h265-UHD-HDR']],
    ['HLG', { colour: [9, 18, 9] }, ['h265-Full-HD-HDR-HLG', 'h265-UHD-HDR-HLG']],
    ['PQ at 2160p', UHD, ['h265-UHD-HDR', 'h265-8K-UHD']],
    ['PQ at 4320p', { width: 7680, height: 4320, level: 180 }, ['h265-8K-UHD']],
  ])('%s meets those that it should, and is checked against the smallest', async (_, options, met) => {
    expect(await reportOf(options)).toMatchObject({
      findings: [],
      operationPoints: met,
      assessments: [{ operationPoint: met[0], chosen: 'closest' }],
    });
  });

  it('finds transfer 14 with the HLG SEI closest to HLG, though it meets the SDR points too', async () => {
    expect(await reportOf(hlgSei)).toMatchObject({
      operationPoints: ['h265-Full-HD', 'h265-UHD', 'h265-Full-HD-HDR-HLG', 'h265-UHD-HDR-HLG'],
      assessments: [{ operationPoint: 'h265-Full-HD-HDR-HLG' }],
    });
  });

  it('checks a file against one that it meets, though another suits its transfer better', async () => {
    const layout = {
      colour: colr([9, 14, 9]),
      record: patched(hvcC(v.video({ depth: 8, ...hlgSei })[0].sets), 25, 0xf8, 0xf8),
    };
    expect(await check(movie(v.video({ depth: 8, ...hlgSei }), layout))).toMatchObject({
      findings: [],
      assessments: [{ operationPoint: 'h265-Full-HD' }],
    });
  });

  it('names the operating mode and the receivers', async () => {
    const [assessment] = (await reportOf({ ...UHD, level: 153, timing: [1, 50], step: 1800 })).assessments;
    expect(assessment).toMatchObject({
      operatingMode: 'HEVC/H.265 HDR UHD60',
      receivers: ['h265-UHD-HDR', 'h265-8K-UHD'],
    });
  });

  it('takes H.264, and a name as a URN in any case', async () => {
    const report = await check(movie(v.avcVideo(), { type: 'avc1' }), { op: 'URN:3gpp:video:op:H264-full-hd' });
    expect(report).toMatchObject({
      findings: [],
      operationPoints: ['h264-720p-HD', 'h264-Full-HD'],
      assessments: [{ operationPoint: 'h264-Full-HD', chosen: 'given' }],
    });
  });

  it('offers to relabel Main as Main 10 only under an explicit operation point', async () => {
    const { findings } = await reportOf({ ...v.SDR, level: 63, timing: [1, 50], step: 1800 });
    expect(findings).toMatchObject([
      { rule: 'video/profile', fixable: false, hint: expect.stringContaining('--op h265-Full-HD') },
    ]);
  });
});

it.each([
  ['a burst that the buffer of the level holds', { size: 30_000 }],
  ['a VUI whose rate is too high for the level, when the decode times are not', { timing: [1, 60] }],
])('finds the level kept to by %s', async (_, options) => {
  expect((await check(movie(v.video(options)))).passedRules).toContain('video/level-limits');
});

it('allows exactly 5 s between random access points', async () => {
  expect(await broken(movie(v.video({ count: 130, gop: 125 })))).toEqual(['video/random-access-average']);
});

it.each([
  ['TS 26.116 counts CRA pictures', THREE_GPP, v.video({ count: 150, gop: 25, edit: openGop })],
  ['TS 26.116 counts recovery points', THREE_GPP, v.avcVideo({ count: 150, gop: 25, edit: avcOpenGop }), 'avc1'],
  ['Apple allows a short last GOP', { target: 'apple' }, v.video({ count: 110, gop: 50 })],
  ['Apple allows one IDR picture in under 2 s', { target: 'apple' }, v.video({ count: 45, gop: 15, edit: openGop })],
  [
    'Apple allows CRA pictures between IDR pictures',
    { target: 'apple' },
    v.video({ count: 150, gop: 25, edit: (unit) => unit.index % 50 > 0 && openGop(unit) }),
  ],
])('%s', async (_, options, units, type) => {
  expect((await check(movie(units, { type }), options)).passedRules).toContain('video/random-access-average');
});

it('runs on a byte stream, where nothing is fixable', async () => {
  expect(await check(v.annexB(v.video()), THREE_GPP)).toMatchObject({
    format: 'annexb',
    findings: [],
    operationPoints: [HDR, 'h265-UHD-HDR'],
  });
  expect((await check(v.annexB(v.video({ flags: '1001' })), THREE_GPP)).findings).toMatchObject([
    { rule: 'video/non-packed', fixable: false },
  ]);
});
