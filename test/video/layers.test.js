// H.265 annex F: the parameter sets of layers above 0, wherever a container keeps them.

import { afterEach, describe, expect, it, vi } from 'vitest';
import { check } from '../../src/index.ts';
import { hex, join } from '../support/bits.js';
import { listedMovie } from '../support/listed-writer.js';
import { matroska } from '../support/mkv-writer.js';
import { recordUnits, samplesOf, unitsOf } from '../support/mp4-reader.js';
import { box, hvcC, lhvC, movie } from '../support/mp4-writer.js';
import { asFile, remuxed } from '../support/oracle.js';
import { inMp4, inTs, main, variant } from '../support/playlists.js';
import { writePresentation } from '../support/presentation.js';
import { findingOf, fixedAsFile, scratch, writePlaylists } from '../support/run.js';
import { mux } from '../support/ts-writer.js';
import * as v from '../support/video.js';

const RULE = 'video/layer-parameter-sets';
const [VIEW_SPS, VIEW_PPS] = v.VIEW_SETS;
const IN_LHVC = { entryBoxes: lhvC(v.VIEW_SETS) };
const IN_HVCC = { record: hvcC([v.vps(), v.sps(), v.pps(), ...v.VIEW_SETS]) };

const views = (options) => v.video(v.stereo(options));
const messageOf = async (input) => (await findingOf(RULE, input))?.message;

afterEach(() => vi.unstubAllEnvs());

describe.each([
  ['fragmented MP4', movie],
  ['MP4', (units) => asFile(listedMovie(units))],
  ['Matroska', matroska],
  ['MPEG-TS', mux],
  ['a byte stream', v.annexB],
  ['HLS in MP4', (units) => writePlaylists(main(variant('a')), inMp4('a', units))],
  ['HLS in MPEG-TS', (units) => writePlaylists(main(variant('a')), inTs('a', units))],
])('in %s', (_, write) => {
  it.each([
    ['sets of its own', { sets: v.VIEW_SETS }],
    ['an SPS with a profile, as for alpha', { sets: [v.inLayer(1, v.sps({ spsId: 1, subLayers: 3 })), VIEW_PPS] }],
    ['the sets of the base layer', { ppsId: 0 }],
    ['its own PPS, and the SPS of the base layer', { sets: [v.inLayer(1, v.pps({ ppsId: 1 }))] }],
  ])('a layer may use %s', async (_, options) => {
    expect(await messageOf(write(views(options)))).toBeUndefined();
  });

  it.each([
    ['no sets', [], 'PPS 1'],
    ['no SPS', [VIEW_PPS], 'SPS 1'],
    ['only the sets of a higher layer', v.VIEW_SETS.map((set) => v.inLayer(2, set)), 'PPS 1'],
  ])('a layer with %s is an error', async (_, sets, missing) => {
    expect(await findingOf(RULE, write(views({ sets })))).toMatchObject({
      severity: 'error',
      fixable: false,
      message: expect.stringContaining(`layer 1 cannot be decoded: its slices need ${missing},`),
    });
  });

  it.each([8, 15])('picture %i alone lacks its PPS, with the fast paths or without', async (index) => {
    const stray = (unit) => unit.slices.push(v.inLayer(1, v.slice({ ppsId: 2 })));
    const input = write(views({ count: 20, sets: v.VIEW_SETS, ...v.at(index, stray) }));
    const report = await check(input);
    expect(report.findings.find(({ rule }) => rule === RULE).at.time).toBe(index / 25);
    vi.stubEnv('HEVC_SIGNAL_FAST_PATHS', '0');
    expect(await check(input)).toEqual(report);
  });
});

it.each([
  ['lhvC', IN_LHVC],
  ['hvcC', IN_HVCC],
  ['lhvC, with nuh_layer_id 0', { entryBoxes: lhvC(v.VIEW_SETS.map((set) => v.inLayer(0, set))) }],
])('finds the sets in %s', async (_, file) => {
  expect((await check(movie(views(), file))).passedRules).toContain(RULE);
});

it('takes an lhvC that is cut short to hold nothing', async () => {
  expect(await messageOf(movie(views(), { entryBoxes: box('lhvC', hex('01 f000 fc cf 02')) }))).toMatch(/PPS 1/);
});

it('follows lhvC through a DASH manifest', async () => {
  const presentation = (file) => writePresentation(scratch(), { a: { ...v.stereo(), file } });
  expect(await messageOf(presentation(IN_LHVC))).toBeUndefined();
  expect(await messageOf(presentation())).toMatch(/PPS 1/);
});

it("reports what ffmpeg's HLS muxer makes of a sound file", async () => {
  const playlist = remuxed(movie(views(), IN_LHVC), 'a.m3u8', '-c', 'copy', '-hls_segment_type', 'fmp4');
  expect(await messageOf(playlist)).toMatch(/PPS 1/);
});

it('reports a layer whose pictures have samples of their own', async () => {
  const apart = views().flatMap((unit) => [
    { ...unit, nals: unit.nals.slice(0, -1) },
    { ...unit, key: false, dts: unit.dts + 1800, pts: unit.pts + 1800, nals: unit.nals.slice(-1) },
  ]);
  expect(await messageOf(movie(apart))).toMatch(/PPS 1/);
});

const layerBeginsLate = (unit) =>
  unit.index === 0 && Object.assign(unit, { sei: [], slices: [unit.slices[0], v.inLayer(1, v.slice({ ppsId: 1 }))] });

it.each([
  ['a stream that begins in mid-GOP', () => mux(views({ sets: v.VIEW_SETS }).slice(2))],
  [
    'a track that begins in mid-GOP',
    () => movie(views({ sets: v.VIEW_SETS }).slice(2), { record: hvcC(v.video()[0].sets) }),
  ],
  ['a layer ahead of its first IRAP picture', () => mux(views({ sets: v.VIEW_SETS, edit: layerBeginsLate }))],
  ['encrypted samples', () => movie(views(), { encrypted: true })],
  ['a layered track', () => movie(views(), { entryName: 'lhv1' })],
  [
    'a Dolby Vision enhancement layer',
    () =>
      movie(
        v.video({ edit: (unit) => unit.slices.push(join(hex('7e01'), v.slice({ type: v.IDR, ppsId: 1 })), v.rpu) }),
      ),
  ],
  ['H.264', () => movie(v.avcVideo(), { type: 'avc1' })],
])('says nothing of %s', async (_, make) => {
  expect(await messageOf(make())).toBeUndefined();
});

describe.each([
  [{}],
  [{ target: 'apple' }],
  [{ sampleEntry: 'hvc1' }],
  [{ sampleEntry: 'hev1' }],
  [{ op: 'h265-Full-HD-HDR' }],
])('fix with %j', (options) => {
  const layerUnits = (units) => units.filter((unit) => unit[1] >> 3 > 0);
  const layersOf = (bytes) =>
    [recordUnits(bytes), ...samplesOf(bytes).map((sample) => unitsOf(sample))].map(layerUnits);

  it.each(['hvc1', 'hev1'])('keeps the sets of a layer where they are under %s', async (type) => {
    // Under --op, general_non_packed_constraint_flag 0 has the VPS, the SPS and hvcC rewritten.
    const flags = '1001';
    const record = hvcC([...v.video({ flags })[0].sets, VIEW_SPS, VIEW_PPS]);
    const input = movie(views({ flags, sets: v.VIEW_SETS }), { type, record, colour: false, ...IN_LHVC });
    const { output, changes } = await fixedAsFile(input, options);
    expect(changes).not.toEqual([]);
    expect(output.includes(IN_LHVC.entryBoxes)).toBe(true);
    expect(layersOf(output)).toEqual(layersOf(input));
  });
});
