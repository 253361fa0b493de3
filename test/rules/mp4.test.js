import { expect, it } from 'vitest';
import { createFixStream } from '../../src/index.ts';
import { hex, join, patched } from '../support/bits.js';
import { boxesOf } from '../support/mp4-reader.js';
import {
  box,
  colr,
  fragment,
  groupsOf,
  hvcC,
  initSegment,
  movie,
  NOT_SYNC,
  SYNC,
  sidx,
} from '../support/mp4-writer.js';
import { describeRules } from '../support/rule-cases.js';
import { broken, fixed, through } from '../support/run.js';
import * as v from '../support/video.js';

const EIGHT_K = { width: 854, height: 480, level: 90 };
const OP_8K = { op: 'h265-8K-UHD' };
const HDR10 = { messages: [v.masteringDisplay(), v.contentLight()] };
const [{ sets }] = v.video();
const file = (options, video) => movie(v.video(video), options);

const breaking =
  (clause, make, fixable = false, options) =>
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

/** `fix` refuses a file that is not wholly fragmented, so such a file stands as its own output. */
async function fix(input, options) {
  const { output, changes } = await through(createFixStream(options), input).catch((error) =>
    /movflags/.test(error.message) ? { output: input, changes: [] } : Promise.reject(error),
  );
  return { input: output, changes };
}

const claiming = (make) => () => ({ ...make(), claim: true });
const advised = (make, options) => breaking(undefined, make, true, options);

describeRules(
  ['mp4'],
  {
    'mp4/brand': [
      claiming(withFix(() => file({ brands: ['iso6'] }))),
      breaking('5.1.2', () => file({ brands: ['iso6'] }, { tier: 1 })),
      claiming(withFix(() => file().subarray(boxesOf(file(), 'moov')[0].start))),
    ],
    'mp4/fragmented': breaking('5.1.2', () => initSegment(v.video(), { mvex: false })),
    'mp4/empty-sample-tables': [
      withFix(() => file({ tables: { stsz: [9, 0] } })),
      breaking('5.1.2', () => file({ tables: { stco: [1, 0] } })),
    ],
    'mp4/zero-durations': withFix(() => file({ duration: 400 })),
    'mp4/video-media-header': [
      withFix(() => file({ vmhd: box('vmhd', hex('01000001 0040 0001 0002 0003')) })),
      breaking('5.1.2', () => file({ vmhd: false })),
    ],
    'mp4/sample-entry': [
      breaking('5.4.3', () => file({ type: 'dvh1', record: hvcC(sets) })),
      breaking('5.2.3', () => file({ type: 'av01' })),
    ],
    'mp4/record-parameter-sets': [false, box('hvcC'), hvcC([]), hvcC(sets.slice(1))].map((record) =>
      withFix(() => file({ record, inBand: true })),
    ),
    'mp4/record-completeness': withFix(() => file({ record: hvcC(sets, { complete: false }) }), '5.4.3'),
    'mp4/record-incomplete-in-band': [{}, { target: 'generic' }].map((options) =>
      advised(() => file({ type: 'hev1', record: hvcC(sets) }), options),
    ),
    'mp4/record-order': advised(() => file({ record: hvcC(sets.toReversed()) })),
    'mp4/record-sei-stop-bit': withFix(
      () => file({ record: hvcC([...sets, v.sei(v.contentLight()).subarray(0, -1)]) }),
      '7.3.2.4',
    ),
    'mp4/record-matches': [
      advised(() => file({ record: hvcC([sets[0], sets[1], v.sps({ spsId: 1, level: 63 }), sets[2]]) })),
      withFix(() => file({ record: hvcC(sets, { level: 30 }) })),
      breaking('5.1.2', () =>
        file({ type: 'hev1' }, { edit: (unit) => unit.index === 5 && unit.sets.splice(1, 1, v.sps({ level: 63 })) }),
      ),
    ],
    'mp4/sample-entry-size': withFix(() => file({ size: [432, 240] })),
    'mp4/presentation-size': [
      withFix(() => file({ shown: [640, 360] })),
      withFix(() => file({ entryBoxes: box('pasp', hex('00000004 00000003')) })),
    ],
    'mp4/colour-box-present': [
      withFix(() => file({ colour: false })),
      advised(() => file({ colour: false }), { target: 'generic' }),
      breaking('5.1.2', () => file({ colour: false }, { colour: undefined })),
    ],
    'mp4/colour-box': [
      withFix(() => file({ colour: colr([9, 1, 9]) })),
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
  },
  fix,
);

it.each([
  ['a plain file', () => file({}, HDR10)],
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
