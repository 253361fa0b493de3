// What played before a transport stream was rewritten plays after it, and check finds no new error.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  check,
  createFixStream,
  createGreenInjectStream,
  createLayerMergeStream,
  createLayerSplitStream,
} from '../../src/index.ts';
import { join, randomFrom } from '../support/bits.js';
import { asFile, remuxed } from '../support/oracle.js';
import { lacks } from '../support/programs.js';
import { clipPath, errorsOf, fixed, RUNS, through } from '../support/run.js';
import { clocksOf, continuityErrors, elementary, packetsOf, pesOf, pmtsOf, timesOf } from '../support/ts-reader.js';
import { mux, paced, pes, VIDEO_PID } from '../support/ts-writer.js';
import * as v from '../support/video.js';

const TSTD = { tstd: true };
const AUDIO_PID = 0x140;
const PCR_PID = 0x50;
/** H.222.0 2.17.2: TB drains at 1100 times the level's 1500 kbit/s. */
const RX = 1_650_000;
/** With it, the PMT fits one packet until a descriptor is added. */
const FILLER = join(Buffer.of(0xb0, 150), Buffer.alloc(150));

const withAudio = (unit, i) => ({
  ...unit,
  before: (writer) => writer.payload(AUDIO_PID, pes(Buffer.alloc(30, i), { streamId: 0xc0, bounded: true })),
});

const GREEN = { constantBacklightVoltageTimeIntervals: [100], maxVariations: [10] };
const greenAt = ({ pts }) => ({ pts, entries: [{ lowerBound: 0, rgbComponentForInfinitePsnr: 9, qualityLevels: [] }] });

const streams = fc.record({
  seed: fc.nat(),
  rate: fc.constantFrom(2e6, 3.3e6, 8e6),
  videoRate: fc.constantFrom(0.6 * RX, 0.9 * RX, 0.99 * RX),
  nulls: fc.boolean(),
  pcrPid: fc.constantFrom(VIDEO_PID, PCR_PID),
  longPmt: fc.boolean(),
  tablesEvery: fc.integer({ min: 1, max: 9 }),
  chunks: fc.array(fc.integer({ min: 100, max: 9000 }), { minLength: 1, maxLength: 3 }),
});

/** SDR and then HDR, in temporal layers, and with some AUDs and parameter sets missing. */
function build({ seed, longPmt, tablesEvery, ...pace }) {
  const random = randomFrom(seed);
  const edit = (unit) => {
    if (random(2)) unit.delimiter = undefined;
    if (unit.index > 0 && random(2)) unit.sets = [];
    const size = unit.key ? 4000 + random(9000) : 30 + random(2500);
    unit.slices = [v.slice({ type: unit.key ? v.IDR : 1, tid: unit.tid, poc: unit.index % 4, size })];
  };
  const common = { edit, count: 8, gop: 4, subLayers: 2, tids: [0, 1], flags: '1001' };
  const units = [...v.video({ ...common, colour: [1, 1, 1] }), ...v.video({ ...common, start: 90_000 + 8 * 3600 })];
  const entries = [{ descriptors: longPmt ? [FILLER] : [] }, { type: 0x0f, pid: AUDIO_PID }];
  const timed = units.map(withAudio).map((unit) => ({
    ...unit,
    before(writer) {
      if (pace.pcrPid !== VIDEO_PID) writer.packet(PCR_PID, undefined, { pcr: unit.dts - 45_000 });
      unit.before(writer);
    },
  }));
  return { units, input: paced(mux(timed, { tablesEvery, pcrPid: pace.pcrPid, streams: entries }), pace) };
}

const splitting = async (input) => (await through(createLayerSplitStream(), input)).output;

it.each([
  ['fix', () => createFixStream()],
  ['fix --op', () => createFixStream({ op: 'h265-Full-HD-HDR' })],
  ['layers split', () => createLayerSplitStream()],
  ['layers merge', () => createLayerMergeStream(), splitting],
  ['green inject', (units) => createGreenInjectStream({ metadata: [GREEN, ...units.map(greenAt)] })],
])('%s adds no error to a stream that keeps its buffers, whatever the chunks', async (_, open, prepare) => {
  await fc.assert(
    fc.asyncProperty(streams, async (layout) => {
      const built = build(layout);
      const input = (await prepare?.(built.input)) ?? built.input;
      const before = await errorsOf(input, TSTD);
      expect(before.filter((rule) => rule.startsWith('tstd/'))).toEqual([]);
      const { output, codes } = await through(open(built.units), input);
      expect(output.equals(input)).toBe(false);
      expect(codes).not.toContain('tb-not-kept');
      expect(before).toEqual(expect.arrayContaining(await errorsOf(output, TSTD)));
      if (layout.nulls) expect(clocksOf(packetsOf(output))).toEqual(clocksOf(packetsOf(input)));
      expect((await through(open(built.units), input, layout.chunks)).output.equals(output)).toBe(true);
    }),
    { ...RUNS, numRuns: Math.ceil(RUNS.numRuns / 3) },
  );
});

it('layers merge announces HDR only behind the last SDR picture, which a subset may carry behind the new PMT', async () => {
  const layout = { seed: 1971053905, rate: 2e6, videoRate: 0.9 * RX, nulls: true, pcrPid: VIDEO_PID, tablesEvery: 1 };
  const { output } = await through(createLayerMergeStream(), await splitting(build(layout).input));
  expect(await errorsOf(output, TSTD)).toEqual([]);
});

it.each([
  ['in place of null packets', true],
  ['between the packets of a stream that has none', false],
])('spaces a burst of added packets for the transport buffer, %s', async (_, nulls) => {
  // The second keyframe lacks its parameter sets, and they fill several packets: more than the 512 bytes of TB.
  const edit = (unit) => {
    if (unit.index === 0) unit.sets.push(...Array.from({ length: 63 }, (_, i) => v.pps({ ppsId: i + 1 })));
    else unit.sets = [];
  };
  const input = paced(mux(v.video({ edit, size: 1500 })), { rate: 8e6, videoRate: 0.9 * RX, nulls });
  const { output, codes } = await through(createFixStream({ op: 'h265-Full-HD-HDR' }), input);
  const bufferErrors = async (bytes) => (await errorsOf(bytes, TSTD)).filter((rule) => rule.startsWith('tstd/'));
  expect(elementary(packetsOf(output)).length - elementary(packetsOf(input)).length).toBeGreaterThan(3 * 184);
  expect([await bufferErrors(input), await bufferErrors(output)]).toEqual([[], []]);
  expect(codes).not.toContain('tb-not-kept');
});

it('refuses to make a constant-rate stream grow', async () => {
  const edit = (unit) => {
    if (unit.index === 0) unit.sets.push(...Array.from({ length: 63 }, (_, i) => v.pps({ ppsId: i + 1 })));
    else unit.sets = [];
  };
  const input = paced(mux(v.video({ edit, count: 100, gop: 1 })), { rate: 2e6, videoRate: 0.9 * RX, nulls: false });
  await expect(through(createFixStream({ op: 'h265-Full-HD-HDR' }), input)).rejects.toThrow('no null packet');
  const { findings } = await check(input, { op: 'h265-Full-HD-HDR' });
  expect([findings.length > 0, findings.filter(({ fixable }) => fixable)]).toEqual([true, []]);
});

describe('a PMT that outgrows its packet', () => {
  const entries = [{ descriptors: [FILLER] }, { type: 0x0f, pid: AUDIO_PID }];

  /** The first PMT has no null packets ahead of it to grow into. Without those behind it too, the video has to wait. */
  const withoutFirstNulls = (bytes) =>
    join(bytes.subarray(0, 2 * 188), bytes.subarray(pesOf(packetsOf(bytes))[0].index * 188));

  it.each([
    ['a varying rate', undefined],
    ['a constant rate', 1_500_000],
    ['a constant rate, with no null packet on either side', 1_500_000, withoutFirstNulls],
  ])('still ends ahead of each keyframe that it led, at %s', async (_, rate, cut = (bytes) => bytes) => {
    // Every keyframe is due at once, so it follows its PMT with no null packet between.
    const units = v.video({ count: 15, size: 900 }).map((unit) => ({ ...unit, sendAt: unit.key ? 0 : undefined }));
    units[0].sendAt = units[0].dts - 45_000;
    const input = cut(mux(rate ? units : v.video({ count: 15, size: 900 }), { rate, streams: entries }));
    const [before, after] = [input, await fixed(input)].map((bytes) => packetsOf(bytes));
    const order = (packets) =>
      pesOf(packets).map(({ index }) => pmtsOf(packets).filter((table) => table.index < index).length);
    expect(order(after)).toEqual(order(before));
    expect(pmtsOf(after).map(({ streams }) => streams[0].idc)).toEqual([2, 2, 2]);
    expect([elementary(after), timesOf(after), continuityErrors(after)]).toEqual([
      elementary(before),
      timesOf(before),
      0,
    ]);
    if (rate) expect([after.length, clocksOf(after)]).toEqual([before.length, clocksOf(before)]);
  });

  it.skipIf(lacks('gst-inspect-1.0', 'tsdemux'))("loses no picture in GStreamer, in ffmpeg's stream", async () => {
    const sound = Array.from({ length: 13 }, (_, i) => ['-map', '1:a', `-metadata:s:a:${i}`, 'language=eng']);
    const options = [
      '-f',
      'lavfi',
      '-i',
      'sine=d=1',
      '-map',
      '0:v',
      sound,
      '-c:v',
      'copy',
      '-c:a',
      'mp2',
      '-b:a',
      '32k',
    ];
    const input = remuxed(clipPath('hdr10.m2t'), 'in.ts', options, '-muxrate', '3000k');
    const output = asFile(await fixed(readFileSync(input)));
    const demuxed = (path) => {
      const pipeline = `-q filesrc location=${path} ! tsdemux ! video/x-h265 ! fdsink`;
      return spawnSync('gst-launch-1.0', pipeline.split(' '), { maxBuffer: 1 << 26 }).stdout;
    };
    const pmtPackets = (path) => packetsOf(readFileSync(path)).filter(({ pid }) => pid === 0x1000).length;
    expect(pmtPackets(output)).toBe(2 * pmtPackets(input));
    expect(demuxed(output).equals(elementary(packetsOf(readFileSync(input))))).toBe(true);
  });
});

describe('segments that are fixed one by one', () => {
  const segmentsOf = (units, options) => {
    const packets = packetsOf(mux(units, options));
    const cut = packets.filter(({ pid }) => pid === 0)[1].index;
    return [packets.slice(0, cut), packets.slice(cut)].map((part) => join(part.map(({ bytes }) => bytes)));
  };
  const fixEach = (segments) => Promise.all(segments.map((segment) => through(createFixStream(), segment)));

  it('still join, with no warning, when no packet is added', async () => {
    const done = await fixEach(segmentsOf(v.video({ edit: (unit) => Object.assign(unit, { delimiter: undefined }) })));
    expect(done.flatMap(({ changes }) => changes).length).toBeGreaterThan(2);
    expect(done.flatMap(({ codes }) => codes)).toEqual([]);
    expect((await check(join(done.map(({ output }) => output)))).findings).toEqual([]);
  });

  it('come with a warning when the counters no longer run on', async () => {
    const done = await fixEach(segmentsOf(v.video(), { streams: [{ descriptors: [FILLER] }, { type: 15, pid: 99 }] }));
    expect(continuityErrors(packetsOf(join(done.map(({ output }) => output))))).toBe(1);
    expect(done[0].warnings).toMatchObject([{ code: 'counters-shifted', at: { pid: 0x1000 } }]);
  });
});
