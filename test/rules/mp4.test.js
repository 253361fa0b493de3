import { describe, expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { be, hex, join, patched } from '../support/bits.js';
import { listedMovie } from '../support/listed-writer.js';
import { boxesOf, recordUnits, trackOf } from '../support/mp4-reader.js';
import {
  box,
  colr,
  dolbyVisionRecord,
  fragment,
  groupsOf,
  hvcC,
  initSegment,
  movie,
  NOT_SYNC,
  SYNC,
  sampleOf,
  sidx,
  withEntries,
} from '../support/mp4-writer.js';
import { describeRules } from '../support/rule-cases.js';
import { broken, findingOf, fixed, THREE_GPP } from '../support/run.js';
import * as v from '../support/video.js';

const EIGHT_K = { width: 854, height: 480, level: 90 };
const APPLE = { target: 'apple' };
const OP_8K = { op: 'h265-8K-UHD' };
const HDR10 = { messages: [v.masteringDisplay(), v.contentLight()] };
const HDR_BOXES = { entryBoxes: [box('mdcv', v.masteringDisplay()[1]), box('clli', v.contentLight()[1])] };
const [{ sets }] = v.video();
const file = (options, video) => movie(v.video(video), options);

const breaking =
  (clause, make, fixable = false, options = THREE_GPP) =>
  () => ({ input: make(), clause, fixable, options });
const withFix = (make, clause = '5.1.2') => breaking(clause, make, true);
const flagged = (index, sampleFlags) => ({
  edit: (unit) => unit.index === index && Object.assign(unit, { sampleFlags }),
});

function indexedAsOne(video, options) {
  const units = v.video(video);
  const fragments = join(groupsOf(units).map((group, i) => fragment(group, i + 1, 0)));
  return join(initSegment(units, options), sidx([[fragments.length, 36_000]]), fragments);
}

const LARGE = { width: 640, height: 360, level: 63 };
const twoEntries = (first, second, layouts = []) =>
  withEntries([
    [v.video({ count: 5, ...first }), layouts[0]],
    [v.video({ count: 5, start: 108_000, ...second }), layouts[1]],
  ]);
const growing = () => [...v.video({ count: 5 }), ...v.video({ count: 5, start: 108_000, ...LARGE })];
const STALE_PPS = hvcC([sets[0], sets[1], v.pps({ qp: 3 })]);
const STALE_SPS = {
  record: hvcC([sets[0], v.sps(LARGE), sets[2]], { complete: false }),
  type: 'hev1',
  size: [640, 360],
};
const pasp = (h, v) => box('pasp', be(4, h), be(4, v));

const unfragmented = (make) => () => ({ ...breaking('5.1.2', make)(), refusal: /fragment it with/ });
const claiming = (make) => () => ({ ...make(), claim: true });
const advised = (make, options) => breaking(undefined, make, true, options);

const dolby = (profile, options, video) =>
  movie(v.video(v.dolbyVision(profile, video)), { colour: profile !== 5 && undefined, ...options });
const GENERIC = { target: 'generic' };

describeRules(['mp4'], {
  'mp4/hdr-boxes-present': [advised(() => file({}, HDR10)), advised(() => listedMovie(v.video(HDR10)), GENERIC)],
  'mp4/hdr-boxes': withFix(() => file({ entryBoxes: box('clli', v.contentLight(600)[1]) }, HDR10), '12.1.7'),
  'mp4/dolby-vision-record-present': breaking(undefined, () => dolby(8)),
  'mp4/dolby-vision-record': [
    () => dolby(8, { entryBoxes: dolbyVisionRecord(8, 1, 4) }),
    () => dolby(7, { entryBoxes: dolbyVisionRecord(8, 1) }),
    () => dolby(5, { entryBoxes: dolbyVisionRecord(5, 1) }, { colour: [1, 1, 1] }),
    () => dolby(8, { entryBoxes: dolbyVisionRecord(8, 1) }, { width: 1920, height: 1080 }),
    () => file({ entryBoxes: dolbyVisionRecord(8, 1) }),
  ].map((make) => breaking('ISO BMFF', make, false, GENERIC)),
  'mp4/dolby-vision-entry': [
    breaking('ISO BMFF', () => dolby(5, { entryName: 'dvh1' }), false, GENERIC),
    breaking('ISO BMFF', () => dolby(5, { entryBoxes: dolbyVisionRecord(5, 1) }), false, GENERIC),
    breaking('1.10', () => dolby(5, { entryBoxes: dolbyVisionRecord(5, 1) }), true, APPLE),
  ],

  'mp4/out-of-band-entry': [
    breaking('1.10', () => file({ type: 'hev1' }), true, APPLE),
    breaking('1.10', () => movie(v.avcVideo(), { type: 'avc3' }), true, APPLE),
    () => ({ input: file({ type: 'hev1', encrypted: true }), options: APPLE, clause: '1.10', refusal: /encrypted/ }),
  ],
  'mp4/dolby-vision-profile': [dolbyVisionRecord(8, 1, 2), dolbyVisionRecord(8, 10)].map((entryBoxes) =>
    breaking('1.9', () => file({ entryBoxes }), false, APPLE),
  ),
  'mp4/encryption-pattern': breaking(
    '13.7',
    () => file({ encrypted: true, protection: box('schi', box('tenc', hex('01000000 00 55 01 00'))) }),
    false,
    APPLE,
  ),
  'mp4/brand': [
    claiming(withFix(() => file({ brands: ['iso6'] }))),
    breaking('5.1.2', () => file({ brands: ['iso6'] }, { tier: 1 })),
    claiming(withFix(() => file().subarray(boxesOf(file(), 'moov')[0].start))),
  ],
  'mp4/fragmented': unfragmented(() => initSegment(v.video(), { mvex: false })),
  'mp4/empty-sample-tables': [
    withFix(() => file({ tables: { stsz: [9, 0] } })),
    unfragmented(() => file({ tables: { stco: [1, 0] } })),
  ],
  'mp4/zero-durations': withFix(() => file({ duration: 400 })),
  'mp4/video-media-header': [
    withFix(() => file({ vmhd: box('vmhd', hex('01000001 0040 0001 0002 0003')) })),
    breaking('5.1.2', () => file({ vmhd: false })),
  ],
  'mp4/sample-entry': [
    breaking('5.4.3', () => file({ type: 'dvh1', record: hvcC(sets) })),
    breaking('5.2.3', () => file({ type: 'mp4v' })),
  ],
  'mp4/record-parameter-sets': [false, box('hvcC'), hvcC([]), hvcC(sets.slice(1))].map((record) =>
    withFix(() => file({ record, inBand: true })),
  ),
  'mp4/record-completeness': withFix(() => file({ record: hvcC(sets, { complete: false }) }), '5.4.3'),
  'mp4/record-incomplete-in-band': [{}, { target: 'generic' }].map((options) =>
    advised(() => file({ type: 'hev1', record: hvcC(sets) }), options),
  ),
  'mp4/record-order': [
    advised(() => {
      // The array of the PPS says that it has filler data.
      const record = hvcC(sets);
      return file({ record: patched(record, record.indexOf(sets[2]) - 5, hex('26')) });
    }),
    withFix(() => file({ record: hvcC(sets.toReversed()) }), '8.3.3.1'),
    advised(() => file({ record: hvcC([v.sei(v.contentLight()), ...sets]) })),
  ],
  'mp4/record-stale': [
    withFix(() => file({ record: STALE_PPS, inBand: true }), '8.3.3.1'),
    breaking('8.3.3.1', () => file(STALE_SPS), true, { target: 'generic' }),
  ],
  'mp4/hdr-sei-constant': [{}, { messages: [v.contentLight(600)] }].map((second) =>
    breaking('5.7.3', () => twoEntries({ messages: [v.contentLight()] }, second)),
  ),
  'mp4/open-gop': breaking(undefined, () =>
    file(
      {},
      {
        edit: (unit) =>
          unit.index > 4 &&
          unit.index < 8 &&
          Object.assign(unit, { slices: [v.slice({ type: [v.CRA, 7, 8][unit.index - 5] })] }),
      },
    ),
  ),
  'mp4/pixel-aspect': breaking(undefined, () => file({ entryBoxes: pasp(3, 4) }), false, { target: 'generic' }),
  'mp4/display-aspect-ratio': [
    breaking('4.2', () => file({ entryBoxes: pasp(3, 4) })),
    breaking('4.2', () => file({ entryBoxes: box('clap', Buffer.alloc(32)), shown: [320, 240] })),
  ],
  'mp4/record-sei-stop-bit': withFix(
    () => file({ record: hvcC([...sets, v.sei(v.contentLight()).subarray(0, -1)]) }),
    '7.3.2.4',
  ),
  'mp4/record-matches': [
    advised(() => file({ record: hvcC([sets[0], sets[1], v.sps({ spsId: 1, level: 63 }), sets[2]]) })),
    withFix(() => file({ record: hvcC(sets, { level: 30 }) })),
    withFix(() =>
      file({ type: 'hev1' }, { edit: (unit) => unit.index === 5 && unit.sets.splice(1, 1, v.sps({ level: 63 })) }),
    ),
  ],
  'mp4/sample-entry-size': [
    withFix(() => file({ size: [432, 240] })),
    breaking('5.1.2', () => file({ size: [426, 232] })),
    withFix(() => twoEntries({}, LARGE, [{}, { size: [960, 540] }])),
    withFix(() => file({ type: 'hev1', size: [640, 360] })),
  ],
  'mp4/presentation-size': [
    withFix(() => file({ shown: [640, 360] })),
    withFix(() => twoEntries({}, LARGE, [{ shown: [1280, 720] }, { size: [640, 360] }])),
    breaking('5.1.2', () => file({ shown: [480, 360] })),
    breaking('5.1.2', () => file({ entryBoxes: box('pasp', hex('00000004 00000003')) })),
  ],
  'mp4/colour-box-present': [
    withFix(() => file({ colour: false })),
    advised(() => file({ colour: false }), { target: 'generic' }),
    breaking('5.1.2', () => file({ colour: false }, { colour: undefined })),
  ],
  'mp4/colour-box': [
    withFix(() => file({ colour: colr([9, 1, 9]) })),
    breaking('5.1.2', () =>
      movie([...v.video({ colour: [9, 18, 9] }), ...v.video({ start: 126_000 })], { type: 'hev1' }),
    ),
    withFix(() => file({ colour: colr([9, 16, 9], true) })),
  ],
  'mp4/sequence-numbers': withFix(() => file({ firstNumber: 0 })),
  'mp4/index-reference-id': withFix(() => file({ index: 'each', indexed: { id: 5 } })),
  'mp4/index-timescale': withFix(() => file({ index: 'global', indexed: { timescale: 1000, step: 40 } })),
  'mp4/index-offsets': breaking('5.1.2', () => file({ index: 'global', indexed: { skip: 3 } })),
  'mp4/first-sample-flags': [
    withFix(() => file({ type: 'hev1' }, flagged(5, NOT_SYNC))),
    withFix(() => file({ type: 'hev1', sampleFlags: true }, flagged(5, 0))),
    withFix(() => file({ type: 'hev1', per: 2 }, flagged(2, SYNC))),
  ],
  'mp4/out-of-band-parameter-sets': [
    withFix(() => file({ inBand: true }), '5.4.3'),
    breaking('5.4.3', () => file({}, { edit: (unit) => unit.index === 3 && unit.sei.push(v.pps({ qp: 1 })) })),
    withFix(() => movie(v.avcVideo(), { type: 'avc1', inBand: true }), '5.2.3'),
  ],
  'mp4/in-band-parameter-sets': [
    withFix(() => file({ type: 'hev1', inBand: false }), '5.4.3'),
    withFix(() => movie(v.avcVideo(), { type: 'avc3', inBand: false }), '5.2.3'),
  ],
  'mp4/hdr-sei-in-record': [
    withFix(() => file({ record: hvcC(sets) }, HDR10), '5.7.3'),
    advised(() => file({ record: hvcC(sets), colour: colr([9, 18, 9]) }, { ...HDR10, colour: [9, 18, 9] }), {
      op: 'h265-Full-HD-HDR-HLG',
    }),
    breaking('5.7.3', () =>
      file(
        {},
        { ...HDR10, edit: (unit) => unit.index === 5 && Object.assign(unit, { sei: [v.sei(v.contentLight(600))] }) },
      ),
    ),
  ],
  'mp4/sample-timing': breaking('5.1.2', () => file({}, { step: 6000 })),
  'mp4/cmaf-matrix': breaking(
    '5.11.3',
    () => file({ size: [854, 480], matrix: [0x20000, 0, 0, 0, 0x10000, 0, 0, 0, 0x40000000] }, EIGHT_K),
    false,
    OP_8K,
  ),
  'mp4/cmaf-sync-table': breaking(
    '5.11.3',
    () => file({ size: [854, 480], tables: { stss: [1, 1] } }, EIGHT_K),
    false,
    OP_8K,
  ),
  'mp4/cmaf-subsegments': breaking('5.11.3', () => indexedAsOne(EIGHT_K, { size: [854, 480] }), false, OP_8K),
});

it.each([
  ['a plain file', () => file(HDR_BOXES, HDR10)],
  [
    'sample entries with the sizes of their own pictures',
    () => twoEntries({}, LARGE, [{ shown: [640, 360] }, { size: [640, 360] }]),
  ],
  [
    'sample entries with the largest size of the track',
    () => twoEntries({}, LARGE, [{ size: [640, 360] }, { size: [640, 360] }]),
  ],
  ['sample entries with the same HDR SEI', () => twoEntries(HDR10, HDR10, [HDR_BOXES, HDR_BOXES])],
  ['a pasp that rounds 426x240 to 16:9', () => file({ entryBoxes: pasp(640, 639) })],
  [
    'Main video in a Main 10 record, unless the target wants it exact',
    () => file({ colour: colr([1, 1, 1]), record: patched(hvcC(v.video(v.SDR)[0].sets), 9, 2, 0x20) }, v.SDR),
    { target: 'generic' },
  ],
  [
    'SEI with zero bytes after its stop bit',
    () =>
      file(
        {},
        v.at(3, (unit) => unit.sei.push(join(v.sei(v.hdr10Plus), hex('00')))),
      ),
  ],
  ['a record with a higher level', () => file({ record: hvcC(sets, { level: 123 }) })],
  [
    'colr with 18 over transfer 14 and its SEI',
    () => file({ colour: colr([9, 18, 9]) }, { colour: [9, 14, 9], messages: [v.alternativeTransfer()] }),
  ],
  ['times rounded to milliseconds', () => file({ timescale: 1000 }, { timing: [1001, 30_000], step: 3003, count: 60 })],
  [
    'a long first sample',
    () => file({}, { edit: (unit) => unit.index === 0 && Object.assign(unit, { dts: unit.dts - 7000 }) }),
  ],
  [
    'a turned picture at 8K',
    () => file({ size: [854, 480], matrix: [0, 0x10000, 0, -0x10000, 0, 0, 480 << 16, 0, 0x40000000] }, EIGHT_K),
    OP_8K,
  ],
  ['an mdat that runs to the end', () => patched(file(), boxesOf(file(), 'mdat')[1].start, 0, 0, 0, 0)],
])('finds nothing wrong with %s, and leaves it alone', async (_, make, options) => {
  expect(await broken(make(), options)).toEqual([]);
  expect((await fixed(make(), options)).equals(make())).toBe(true);
});

it('pictures that grow to the size of their sample entry get the brand', async () => {
  const input = movie(growing(), {
    type: 'hev1',
    size: [640, 360],
    record: hvcC(sets, { level: 63, complete: false }),
    brands: ['iso6'],
  });
  expect((await check(input, THREE_GPP)).findings).toMatchObject([{ rule: 'mp4/brand', fixable: true }]);
  expect(await broken(await fixed(input, THREE_GPP), THREE_GPP)).toEqual([]);
});

describe('a stale record', () => {
  it.each([{}, { sampleEntry: 'hvc1' }])(
    'gets the set that the pictures use, which then leaves the samples: %o',
    async (options) => {
      const output = await fixed(file({ record: STALE_PPS, inBand: true }), options);
      expect([recordUnits(output), trackOf(output).samples.map(({ bytes }) => bytes)]).toEqual([
        sets,
        v.video().map((unit) => sampleOf(unit)),
      ]);
    },
  );

  it('has no say in the size', async () => {
    const output = await fixed(file(STALE_SPS), { sampleEntry: 'hvc1' });
    expect(boxesOf(output, 'hvc1')[0].body.subarray(24, 28)).toEqual(hex('01aa 00f0'));
    expect(await findingOf('mp4/sample-entry-size', file({ ...STALE_SPS, size: [426, 240] }))).toBeUndefined();
  });

  it('is none where the samples at hand need not be the first', async () => {
    const units = v.video();
    const init = initSegment(units, { type: 'hev1', record: STALE_PPS });
    expect(await broken(fragment(units, 7, 0, { type: 'hev1' }), { init })).toEqual([]);
  });
});

it.each([
  [
    'a parameter set too long for its length field',
    { type: 'hev1', inBand: false, lengthSize: 1 },
    { edit: (unit) => unit.key && unit.sets.push(join(unit.sets.pop(), Buffer.alloc(260, 0x55))) },
  ],
])('nothing is fixable in a file with %s, which fix refuses', async (_, layout, video) => {
  const input = file({ ...layout, duration: 400 }, video);
  const { message } = await fixed(input).catch((error) => error);
  const { findings } = await check(input);
  expect(findings.filter(({ fixable }) => fixable)).toEqual([]);
  expect(findings).toContainEqual(
    expect.objectContaining({ rule: 'mp4/zero-durations', hint: `fix refuses this input: ${message}` }),
  );
});
