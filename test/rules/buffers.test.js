// The T-STD, on both sides of each limit. At level 2 without an HRD, by H.222.0 2.17.2:
//   Rx = Rbx = 1100 x 1500 = 1 650 000 bit/s
//   EB = 1100 x 1500 / 8 = 206 250 bytes
//   MB = (0.004 + 1/750) x 2 000 000 / 8 = 1333.3 bytes
import { describe, expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { describeRules } from '../support/rule-cases.js';
import { broken, clip, findingOf } from '../support/run.js';
import { hierarchy, mux, timingDescriptor, VIDEO_PID, videoDescriptor } from '../support/ts-writer.js';
import * as v from '../support/video.js';

const TSTD = { tstd: true };
const MS = 90;
/** One packet takes a millisecond. */
const PACKET_A_MS = 1_504_000;
const PCR_PID = 0x50;
const PES_HEADER = 14;

/** A unit of exactly so many bytes of elementary stream. */
function sized(unit, bytes) {
  const rest = v.annexB([unit.delimiter, ...unit.sets, ...unit.sei]).length + 4;
  unit.slices = [v.slice({ type: unit.key ? v.IDR : 1, tid: unit.tid, poc: unit.index, size: bytes - rest })];
}

const ofPackets = (unit, count) => sized(unit, count * 184 - PES_HEADER);

/** PCRs have a PID of their own, so that every video packet is full. */
const padded = (options, { descriptors, ...tables }) =>
  mux(v.video(options), { pcrPid: PCR_PID, tablesEvery: 999, streams: [{ descriptors }], ...tables });

/** At twice Rx, each packet leaves 94 of its 188 bytes in TB. */
const burst = (packets) => padded({ count: 2, edit: (unit) => ofPackets(unit, packets) }, { rate: 3_300_000 });

/** Just above Rx, TB is busy for 188 x 8 / Rx = 0.9115 ms for each packet. */
const longBurst = (packets) =>
  padded({ count: 1, edit: (unit) => ofPackets(unit, packets) }, { rate: 1_652_000, lead: 180_000 });

/** Ten packets from 10/188 ms ahead of the time on their PCR's scale are in by 9.947 ms. */
const justInTime = (lead, options) =>
  padded({ count: 2, ...options, edit: (unit) => ofPackets(unit, 10) }, { rate: PACKET_A_MS, lead });

const sentAhead = (seconds, edit) =>
  padded({ start: 9_000_000, count: 6, edit }, { rate: 150_400, lead: seconds * 90_000 });

/** Two units that have both arrived before the first is decoded. What EB cannot take stays in MB. */
const stored = (bytes) =>
  padded({ start: 900_000, count: 2, edit: (unit) => sized(unit, bytes / 2) }, { rate: PACKET_A_MS, lead: 450_000 });
const oneUnit = (bytes) =>
  padded({ start: 900_000, count: 1, edit: (unit) => sized(unit, bytes) }, { rate: PACKET_A_MS, lead: 450_000 });

/** Each picture is shown `frames` frames after it is decoded, so that many are stored. 1080p at level 4 allows 6. */
function waiting(frames) {
  const edit = (unit) => Object.assign(unit, { pts: unit.dts + frames * 3600 });
  return padded({ width: 1920, height: 1080, level: 120, count: 12, gop: 12, edit }, { rate: PACKET_A_MS });
}

/** The HRD takes the first byte 100 ms ahead of its decode time, at 640 kbit/s, so the first packet is due 97.7 ms ahead. */
function scheduled(leadMs, cpbSize = 640_000) {
  const edit = (unit) => {
    unit.sei = [v.sei(...(unit.key ? [v.bufferingPeriod(100 * MS)] : []), v.pictureTiming(unit.index || 1))];
    ofPackets(unit, 4);
  };
  return padded(
    { count: 5, hrd: { cpbSize }, edit },
    { rate: 704_000, lead: leadMs * MS, descriptors: [timingDescriptor({ managed: true })] },
  );
}

const breaking = (make, message) => () => ({ input: make(), options: TSTD, clause: '2.17.2', message });

describeRules(['tstd'], {
  'tstd/tb-overflow': breaking(() => burst(6), /TB overflows its 512 bytes by 5[23] bytes/),
  'tstd/tb-empties': breaking(() => longBurst(1108), /0\.0099\d* s longer/),
  'tstd/mb-overflow': breaking(() => stored(207_800), /MB overflows its 1333 bytes/),
  'tstd/eb-overflow': [
    breaking(() => oneUnit(206_251), /EB overflows its 206250 bytes by 1 bytes/),
    breaking(() => scheduled(200, 12_000), /its 1500 bytes/),
  ],
  'tstd/eb-underflow': breaking(() => justInTime(9.8 * MS), /complete 0\.000[123]\d* s after/),
  'tstd/hrd-schedule': breaking(() => scheduled(90), /after the HRD schedule/),
  'tstd/delay': breaking(() => sentAhead(10.02), /0\.02\d* s longer than the 10 s/),
  'tstd/dpb-overflow': breaking(() => waiting(7), /overflows its 6 pictures by 1/),
});

it.each([
  ['tstd/tb-overflow', () => burst(5)],
  ['tstd/tb-empties', () => longBurst(1090)],
  ['tstd/mb-overflow', () => stored(207_400)],
  ['tstd/eb-overflow', () => oneUnit(206_250)],
  ['tstd/eb-underflow', () => justInTime(10.2 * MS)],
  ['tstd/hrd-schedule', () => scheduled(110)],
  ['tstd/delay', () => sentAhead(9.98)],
  ['tstd/dpb-overflow', () => waiting(6)],
])('passes %s just within its limit', async (rule, make) => {
  expect((await check(make(), TSTD)).passedRules).toContain(rule);
});

it('allows underflow under a low-delay HRD', async () => {
  const hrd = { bitRate: 1_600_000, fixed: false };
  expect(await broken(justInTime(5 * MS, { hrd }), TSTD)).toContain('tstd/eb-underflow');
  expect((await check(justInTime(5 * MS, { hrd: { ...hrd, lowDelay: true } }), TSTD)).notExercisedRules).toContain(
    'tstd/eb-underflow',
  );
});

it.each([
  [59, false],
  [61, true],
])('gives a still picture 60 s: %i s is too long: %s', async (seconds, tooLong) => {
  const edit = (unit) => {
    if (unit.index === 4) unit.after = v.endOfSequence;
    if (unit.index === 5) Object.assign(unit, { sendAt: unit.dts - 45_000, dts: unit.dts - 45_000 + seconds * 90_000 });
  };
  expect((await broken(sentAhead(0.5, edit), TSTD)).includes('tstd/delay')).toBe(tooLong);
});

it('counts reference pictures in the DPB', async () => {
  const keeping = (count) => (unit) => {
    const refs = Array.from({ length: Math.min(count, unit.index) }, (_, i) => -1 - i);
    if (!unit.key) unit.slices = [v.slice({ poc: unit.index, refs })];
  };
  const input = (count) =>
    padded({ width: 1920, height: 1080, level: 120, count: 12, gop: 12, edit: keeping(count) }, { rate: PACKET_A_MS });
  expect(await broken(input(5), TSTD)).not.toContain('tstd/dpb-overflow');
  expect(await broken(input(6), TSTD)).toContain('tstd/dpb-overflow');
});

it('gives the time, the worst amount and the ffmpeg option that would help', async () => {
  const input = padded({ count: 3, edit: (unit) => ofPackets(unit, [6, 8, 7][unit.index]) }, { rate: 3_300_000 });
  expect(await findingOf('tstd/tb-overflow', input, TSTD)).toMatchObject({
    count: 3,
    hint: expect.stringContaining('-muxrate 1650k'),
    worst: { amount: expect.stringMatching(/^24[01] bytes/), at: { time: expect.closeTo(0.042, 2) } },
  });
});

describe('the clock', () => {
  const tables = { rate: PACKET_A_MS, descriptors: [videoDescriptor()] };

  it('is followed through its wrap', async () => {
    const { findings, passedRules } = await check(padded({ count: 30, start: 2 ** 33 - 9000 }, tables), TSTD);
    expect([findings, passedRules]).toEqual([[], expect.arrayContaining(['tstd/delay', 'tstd/eb-underflow'])]);
  });

  it.each([90_000_000, 50_000])('is followed into a new time base at %i', async (start) => {
    const joined = Buffer.concat([padded({ start: 9_000_000 }, tables), padded({ start }, tables)]);
    expect((await broken(joined, TSTD)).filter((rule) => rule.startsWith('tstd/'))).toEqual([]);
  });

  it('is missed when there is none', async () => {
    const { notes, notExercisedRules } = await check(mux(v.video(), { pcrPid: PCR_PID }), TSTD);
    expect([notes, notExercisedRules]).toEqual([
      [expect.stringContaining('two PCRs')],
      expect.arrayContaining(['tstd/delay']),
    ]);
  });
});

describe('temporal layers (2.17.3)', () => {
  /** The base is level 1, whose TB drains at 140 800 bit/s, and the whole is level 2. */
  function layered(packets) {
    const units = v.video({
      subLayers: 2,
      subLevels: [30],
      tids: [0, 1],
      count: 2,
      edit: (unit) => ofPackets(unit, packets[unit.tid]),
    });
    const streams = [
      { descriptors: [hierarchy(15, 0), videoDescriptor({ ids: [0, 0], level: 30 })] },
      { type: 0x25, pid: VIDEO_PID + 1, descriptors: [hierarchy(3, 1, 0), videoDescriptor({ ids: [1, 1] })] },
    ];
    return mux(
      units.map((unit) => ({ ...unit, pid: VIDEO_PID + unit.tid })),
      { rate: PACKET_A_MS, pcrPid: PCR_PID, streams },
    );
  }

  it('gives each layer a transport buffer with the rate of its own level', async () => {
    expect(await broken(layered([3, 30]), TSTD)).toEqual([]);
    expect(await findingOf('tstd/tb-overflow', layered([4, 30]), TSTD)).toMatchObject({
      clause: '2.17.3',
      at: { pid: VIDEO_PID },
    });
  });
});

it("agrees with x265's HRD timing in a stream from ffmpeg", async () => {
  expect((await check(clip('constant-rate.m2t'))).passedRules).toEqual(
    expect.arrayContaining(['ts/hrd-times', 'ts/presentation-order']),
  );
});
