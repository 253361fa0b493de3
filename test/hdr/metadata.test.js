// --master-display and --max-cll, and the boxes mdcv and clli.
import { readFileSync } from 'node:fs';
import { join as pathIn } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { check, createFixStream, inspect } from '../../src/index.ts';
import { be, join } from '../support/bits.js';
import { listedMovie } from '../support/listed-writer.js';
import { bodyOf, recordUnits, samplesOf, unitsOf } from '../support/mp4-reader.js';
import { box, movie } from '../support/mp4-writer.js';
import { frames, remuxed, traced } from '../support/oracle.js';
import { inMp4, inTs, main, SDR_IN_MP4, variant } from '../support/playlists.js';
import { writePresentation } from '../support/presentation.js';
import { cli, clipPath, fixed, fixFile, RUNS, scratch, snapshot, through, writePlaylists } from '../support/run.js';
import { elementary, nalsOf, packetsOf } from '../support/ts-reader.js';
import { mux } from '../support/ts-writer.js';
import * as v from '../support/video.js';

const PRIMARIES = 'G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)';
const BOTH = { masterDisplay: `${PRIMARIES}L(40000000,50)`, maxCll: '4000,900' };
const [DISPLAY, LIGHT] = [v.masteringDisplay(40_000_000), v.contentLight(4000, 900)];
const OLD = [v.masteringDisplay(), v.contentLight()];
const GENERIC = { target: 'generic' };

const unitsOfMp4 = (bytes) => samplesOf(bytes).flatMap((sample) => unitsOf(sample));
/** How to write access units in each format, and to read their NAL units back. */
const FORMATS = {
  'MPEG-TS': [mux, (bytes) => nalsOf(elementary(packetsOf(bytes)))],
  'fragmented MP4': [(units) => movie(units, { type: 'hev1' }), unitsOfMp4],
  'unfragmented MP4': [(units) => listedMovie(units, { type: 'hev1' }), unitsOfMp4],
  'Annex B': [v.annexB, nalsOf],
};
const nalsIn = (options) => v.video(options).flatMap(({ nals }) => nals);
const withSei = (...units) => ({ edit: (unit) => unit.key && unit.sei.push(...units) });

describe.each(Object.entries(FORMATS))('in %s', (_, [write, read]) => {
  const after = async (video, options = BOTH, sizes) =>
    read(await fixed(write(v.video(video)), { ...GENERIC, ...options }, sizes));

  it('every random access point gets the SEI', async () => {
    expect(await after({})).toEqual(nalsIn(withSei(v.sei(DISPLAY), v.sei(LIGHT))));
  });

  it('one option leaves the other message alone', async () => {
    expect(await after({ messages: OLD }, { maxCll: BOTH.maxCll })).toEqual(nalsIn({ messages: [OLD[0], LIGHT] }));
  });

  it('values are replaced wherever they are, and other messages and the RPU stay', () => {
    const bytes = fc.array(fc.constantFrom(0, 0, 1, 3, 0x80, 255), { minLength: 1, maxLength: 300, size: 'max' });
    const others = fc.array(
      fc.oneof(fc.constant(v.hdr10Plus), fc.tuple(fc.constantFrom(5, 200, 300), bytes.map(Buffer.from))),
      { maxLength: 2 },
    );
    const levels = fc.constantFrom(0, 1, 3, 256, 65_535);
    return fc.assert(
      fc.asyncProperty(
        others,
        others,
        levels,
        levels,
        fc.integer({ min: 5, max: 400 }),
        async (ahead, behind, cll, fall, size) => {
          const video = (display, light) =>
            v.dolbyVision(8, {
              messages: [...ahead, light, ...behind, display],
              ...v.at(3, (unit) => unit.sei.push(v.sei(light))),
            });
          expect(await after(video(...OLD), { ...BOTH, maxCll: `${cll},${fall}` }, [size])).toEqual(
            nalsIn(video(DISPLAY, v.contentLight(cll, fall))),
          );
        },
      ),
      { ...RUNS, numRuns: Math.ceil(RUNS.numRuns / 2) },
    );
  });

  it('a second fix changes nothing', async () => {
    const once = await fixed(write(v.video()), BOTH);
    expect(await through(createFixStream(BOTH), once)).toMatchObject({ output: once, changes: [] });
  });

  it('SDR is refused, unless --colour says that it is PQ', async () => {
    await expect(after({ colour: [1, 1, 1] })).rejects.toMatchObject({
      code: 'REFUSED',
      message: expect.stringMatching(/PQ and HLG/),
    });
    expect(await after({ colour: [1, 1, 1] }, { ...BOTH, colour: 'bt2100-pq' })).toEqual(await after({}));
  });
});

it('a stretch of SDR in an HDR stream gets no metadata', async () => {
  const advert = v.video({ ...v.SDR, start: 126_000 });
  const [, read] = FORMATS['MPEG-TS'];
  expect(read(await fixed(mux([...v.video(), ...advert]), BOTH))).toEqual([
    ...nalsIn(withSei(v.sei(DISPLAY), v.sei(LIGHT))),
    ...advert.flatMap(({ nals }) => nals),
  ]);
});

it('doubtful values are written as given, with a warning', async () => {
  const { output, codes } = await through(createFixStream({ maxCll: '400,1000' }), v.annexB(v.video()));
  expect([nalsOf(output), codes]).toEqual([nalsIn({ messages: [v.contentLight(400, 1000)] }), ['doubtful-metadata']]);
});

it('a byte stream is refused without an option, since it has no container', async () => {
  await expect(fixed(v.annexB(v.video()))).rejects.toMatchObject({
    code: 'REFUSED',
    message: expect.stringMatching(/--master-display/),
  });
});

describe.each([
  ['fragmented', movie],
  ['unfragmented', listedMovie],
])('the boxes of %s MP4', (_, write) => {
  const boxesIn = (bytes) => [bodyOf(bytes, 'mdcv'), bodyOf(bytes, 'clli')];
  const stale = [box('mdcv', OLD[0][1]), box('clli', OLD[1][1])];

  it.each([[[]], [stale]])('follow the SEI', async (entryBoxes) => {
    const output = await fixed(write(v.video({ messages: [DISPLAY, LIGHT] }), { entryBoxes }));
    expect(boxesIn(output)).toEqual([DISPLAY[1], LIGHT[1]]);
  });

  it('stay where there is no SEI, and count as metadata', async () => {
    const input = write(v.video(), { entryBoxes: stale });
    expect([(await fixed(input)).equals(input), (await check(input, GENERIC)).advice]).toEqual([true, []]);
  });

  it('follow the options, as does the SEI in hvcC', async () => {
    const { output, changes } = await through(
      createFixStream(BOTH),
      write(v.video({ messages: OLD }), { entryBoxes: stale }),
    );
    expect([boxesIn(output), recordUnits(output).slice(3)]).toEqual([[DISPLAY[1], LIGHT[1]], [v.sei(DISPLAY, LIGHT)]]);
    expect(changes.map(({ rule }) => rule)).toEqual(
      expect.arrayContaining(['video/hdr-metadata-requested', 'mp4/hdr-metadata-requested']),
    );
  });
});

describe('a presentation', () => {
  const lightOf = async (path) => (await inspect(path)).video.map(({ contentLight }) => contentLight?.maxCll);

  it('in DASH gets them in every Representation', async () => {
    const path = writePresentation(scratch());
    await fixFile(path, path, BOTH);
    expect(bodyOf(readFileSync(pathIn(path, '../b/init.mp4')), 'clli')).toEqual(LIGHT[1]);
    expect([await lightOf(path), (await check(path)).findings]).toEqual([[4000, 4000], []]);
  });

  it.each([false, true])('in HLS gets them in its HDR variants alone; byte ranges: %s', async (single) => {
    const sdr = inMp4('c', v.video(v.SDR), { file: SDR_IN_MP4 });
    const path = writePlaylists(
      main(...['a', 'b', 'c'].map((name) => variant(name))),
      inMp4('a', v.video(), { single }),
      inTs('b', v.video(), { single }),
      sdr,
    );
    const { warnings } = await fixFile(path, path, BOTH);
    expect([await lightOf(path), warnings.map(({ code }) => code)]).toEqual([[4000, 4000, undefined], ['not-hdr']]);
    expect((await check(path)).findings).toEqual([]);
  });

  it('with no HDR is refused, and left as it was', async () => {
    const path = writePlaylists(inTs('a', v.video(v.SDR)));
    const before = snapshot(pathIn(path, '..'));
    await expect(fixFile(path, path, BOTH)).rejects.toMatchObject({ code: 'REFUSED' });
    expect(snapshot(pathIn(path, '..'))).toEqual(before);
  });
});

it.each([
  ['hlg.m2t', 'a.ts'],
  ['hlg.m2t', 'a.hevc'],
  ['hdr10.m2t', 'a.hevc'],
])('ffmpeg reads the values and the same pictures from %s as %s', async (source, name) => {
  const input = remuxed(clipPath(source), name, '-map', '0:v', '-c', 'copy');
  const { output } = await fixFile(input, scratch(), BOTH);
  const field = traced(output);
  expect(
    ['display_primaries_x[0]', 'max_display_mastering_luminance', 'max_pic_average_light_level'].map(field),
  ).toEqual([[13_250], [40_000_000], [900]]);
  expect(frames(output)).toEqual(frames(input));
});

describe('the options', () => {
  it.each([`${PRIMARIES.toLowerCase()} l(40000000, 50)`, `L(40000000,50)${PRIMARIES}`])(
    'take %s',
    async (masterDisplay) => {
      expect(nalsOf(await fixed(v.annexB(v.video()), { masterDisplay }))).toEqual(nalsIn({ messages: [DISPLAY] }));
    },
  );

  it.each([
    [{ masterDisplay: PRIMARIES }, /takes G\(x,y\)/],
    [{ masterDisplay: `${PRIMARIES}L(1000,0.005)` }, /whole units/],
    [{ masterDisplay: `${PRIMARIES}L(50,10000000)` }, /highest luminance first/],
    [{ masterDisplay: `${PRIMARIES}L(4294967296,1)` }, /no luminance above/],
    [{ masterDisplay: BOTH.masterDisplay.replace('13250', '50001') }, /no x or y above/],
    [{ maxCll: '1000' }, /CLL,FALL/],
    [{ maxCll: '65536,1' }, /65535/],
    [{ maxCll: 1000 }, /maxCll|max-cll/],
  ])('refuse %o', (options, message) => {
    expect(() => createFixStream(options)).toThrow(
      expect.objectContaining({ code: 'USAGE', message: expect.stringMatching(message) }),
    );
  });
});

describe('inspect', () => {
  const displayOf = (...points) => [
    137,
    join(
      points.map((value) => be(2, value)),
      be(4, 10_000_000),
      be(4, 50),
    ),
  ];

  it.each([
    ['P3-D65', OLD[0]],
    ['BT.2020', displayOf(8500, 39_850, 6550, 2300, 35_400, 14_600, 15_635, 16_450)],
    ['DCI-P3', displayOf(13_250, 34_500, 7500, 3000, 34_000, 16_000, 15_700, 17_550)],
    [null, displayOf(14_000, 34_500, 7500, 3000, 34_000, 16_000, 15_635, 16_450)],
  ])('names the mastering primaries %s', async (masteringPrimaries, message) => {
    expect((await inspect(mux(v.video({ messages: [message] })))).video).toMatchObject([{ masteringPrimaries }]);
  });

  it('gives cd/m², a box that differs, and whether there is HDR10+, as does the HTML report', () => {
    const input = movie(v.video({ messages: [...OLD, v.hdr10Plus] }), { entryBoxes: box('clli', LIGHT[1]) });
    const page = pathIn(scratch(), 'report.html');
    cli(['check', '--html', page], { input });
    for (const text of [cli(['inspect'], { input }).text, readFileSync(page, 'utf8')])
      expect(text).toMatch(
        /0\.005 to 1000 cd\/m², P3-D65.*MaxCLL 1000.*in clli: MaxCLL 4000.*dynamic metadata\W+(th><td>)?HDR10\+/s,
      );
    expect(cli(['inspect', clipPath('hdr10.mp4')]).text).toContain('no HDR10+');
  });
});
