import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { createLayerMergeStream, createLayerSplitStream, inspect } from '../../src/index.ts';
import { asFile, frames, remuxed } from '../support/oracle.js';
import { broken, clip, clipPath, through } from '../support/run.js';
import { clocksOf, elementary, nalsOf, packetsOf, pesOf, pmtsOf } from '../support/ts-reader.js';
import { hierarchy, mux, VIDEO_PID, videoDescriptor } from '../support/ts-writer.js';
import * as v from '../support/video.js';

const split = async (bytes, options) => (await through(createLayerSplitStream(options), bytes)).output;
const merged = async (bytes) => (await through(createLayerMergeStream(), bytes)).output;
const THREE = { subLayers: 3, subLevels: [30], level: 63, gop: 4, tids: [0, 2, 1, 2] };

it("leaves a base of x265's output that decodes alone, and merges back to the same pictures", async () => {
  const whole = frames(clip('layers.m2t'));
  const layered = await split(clip('layers.m2t'));
  const base = frames(asFile(elementary(packetsOf(layered)), 'base.hevc')).map(({ md5 }) => md5);
  expect(base.length).toBeGreaterThan(whole.length * 0.2);
  expect(base.length).toBeLessThan(whole.length * 0.8);
  expect(whole.map(({ md5 }) => md5)).toEqual(expect.arrayContaining(base));
  expect(frames(await merged(layered))).toEqual(whole);
});

it('keeps a constant rate, and the layered buffer model holds', async () => {
  const input = readFileSync(
    remuxed(clipPath('layers.m2t'), 'padded.ts', '-map', 0, '-c', 'copy', '-muxrate', '1200k'),
  );
  const layered = await split(input);
  for (const output of [layered, await merged(layered)]) {
    expect([clocksOf(packetsOf(output)), await broken(output, { tstd: true })]).toEqual([
      clocksOf(packetsOf(input)),
      [],
    ]);
    // What still waits for a null packet at the very end is appended.
    const appended = packetsOf(output).slice(input.length / 188);
    expect([output.length >= input.length, appended.length <= 2]).toEqual([true, true]);
  }
});

it('gives each PID its hierarchy, its range and the level of its sub-layer', async () => {
  const layered = await split(mux(v.video(THREE)), { at: [2, 1] });
  const entry = (type, pid, ...descriptors) => ({
    type,
    pid,
    descriptors: descriptors.map((bytes) => bytes.toString('hex')),
  });
  expect(pmtsOf(packetsOf(layered))[0].streams).toMatchObject([
    entry(0x24, 0x100, hierarchy(15, 0), videoDescriptor({ level: 30, ids: [0, 0] })),
    entry(0x25, 0x101, hierarchy(3, 1, 0), videoDescriptor({ level: 63, ids: [1, 1] })),
    entry(0x25, 0x102, hierarchy(3, 2, 1), videoDescriptor({ level: 63, ids: [2, 2] })),
  ]);
  expect((await inspect(layered)).video.map(({ layer, hdrWcgIdc }) => [layer, hdrWcgIdc])).toEqual(
    [0, 1, 2].map((id) => [{ basePid: 0x100, temporalIdMin: id, temporalIdMax: id }, 2]),
  );
  expect(pmtsOf(packetsOf(await merged(layered)))[0].streams).toMatchObject([
    entry(0x24, 0x100, videoDescriptor({ level: 63 })),
  ]);
});

it('repeats in the base a PPS that comes in an access unit of a subset', async () => {
  const late = v.pps({ ppsId: 1 }, 2);
  const layered = await split(mux(v.video({ ...THREE, edit: (unit) => unit.index === 1 && unit.sets.push(late) })));
  expect(nalsOf(elementary(packetsOf(layered)))).toContainEqual(late);
  expect(await broken(layered)).toEqual([]);
});

it.each([undefined, 2e6])(
  'merges by DTS a subset that is sent well ahead of its base, across the wrap, at the rate %s',
  async (rate) => {
    const units = v.video({ subLayers: 2, gop: 4, count: 24, tids: [0, 1], size: 500, start: 2 ** 33 - 40_000 });
    const sent = units
      .map((unit) => ({ ...unit, pid: VIDEO_PID + unit.tid, sendAt: unit.dts - (unit.tid ? 40_000 : 20_000) }))
      .sort((a, b) => a.sendAt - b.sendAt);
    const output = await merged(mux(sent, { rate, streams: [{}, { type: 0x25, pid: VIDEO_PID + 1 }] }));
    expect(pesOf(packetsOf(output)).map(({ dts, data }) => [dts, nalsOf(data)])).toEqual(
      units.map(({ dts, nals }) => [dts % 2 ** 33, nals]),
    );
  },
);

it.each([
  ['one sub-layer', () => split(clip('hdr10.m2t')), 'temporal-layers=1'],
  ['a TemporalId that the stream lacks', () => split(clip('layers.m2t'), { at: [2] }), '--at takes 1 to 1'],
  ['a stream that is split already', async () => split(await split(clip('layers.m2t'))), 'layers merge'],
  [
    'an access unit without a PTS',
    () =>
      split(
        mux(
          v.video({ ...THREE, edit: (unit) => unit.index === 2 && Object.assign(unit, { pes: { pts: undefined } }) }),
        ),
      ),
    'has no PTS',
  ],
  ['nothing to merge', () => merged(clip('layers.m2t')), 'no temporal subset'],
  ['MP4', () => split(clip('hdr10.mp4')), 'works on MPEG-TS'],
])('refuses %s', async (_, run, message) => {
  await expect(run()).rejects.toMatchObject({ code: 'REFUSED', message: expect.stringContaining(message) });
});
