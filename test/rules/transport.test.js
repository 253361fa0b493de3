import { describe, expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { hex, join, patched } from '../support/bits.js';
import { describeRules } from '../support/rule-cases.js';
import { broken, findingOf, fixed } from '../support/run.js';
import { elementary, nalsOf, packetsOf } from '../support/ts-reader.js';
import {
  described,
  dolbyVisionDescriptor,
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

const untimed = (unit) => Object.assign(unit, { pes: { pts: undefined } });
const endSequence = (unit) => Object.assign(unit, { after: v.endOfSequence });

/** Moving video, then three IDR pictures `step` ticks apart, with PCRs between them. */
function slides(step, tables = SIGNALLED) {
  const clock = (unit) => (writer) => {
    for (let pcr = unit.dts - step - 36_000; pcr < unit.dts - 45_000; pcr += 9000)
      writer.packet(VIDEO_PID, undefined, { pcr });
  };
  const edit = (unit) => Object.assign(unit, { before: clock(unit) });
  return mux(
    [
      ...v.video({ count: 5, ...v.at(4, endSequence) }),
      ...v.video({ count: 3, gop: 1, start: 104_400 + step, step, edit }),
    ],
    tables,
  );
}

const breaking =
  (clause, make, fixable = false) =>
  () => ({ input: make(), clause, fixable });
const withFix = (clause, make) => breaking(clause, make, true);

describeRules(['ts'], {
  'ts/dolby-vision-descriptor-present': breaking(undefined, () => stream(v.dolbyVision(8))),
  'ts/dolby-vision-descriptor': [
    [8, 1, 4],
    [5, 1],
    [8, 0],
  ].map((stated) =>
    breaking('MPEG-TS', () => stream(v.dolbyVision(8), described(videoDescriptor(), dolbyVisionDescriptor(...stated)))),
  ),
  'ts/dolby-vision-stream-type': breaking('MPEG-TS', () =>
    stream(v.dolbyVision(5), described(dolbyVisionDescriptor(5, 1))),
  ),
  'ts/video-read': breaking('2.4.3.3', () => patched(stream(), 188 * 2 + 3, stream()[188 * 2 + 3] | 0x80)),
  'ts/hevc-taken': () => ({ input: stream(), options: { target: 'apple' }, clause: '1.5' }),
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
    withFix('2.6.96', () => stream({ tier: 1 })),
    withFix('2.6.96', () => signalledAs(videoDescriptor({ ptl: '01 60000000 b00000000000' }))),
    withFix('2.6.96', () => stream({ flags: '1001' })),
    withFix(undefined, () => signalledAs(videoDescriptor({ ptl: '02 20000000 900000000000' }))),
  ],
  'ts/hdr-wcg-idc': [0, 1].map((idc) => withFix('2.6.96', () => signalledAs(videoDescriptor({ idc })))),
  'ts/hdr-wcg-idc-exact': [
    withFix('2.6.96', () => signalledAs(videoDescriptor({ idc: 3 }))),
    withFix('2.6.96', () => stream({ colour: undefined })),
  ],
  'ts/still-picture-flag': [
    withFix('2.6.96', () => slides(3600)),
    withFix('2.6.96', () => slides(5 * 90_000)),
    withFix('2.6.96', () => withUnit(4, endSequence, { count: 6 })),
  ],
  'ts/first-pts': breaking('2.7.5', () => withUnit(0, untimed)),
  'ts/pts-spacing': [
    breaking('2.7.4', () => stream({ step: 63_002 })),
    breaking('2.7.4', () => stream({ count: 30, edit: (unit) => unit.index % 18 > 0 && untimed(unit) })),
    breaking('2.7.4', () => stream({ count: 19, edit: (unit) => unit.index > 0 && untimed(unit) })),
    breaking('2.7.4', () => mux(v.video({ count: 30, edit: untimed }).slice(2), SIGNALLED)),
  ],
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
  'ts/parameter-sets': [
    breaking('2.17.1', () => withUnit(0, (unit) => unit.sets.pop())),
    breaking('2.17.1', () =>
      layered(
        BASE,
        [SUBSET],
        (unit) => unit.index === 3 && Object.assign(unit, { slices: [v.slice({ tid: 1, ppsId: 2 })] }),
      ),
    ),
  ],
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
    breaking('2.4.3.7', () =>
      layered(
        BASE,
        [SUBSET],
        (unit) => unit.index === 3 && Object.assign(unit, { pts: unit.dts, dts: unit.dts - 3600 }),
      ),
    ),
    breaking('2.4.3.7', () => withUnit(3, (unit) => Object.assign(unit, { pts: unit.dts - 1 }))),
    breaking('2.4.3.7', () =>
      withUnit(3, (unit) => Object.assign(unit, { sendAt: unit.dts - 45_000, pts: unit.dts, dts: unit.dts - 3600 })),
    ),
  ],
  'ts/presentation-order': [
    breaking('2.4.3.7', () => withUnit(2, (unit) => Object.assign(unit, { pts: unit.dts + 5000 }))),
    breaking('2.4.3.7', () =>
      layered(BASE, [SUBSET], (unit) => unit.index === 3 && Object.assign(unit, { pts: unit.dts + 5000 })),
    ),
  ],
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
    'still pictures that are announced, however far apart',
    () => slides(5 * 90_000, described(videoDescriptor({ still: true }))),
  ],
  ['an end of sequence ahead of moving video', () => withUnit(4, endSequence)],
  ['Main video under a Main 10 descriptor', () => stream(v.SDR, described(videoDescriptor({ idc: 0 })))],
  [
    'the Main tier under a descriptor of the High tier',
    () => signalledAs(videoDescriptor({ ptl: '22 20000000 b00000000000' })),
  ],
  ['PTSs that are just 0.7 s apart', () => stream({ step: 63_000 })],
  [
    'a PTS on every seventeenth picture',
    () => stream({ count: 40, edit: (unit) => unit.index % 17 > 0 && untimed(unit) }),
  ],
  ['a recording that starts on a picture without a PTS', () => mux(v.video(v.at(2, untimed)).slice(2), SIGNALLED)],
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

it.each([
  ['the headers of an I picture', 5, 'warning'],
  ['the headers of another picture', 6, 'error'],
])('priority on a packet that holds only %s is a finding', async (_, index, severity) => {
  const mark = (unit) => Object.assign(unit, { flags: PRIORITY, sei: [v.sei([5, Buffer.alloc(400, 1)])] });
  expect((await check(withUnit(index, mark))).findings).toMatchObject([{ rule: 'ts/priority-indicator', severity }]);
});

it('a PMT is in time when only the first zero of the start code comes ahead of it', async () => {
  const before = v.video({ ...v.SDR, count: 5 });
  const after = v.video({ count: 5, start: 108_000 });
  before[0].tables = described(videoDescriptor({ idc: 0 }));
  before[4].bytes = join(v.annexB([before[4]]), hex('00'));
  after[0].tables = { ...SIGNALLED, version: 1 };
  after[0].bytes = v.annexB([after[0]]).subarray(1);
  const input = mux([...before, ...after]);
  expect(await broken(input)).toEqual([]);
  expect(await fixed(input)).toEqual(input);
});

it('the first access unit gets its AUD when each NAL unit has a PES packet of its own', async () => {
  const pieces = v
    .video({ edit: (unit) => Object.assign(unit, { delimiter: undefined }) })
    .flatMap((unit) =>
      unit.nals.map((nal, i) => ({ ...unit, bytes: v.annexB([nal]), pes: i > 0 && { pts: undefined } })),
    );
  const types = nalsOf(elementary(packetsOf(await fixed(mux(pieces))))).map(v.typeOf);
  expect([types[0], types.filter((type) => type === 35).length]).toEqual([35, 10]);
});

it.each([
  [
    'a PMT with no room for a descriptor',
    () => signalledAs(...[248, 248, 248, 246].map((n) => join(Buffer.of(0xb0, n), Buffer.alloc(n)))),
    {},
  ],
  ['HDR asserted of 8 bits', () => stream(v.SDR, described()), { hdrWcgIdc: 2 }],
])('nothing is fixable in %s, which fix refuses', async (_, make, options) => {
  const { message } = await fixed(make(), options).catch((error) => error);
  expect((await check(make(), options)).findings).toMatchObject([
    { fixable: false, hint: `fix refuses this input: ${message}` },
  ]);
});

describe('layers are checked against an operation point as one stream', () => {
  const OP = { op: 'h265-Full-HD-HDR' };
  const units = (options) => v.video({ subLayers: 2, tids: [0, 1], gop: 6, count: 24, ...options });
  const apart = (all, subsetLead = 0) =>
    mux(
      all
        .map((unit) => ({ ...unit, pid: VIDEO_PID + unit.tid, sendAt: unit.dts - 45_000 - unit.tid * subsetLead }))
        .sort((a, b) => a.sendAt - b.sendAt),
      { streams: [{ descriptors: BASE }, { type: 0x25, pid: VIDEO_PID + 1, descriptors: SUBSET }] },
    );

  it.each([0, -20_000, 3000])('with the subset sent %i ticks ahead', async (lead) => {
    expect(await check(apart(units(), lead), OP)).toMatchObject({
      findings: [],
      assessments: [{ at: { pid: VIDEO_PID }, meets: expect.arrayContaining([OP.op]) }],
    });
  });

  it('at the frame rate of all the layers together', async () => {
    expect(await findingOf('video/frame-rate', apart(units({ step: 900 })), OP)).toMatchObject({
      message: expect.stringContaining('is 100,'),
    });
  });

  it('in a recording that ends with one layer ahead', async () => {
    expect(await broken(apart(units().filter(({ tid, index }) => tid === 0 || index < 15)), OP)).toEqual([]);
  });

  it('and what is fixable in a subset is fixed', async () => {
    const input = apart(units({ edit: (unit) => Object.assign(unit, { delimiter: v.delimiter(0) }) }));
    expect((await check(input, OP)).findings).toMatchObject([
      { rule: 'video/delimiter-temporal-id', fixable: true, at: { pid: VIDEO_PID + 1 } },
    ]);
    expect(await broken(await fixed(input, OP), OP)).toEqual([]);
  });

  it('unless they lack the timestamps that put them in order', async () => {
    expect(await check(apart(units(v.at(3, untimed))), OP)).toMatchObject({
      findings: [],
      notes: [expect.stringContaining('cannot be put in order')],
    });
  });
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
