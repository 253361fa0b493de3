import { expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { hex, join, patched } from '../support/bits.js';
import { describeRules } from '../support/rule-cases.js';
import { broken } from '../support/run.js';
import {
  described,
  hierarchy,
  mux,
  PMT_PID,
  pes,
  section,
  timingDescriptor,
  VIDEO_PID,
  videoDescriptor,
} from '../support/ts-writer.js';
import * as v from '../support/video.js';

const SIGNALLED = described(videoDescriptor());
const stream = (options, tables = SIGNALLED) => mux(v.video(options), tables);
const signalledAs = (...descriptors) => stream({}, described(...descriptors));

/** A stream in which one access unit is changed. */
const withUnit = (index, change, options, tables) => stream({ ...options, ...v.at(index, change) }, tables);

const DISCONTINUITY = 0x80;
const PRIORITY = 0x20;
const skipCounter = (writer) => writer.counters.set(VIDEO_PID, writer.counters.get(VIDEO_PID) + 5);
const spliceAt = (unit) => Object.assign(unit, { flags: DISCONTINUITY, before: skipCounter });

function layered(base, subset, edit) {
  const units = v.video({ subLayers: 2, tids: [0, 1], edit }).map((unit) => ({ ...unit, pid: VIDEO_PID + unit.tid }));
  return mux(units, {
    streams: [
      { descriptors: base },
      ...subset.map((descriptors, i) => ({ type: 0x25, pid: VIDEO_PID + 1 + i, descriptors })),
    ],
  });
}
const BASE = [hierarchy(15, 0), videoDescriptor({ ids: [0, 0] })];
const SUBSET = [hierarchy(3, 1, 0), videoDescriptor({ ids: [1, 1] })];

const timed = (output) => (unit) => {
  unit.sei = [v.sei(...(unit.key ? [v.bufferingPeriod(9000)] : []), v.pictureTiming(unit.index % 5 || 5, output))];
};

const breaking =
  (clause, make, fixable = false) =>
  () => ({ input: make(), clause, fixable });
const withFix = (clause, make) => breaking(clause, make, true);

describeRules(['ts'], {
  'ts/sync': breaking('2.4.3.3', () => join(stream().subarray(0, 188 * 8), hex('0102'), stream().subarray(188 * 8))),
  'ts/whole-packets': [
    breaking('2.4.3.2', () => stream().subarray(0, -9)),
    breaking('2.4.3.2', () => join(hex('0102'), stream())),
  ],
  'ts/continuity': breaking('2.4.3.3', () => withUnit(3, (unit) => Object.assign(unit, { before: skipCounter }))),
  'ts/transport-error': breaking('2.4.3.3', () => patched(stream(), 188 * 4 + 1, 0xc1)),
  'ts/program-tables': breaking('2.4.4', () => stream({}, { tablesEvery: 99 }).subarray(188 * 2)),
  'ts/section-crc': breaking('2.4.4.9', () => patched(stream(), 188 + 20, 0x99)),
  'ts/section-syntax': breaking('2.4.4.8', () =>
    withUnit(2, (unit) =>
      Object.assign(unit, {
        before: (writer) => writer.sections(PMT_PID, [section(2, true, hex('0001 c1 0000 e100 f000 24 e100 f009'))]),
      }),
    ),
  ),
  'ts/pmt-version': breaking('2.4.4.9', () =>
    withUnit(5, (unit) => Object.assign(unit, { tables: { programDescriptors: [hex('0e03c00100')] } })),
  ),

  'ts/hevc-descriptor-present': withFix('2.17.1', () => signalledAs()),
  'ts/hevc-descriptor-placement': withFix('2.17.1', () => stream({}, { programDescriptors: [videoDescriptor()] })),
  'ts/hevc-descriptor-syntax': [
    withFix('2.6.95', () => signalledAs(hex('38020220'))),
    withFix('2.6.95', () => signalledAs(videoDescriptor(), videoDescriptor())),
  ],
  'ts/hevc-descriptor-layout': [
    withFix(undefined, () => signalledAs(patched(videoDescriptor(), 14, 0x12))),
    withFix(undefined, () => signalledAs(patched(videoDescriptor({ ids: [0, 0] }), 15, 0xf8, 0xf8))),
  ],
  'ts/hevc-descriptor-profile': [
    withFix('2.6.96', () => signalledAs(videoDescriptor({ level: 30 }))),
    withFix('2.6.96', () => signalledAs(videoDescriptor({ ptl: '22 20000000 b00000000000' }))),
  ],
  'ts/hdr-wcg-idc': [0, 1].map((idc) => withFix('2.6.96', () => signalledAs(videoDescriptor({ idc })))),
  'ts/hdr-wcg-idc-exact': [
    withFix('2.6.96', () => signalledAs(videoDescriptor({ idc: 3 }))),
    withFix('2.6.96', () => stream({ colour: undefined })),
  ],
  'ts/still-picture-flag': withFix('2.6.96', () =>
    withUnit(4, (unit) => Object.assign(unit, { after: v.endOfSequence })),
  ),
  'ts/24-hour-picture-flag': breaking('2.6.96', () =>
    withUnit(4, (unit) => Object.assign(unit, { pts: unit.dts + 25 * 3600 * 90_000 })),
  ),
  'ts/sub-picture-hrd-flag': withFix('2.6.96', () => signalledAs(videoDescriptor({ subPicture: true }))),
  'ts/sub-picture-hrd-announced': withFix('2.6.96', () => stream({ hrd: { subPicture: true } })),
  'ts/temporal-id-range': [
    withFix('2.6.96', () => stream({ subLayers: 2, tids: [0, 1] }, described(videoDescriptor({ ids: [0, 0] })))),
    withFix('2.6.96', () => layered(BASE, [[SUBSET[0], videoDescriptor()]])),
  ],
  'ts/timing-descriptor': [
    withFix('2.6.98', () => signalledAs(timingDescriptor({ base: [1, 900_000, 1] }))),
    withFix('2.6.98', () => signalledAs(hex('3f0303ff7f'))),
  ],
  'ts/hrd-management': withFix('2.6.98', () => stream({ hrd: {} }, described(timingDescriptor({ managed: true })))),

  'ts/stream-type': [
    breaking('2.17.1', () => stream({}, { streams: [{ type: 0x1b }] })),
    breaking('2.17.1', () => mux(v.avcVideo())),
    breaking('2.17.1', () => stream({}, { streams: [{ type: 0x25 }] })),
  ],
  'ts/hierarchy-type': [
    breaking('2.17.1', () => signalledAs(hierarchy(3, 0))),
    breaking('2.17.1', () => layered(BASE, [[hierarchy(15, 1, 0), SUBSET[1]]])),
  ],
  'ts/hierarchy-descriptor': [
    breaking('2.17.1', () => layered(BASE, [[hierarchy(3, 1, 7), SUBSET[1]]])),
    breaking('2.17.1', () => layered(BASE, [SUBSET, []])),
  ],
  'ts/temporal-layers': [
    breaking('2.17.1', () => layered([BASE[0], videoDescriptor({ ids: [0, 1] })], [SUBSET])),
    breaking('2.17.1', () => layered(BASE, [SUBSET, [hierarchy(3, 2, 1), videoDescriptor({ ids: [3, 3] })]])),
  ],
  'ts/parameter-sets-in-base': breaking('2.17.1', () =>
    layered(BASE, [SUBSET], (unit) => unit.index === 1 && unit.sets.push(v.pps({ ppsId: 1 }, 1))),
  ),

  'ts/access-unit-delimiter': withFix('2.17.1', () =>
    withUnit(3, (unit) => Object.assign(unit, { delimiter: undefined })),
  ),
  'ts/parameter-sets': breaking('2.17.1', () => withUnit(0, (unit) => unit.sets.pop())),
  'ts/video-syntax': breaking('2.1.95', () =>
    withUnit(5, (unit) => unit.sets.splice(1, 1, unit.sets[1].subarray(0, 20))),
  ),
  'ts/stream-id': breaking('2.17.1', () => withUnit(3, (unit) => Object.assign(unit, { pes: { streamId: 0xbd } }))),
  'ts/timestamp-coding': breaking('2.4.3.7', () =>
    withUnit(3, (unit) =>
      Object.assign(unit, { before: (writer) => writer.payload(VIDEO_PID, pes(hex('5555'), { pts: unit.dts })) }),
    ),
  ),
  'ts/decode-times': [
    breaking('2.4.3.7', () => withUnit(3, (unit) => Object.assign(unit, { pts: unit.dts - 1 }))),
    breaking('2.4.3.7', () =>
      withUnit(3, (unit) => Object.assign(unit, { sendAt: unit.dts - 45_000, pts: unit.dts, dts: unit.dts - 3600 })),
    ),
  ],
  'ts/presentation-order': breaking('2.4.3.7', () =>
    withUnit(2, (unit) => Object.assign(unit, { pts: unit.dts + 5000 })),
  ),
  'ts/hrd-times': breaking('2.4.3.7', () => stream({ hrd: {}, edit: timed(2) })),
  'ts/alignment-type': breaking('2.6.11', () => signalledAs(hex('060110'))),
  'ts/data-alignment': breaking('2.6.11', () =>
    withUnit(3, (unit) => Object.assign(unit, { pes: { aligned: true } }), {}, described(hex('060102'))),
  ),
  'ts/priority-indicator': breaking('2.4.3.5', () => withUnit(3, (unit) => Object.assign(unit, { flags: PRIORITY }))),
  'ts/access-point': [
    breaking('2.4.3.5', () => withUnit(3, spliceAt)),
    breaking('2.4.3.5', () =>
      withUnit(5, (unit) =>
        Object.assign(spliceAt(unit), {
          bytes: join(hex('5555'), v.annexB([unit.delimiter, ...unit.sets, ...unit.slices])),
        }),
      ),
    ),
  ],
});

it.each([
  ['a plain stream', () => stream()],
  ['a level above the SPS', () => signalledAs(videoDescriptor({ level: 153 }))],
  ['a temporal range of 0 to 0 on one sub-layer', () => signalledAs(videoDescriptor({ ids: [0, 0] }))],
  ['a true timing descriptor', () => signalledAs(videoDescriptor(), timingDescriptor({ base: [2, 2_160_000, 1] }))],
  [
    'HRD management with its SEI',
    () => stream({ hrd: {}, edit: timed(0) }, described(videoDescriptor(), timingDescriptor({ managed: true }))),
  ],
  ['layers', () => layered(BASE, [SUBSET])],
  ['a splice at a keyframe', () => withUnit(5, spliceAt)],
  ['priority on an I slice', () => withUnit(5, (unit) => Object.assign(unit, { flags: PRIORITY }))],
  ['an aligned access unit', () => withUnit(3, (unit) => Object.assign(unit, { pes: { aligned: true } }))],
  [
    'an announced still picture',
    () =>
      withUnit(
        4,
        (unit) => Object.assign(unit, { after: v.endOfSequence }),
        {},
        described(videoDescriptor({ still: true })),
      ),
  ],
  ['a recording that starts between keyframes', () => mux(v.video().slice(2), SIGNALLED)],
  ['timestamps that wrap', () => stream({ start: 2 ** 33 - 10_000 })],
  [
    'a duplicate packet',
    () =>
      withUnit(3, (unit) => Object.assign(unit, { before: ({ packets }) => packets.push(packets.at(-1)) }), {
        size: 400,
      }),
  ],
])('finds nothing wrong with %s', async (_, make) => {
  expect(await broken(make())).toEqual([]);
});

// Table 2-54bis: 1 is an access unit, 2 a slice, 4 a tile of slices and 8 a slice segment.
it.each([
  ['a slice within a tile', { address: 1, dependent: false }, 2 | 8],
  ['a slice that begins a tile', { address: 3, dependent: false }, 2 | 4 | 8],
  ['a dependent slice segment', { address: 1, dependent: true }, 8],
])(
  'accepts a PES packet that begins with %s under just the alignment types that name it',
  async (_, second, accepted) => {
    for (let type = 1; type <= 15; type++) {
      const rest = (writer) =>
        writer.payload(VIDEO_PID, pes(v.annexB([v.slice({ poc: 2, ...second })]), { aligned: true }));
      const input = withUnit(
        3,
        (unit) => Object.assign(unit, { before: rest }),
        { dependent: true, tiles: [2, 1] },
        described(videoDescriptor(), Buffer.of(6, 1, type)),
      );
      expect(await broken(input), `type ${type}`).toEqual(type & accepted ? [] : ['ts/data-alignment']);
    }
  },
);

it('counts a missing descriptor once for each PMT, and tells passed rules from those not exercised', async () => {
  const report = await check(signalledAs());
  expect(report).toMatchObject({ schemaVersion: 1, format: 'ts', ok: true, operationPoints: [] });
  expect(report.findings).toEqual([
    {
      rule: 'ts/hevc-descriptor-present',
      severity: 'warning',
      spec: 'H.222.0',
      clause: '2.17.1',
      message: 'PID 256 has no HEVC video descriptor; its video is HDR (PQ, BT.2020, 10 bit)',
      fixable: true,
      count: 2,
      at: { offset: 188, pid: 256 },
    },
  ]);
  expect(report.passedRules).toContain('ts/access-unit-delimiter');
  expect(report.notExercisedRules).toEqual(
    expect.arrayContaining(['ts/hierarchy-type', 'tstd/delay', 'green/interval-lead-time']),
  );
  expect((await check(signalledAs(), { strict: true })).ok).toBe(false);
});

it('takes the value that was asserted to fix as the right one', async () => {
  expect(await broken(signalledAs(videoDescriptor({ idc: 0 })), { hdrWcgIdc: 0 })).toEqual([]);
});
