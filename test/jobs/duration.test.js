// `duration` limits how much `check` and `inspect` read. The video has 25 frames a second.
import { join as pathIn } from 'node:path';
import { describe, expect, it } from 'vitest';
import { check, createCheckStream, inspect } from '../../src/index.ts';
import { hex, join } from '../support/bits.js';
import { listedMovie } from '../support/listed-writer.js';
import { movie } from '../support/mp4-writer.js';
import { inMp4, inTs, main, variant } from '../support/playlists.js';
import { manifest, writePresentation } from '../support/presentation.js';
import { cli, fixed, fixFile, folderWith, scratch, THREE_GPP, through, writePlaylists } from '../support/run.js';
import { mux, Writer } from '../support/ts-writer.js';
import * as v from '../support/video.js';

const units = v.video({ count: 200, size: 2000 });
const FILES = {
  'a transport stream': mux(units),
  'fragmented MP4': movie(units),
  'fragmented MP4 with an index': movie(units, { index: 'global' }),
  'unfragmented MP4': listedMovie(units),
  'a byte stream': v.annexB(units),
};
const picturesOf = ({ video }) => video.map(({ pictures }) => pictures);
const rulesOf = ({ findings }) => findings.map(({ rule }) => rule);

/** A stream of the bytes, which counts how many of them are taken. */
function counted(bytes) {
  const source = {
    taken: 0,
    async *[Symbol.asyncIterator]() {
      while (source.taken < bytes.length) {
        source.taken += 1000;
        yield bytes.subarray(source.taken - 1000, source.taken);
      }
    },
  };
  return source;
}

describe.each(Object.entries(FILES))('%s', (_, bytes) => {
  it.each([
    [0.4, 10],
    [0.5, 13],
    [2, 50],
    [100, 200],
  ])('has its first %f s read, which are %i pictures', async (duration, pictures) => {
    const inspection = await inspect(bytes, { duration });
    expect([inspection.duration, picturesOf(inspection)]).toEqual([duration, [pictures]]);
    expect(inspection.notes).toContain(`--duration limits reading to the first ${duration} s`);
  });

  it('is not taken from a stream beyond that', async () => {
    const source = counted(bytes);
    expect(picturesOf(await inspect(source, { duration: 1 }))).toEqual([25]);
    expect(source.taken).toBeLessThan(bytes.length / 2);
  });

  it('gets no finding from where reading stops', async () => {
    const whole = rulesOf(await check(bytes, { tstd: true }));
    for (const duration of [0.1, 0.2, 0.33, 1])
      expect(whole).toEqual(expect.arrayContaining(rulesOf(await check(bytes, { tstd: true, duration }))));
  });

  it('gets the same report however it is chunked, and passes whole through a check stream', async () => {
    const report = await check(bytes, { duration: 0.5 });
    for (const sizes of [[100], [4097], [1 << 20]]) {
      const stream = createCheckStream({ duration: 0.5 });
      expect((await through(stream, bytes, sizes)).output.equals(bytes)).toBe(true);
      expect(await stream.report).toEqual(report);
    }
  });

  it('may be damaged after that', async () => {
    const damaged = join(bytes.subarray(0, bytes.length >> 1), Buffer.alloc(1000, hex('ff')));
    expect(await check(damaged, { duration: 1 })).toEqual(await check(bytes, { duration: 1 }));
  });
});

it('reads unfragmented MP4 whose moov box comes last', async () => {
  const bytes = listedMovie(units, { moovLast: true });
  for (const source of [bytes, counted(bytes)])
    expect(picturesOf(await inspect(source, { duration: 1 }))).toEqual([25]);
});

it('goes by the clock of a transport stream that has no video', async () => {
  const writer = new Writer().tables({ streams: [{ type: 0x0f }] });
  for (let i = 0; i < 1000; i++) writer.packet(0x100, undefined, { pcr: i * 3600 });
  const source = counted(writer.bytes);
  await inspect(source, { duration: 1 });
  expect(source.taken).toBeLessThan(writer.bytes.length / 10);
});

it('claims no operation point, for a file that meets one', async () => {
  const conforming = await fixed(FILES['fragmented MP4'], THREE_GPP);
  expect((await check(conforming)).operationPoints).toContain('h265-Full-HD-HDR');
  expect(await check(conforming, { ...THREE_GPP, duration: 1 })).toMatchObject({
    ok: true,
    operationPoints: [],
    assessments: [{ meets: [], receivers: [] }],
    notes: [expect.stringContaining('no operation point is claimed')],
  });
});

it('is no option of fix, whose own check reads all', async () => {
  const folder = folderWith({ in: FILES['fragmented MP4'] });
  const { report } = await fixFile(pathIn(folder, 'in'), pathIn(folder, 'out'), {
    op: 'h265-Full-HD-HDR',
    duration: 1,
  });
  expect([report.duration, picturesOf(report)]).toEqual([undefined, [200]]);
});

it.each([
  ['fMP4 segments', inMp4, {}],
  ['byte ranges of fMP4', inMp4, { single: true }],
  ['TS segments', inTs, {}],
  ['byte ranges of TS', inTs, { single: true }],
])('reads HLS with %s up to the end of a segment, and measures the bit rates of all', async (_, write, options) => {
  const path = writePlaylists(main(variant('v')), write('v', units, options));
  await fixFile(path, path, { target: 'apple' });
  const [whole, part] = [await check(path), await check(path, { duration: 0.5 })];
  expect([picturesOf(whole), picturesOf(part)]).toEqual([[200], [15]]);
  expect(part.variants).toEqual(whole.variants);
  expect(rulesOf(part)).toEqual(rulesOf(whole));
});

it('still finds that a later HLS segment is missing', async () => {
  const { 'v30.m4s': _, ...files } = inMp4('v', units);
  const { findings } = await check(writePlaylists(files), { duration: 0.5 });
  expect(findings).toContainEqual(
    expect.objectContaining({ count: 1, message: expect.stringMatching(/v30.m4s.*missing/) }),
  );
});

it('reads so much of each DASH Representation', async () => {
  const path = writePresentation(scratch(), { text: manifest() });
  const [whole, part] = [await check(path), await check(path, { duration: 0.12 })];
  expect([picturesOf(whole), picturesOf(part)]).toEqual([
    [10, 10],
    [3, 3],
  ]);
  expect(rulesOf(part)).toEqual(rulesOf(whole));
});

it('is a flag of check, for each of several inputs', () => {
  const cwd = folderWith({ 'a.ts': FILES['a transport stream'], 'b.ts': FILES['a transport stream'] });
  const { text } = cli(['check', '--duration', '0.4', '--json', '--jobs', '2', 'a.ts', 'b.ts'], { cwd });
  expect(text.trim().split('\n').map(JSON.parse).map(picturesOf)).toEqual([[10], [10]]);
  expect(cli(['check', '--duration', '2', 'a.ts'], { cwd }).text).toMatch(/^a.ts: passed: .* in the first 2 s/);
});

it.each(['0', '-1', 'soon', '00:01', 'Infinity'])('refuses the duration %s', async (text) => {
  expect(cli(['inspect', `--duration=${text}`, 'a.ts'])).toMatchObject({
    status: 2,
    said: expect.stringContaining('above 0'),
  });
  await expect(inspect(hex('00'), { duration: Number(text) })).rejects.toMatchObject({ code: 'USAGE' });
});
