// A header is true of every picture: a file is read as often as that takes, and a pipe fails once an edit proves false.

import { readFileSync } from 'node:fs';
import { dirname, join as joinPath } from 'node:path';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { hex } from '../support/bits.js';
import { listedMovie } from '../support/listed-writer.js';
import { bodyOf, boxesOf, brandsOf, samplesOf } from '../support/mp4-reader.js';
import { box, hvcC, movie, sampleOf } from '../support/mp4-writer.js';
import { asFile } from '../support/oracle.js';
import { inMp4 } from '../support/playlists.js';
import { cli, fixed, fixedAsFile, fixFile, THREE_GPP, writePlaylists } from '../support/run.js';
import { mux } from '../support/ts-writer.js';
import * as v from '../support/video.js';

/** The change comes after more samples than make the opening of any file. */
const changing = (first, later) => [...v.video({ count: 70, ...first }), ...v.video({ start: 342_000, ...later })];
const light = (...values) => ({ messages: [v.contentLight(...values)] });
const HEV1 = { type: 'hev1', brands: [] };
const LARGE = { width: 640, height: 360 };
const [VPS, , PPS] = v.video()[0].sets;

/** The access units, the layout of the file, what the output has, and the edit that the first pictures call for. */
// biome-ignore format: a table
const CHANGES = {
  'parameter sets': [changing({}, { dependent: true }), { brands: [], inBand: true },
    (output, units) => expect(samplesOf(output)).toEqual(units.map((unit) => sampleOf(unit, { inBand: true }))), /removed redundant copies/],
  colour: [changing({}, { colour: [9, 18, 9] }), { ...HEV1, colour: false },
    (output) => expect(boxesOf(output, 'colr')).toEqual([]), /wrote 9\/16\/9 in colr/],
  'mastering display': [changing({ messages: [v.masteringDisplay()] }, { messages: [v.masteringDisplay(40_000_000)] }), HEV1,
    (output) => expect(boxesOf(output, 'mdcv')).toEqual([]), /in mdcv/],
  'light level': [changing(light(1000, 400), light(2000, 300)), HEV1,
    (output) => expect(bodyOf(output, 'clli')).toEqual(hex('07d0 0190')), /1000,400 in clli/],
  size: [changing({}, LARGE), { ...HEV1, size: [960, 720], record: hvcC([VPS, v.sps({ width: 960, height: 720 }), PPS], { complete: false }) },
    (output) => expect(bodyOf(output, 'hev1').subarray(24, 28)).toEqual(hex('0280 0168')), /to 426x240/],
};

describe.each(Object.entries(CHANGES))('a track that changes its %s', (_, [units, layout, expectTrue, edit]) => {
  it('has a true header from a file, to a file or to a pipe', async () => {
    const input = movie(units, layout);
    const { output } = await fixedAsFile(input);
    expectTrue(output, units);
    expect(cli(['fix', asFile(input)]).stdout.equals(output)).toBe(true);
  });

  it('has one if it is not fragmented, from a pipe too', async () => {
    expectTrue(await fixed(listedMovie(units, layout)), units);
  });

  it.each([false, true])('has one in a playlist; in a single file: %s', async (single) => {
    const files = inMp4('v', units, { file: layout, single });
    const entry = writePlaylists(files);
    await fixFile(entry, entry);
    const media = Object.keys(files).slice(1);
    expectTrue(Buffer.concat(media.map((name) => readFileSync(joinPath(dirname(entry), name)))), units);
  });

  it('fails in fragments from a pipe, naming the edit, and check says so', async () => {
    const input = movie(units, layout);
    const error = await fixed(input).catch((thrown) => thrown);
    expect([error.code, error.message]).toEqual(['REFUSED', expect.stringMatching(edit)]);
    expect(error.message).toContain('give the input as a file');
    const { findings, advice } = await check(input);
    expect([...findings, ...advice].filter(({ fixable }) => fixable)).toEqual([]);
  });
});

it('reports only the changes of the attempt that is kept', async () => {
  const [units, layout] = CHANGES['light level'];
  const { changes } = await fixedAsFile(movie(units, layout));
  expect(changes.map(({ message }) => message)).toEqual(['track 1: wrote 2000,400 in clli']);
});

describe.each([
  ['MP4', (units) => movie(units, { type: 'avc3', brands: ['iso6'] })],
  ['a transport stream', (units) => mux(units, { streams: [{ type: 0x1b }] })],
])('a frame rate that turns uneven in %s', (_, write) => {
  const late = (unit) => Object.assign(unit, { dts: unit.dts + (unit.index > 7) * 3600 });
  const [even, uneven] = [undefined, late].map((edit) => write(v.avcVideo({ fixed: false, edit })));
  const isFixed = (bytes) => bytes.includes(v.avcSps({ fixed: true }));

  it('is not declared fixed', async () => {
    const outputs = [await fixedAsFile(even, THREE_GPP), await fixedAsFile(uneven, THREE_GPP)];
    expect(outputs.map(({ output }) => isFixed(output))).toEqual([true, false]);
  });

  it('fails from a pipe', () => expect(fixed(uneven, THREE_GPP)).rejects.toThrow('declared the frame rate fixed'));
});

it('claims no brand for a movie whose later pictures meet no operation point', async () => {
  const input = movie(changing({}, { siting: 0 }), { type: 'hev1', brands: ['iso6'] });
  const { output, codes } = await fixedAsFile(input, THREE_GPP);
  expect([brandsOf(output), codes]).toEqual([['iso6'], ['no-brand']]);
  await expect(fixed(input, THREE_GPP)).rejects.toThrow('added the brand 3gtv');
});

it.each([
  ['unknown', v.contentLight(0, 0), 'clli', v.contentLight()],
  ['swapped', v.contentLight(400, 1000), 'clli', v.contentLight()],
  ['all zeros', [137, Buffer.alloc(24)], 'mdcv', v.masteringDisplay()],
  ['in the wrong unit', v.masteringDisplay(1000), 'mdcv', v.masteringDisplay()],
])('SEI that is %s overwrites no box, and adds none', async (_, message, type, [, stated]) => {
  for (const entryBoxes of [box(type, stated), undefined]) {
    const input = listedMovie(v.video({ messages: [message] }), { entryBoxes });
    expect((await fixed(input)).equals(input)).toBe(true);
  }
});
