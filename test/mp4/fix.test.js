import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { check, createFixStream, inspect } from '../../src/index.ts';
import { be, hex, join, patched, randomFrom } from '../support/bits.js';
import { bodyOf, boxesOf, brandsOf, indexTargets, recordUnits, trackOf, unitsOf } from '../support/mp4-reader.js';
import { AUXILIARY, box, hvcC, movie } from '../support/mp4-writer.js';
import { asFile, frames, remuxed, traced } from '../support/oracle.js';
import { broken, clip, clipPath, fixed, fixedAsFile, fixFile, RUNS, THREE_GPP, through } from '../support/run.js';
import * as v from '../support/video.js';

const bare = (unit) => Object.assign(unit, { delimiter: undefined });
const fix = (bytes, options) => through(createFixStream(options), bytes);
const typesIn = (bytes) => trackOf(bytes).samples.map((sample) => unitsOf(sample.bytes).map(v.typeOf));

describe("ffmpeg's output", () => {
  it.each([
    'frag_keyframe+empty_moov',
    'frag_keyframe+empty_moov+omit_tfhd_offset',
    'frag_keyframe+empty_moov+separate_moof',
    'dash+frag_keyframe+global_sidx',
  ])('with %s comes to conform, with the same pictures and sound', async (flags) => {
    const input = readFileSync(
      remuxed(clipPath('hdr10.mp4'), 'in.mp4', '-c', 'copy', '-tag:v', 'hev1', '-movflags', flags),
    );
    const output = await fixed(input, THREE_GPP);
    expect([frames(output), frames(output, '0:a')]).toEqual([frames(input), frames(input, '0:a')]);
    expect(await check(output)).toMatchObject({ ok: true, operationPoints: ['h265-Full-HD-HDR', 'h265-UHD-HDR'] });
    expect(indexTargets(output)).toEqual(indexTargets(input));
  });

  it('gains the brand, the flag, delimiters and the HDR SEI in hvcC', async () => {
    const output = await fixed(clip('hdr10.mp4'), THREE_GPP);
    expect([
      brandsOf(output).at(-1),
      traced(output)('general_non_packed_constraint_flag'),
      typesIn(output)[25][0],
    ]).toEqual(['3gtv', [1], 35]);
    const sei = join(recordUnits(output).filter((unit) => v.typeOf(unit) === 39));
    expect([sei.includes(hex('8918 33c2 86c4')), sei.includes(hex('9004 03e8 0190'))]).toEqual([true, true]);
  });

  it('of H.264 gains a fixed frame rate', async () => {
    const output = await fixed(clip('avc.mp4'), THREE_GPP);
    expect([traced(output)('fixed_frame_rate_flag'), frames(output), await broken(output)]).toEqual([
      [1],
      frames(clip('avc.mp4')),
      [],
    ]);
  });

  it('goes to hev1 and back', async () => {
    const hvc1 = await fixed(clip('hdr10.mp4'), THREE_GPP);
    const hev1 = await fixed(hvc1, { sampleEntry: 'HEV1' });
    expect([boxesOf(hev1, 'hev1').length, typesIn(hev1)[25].slice(0, 4), frames(hev1)]).toEqual([
      1,
      [35, 32, 33, 34],
      frames(hvc1),
    ]);
    expect((await fixed(hev1, { sampleEntry: 'hvc1' })).equals(hvc1)).toBe(true);
  });

  it('has an empty hvcC rebuilt from its samples', async () => {
    const hev1 = await fixed(clip('hdr10.mp4'), { ...THREE_GPP, sampleEntry: 'hev1' });
    const [record] = boxesOf(hev1, 'hvcC');
    const output = await fixed(patched(hev1, record.at + 22, 0));
    expect([recordUnits(output).map(v.typeOf), frames(output), (await check(output)).ok]).toEqual([
      [32, 33, 34],
      frames(hev1),
      true,
    ]);
  });

  it.each([[[]], [['-movflags', 'faststart']], [['-movflags', 'frag_keyframe']]])(
    'with samples in moov (%s) is read, and refused by a fix for 3gpp',
    async (flags) => {
      const path = remuxed(clipPath('hdr10.mp4'), 'in.mp4', '-c', 'copy', flags);
      const piped = (async function* () {
        yield readFileSync(path);
      })();
      for (const input of [path, piped])
        expect((await inspect(input)).video).toMatchObject([
          { trackId: 1, pictures: 50, frameRate: 25, contentLight: { maxCll: 1000 } },
        ]);
      const options = { target: '3gpp' };
      expect((await check(path, options)).findings.filter(({ fixable }) => fixable)).toEqual([]);
      await expect(fixed(readFileSync(path), options)).rejects.toThrow('-movflags frag_keyframe+empty_moov');
    },
  );
});

it('is lossless, complete and idempotent for any layout of boxes and any chunks', async () => {
  const layouts = fc.record({
    type: fc.constantFrom('hvc1', 'hev1'),
    base: fc.constantFrom('moof', 'absolute', 'implicit'),
    index: fc.constantFrom(undefined, 'global', 'each'),
    per: fc.constantFrom(undefined, 1, 3, 10),
    runs: fc.integer({ min: 1, max: 3 }),
    lengthSize: fc.constantFrom(2, 4),
    firstNumber: fc.nat(3),
    between: fc.constantFrom(undefined, box('free', hex('0102')), box('emsg', hex('00000000'))),
    ...Object.fromEntries(
      ['inBand', 'chained', 'audio', 'audioFirst', 'wide', 'auxiliary', 'mfra', 'defaultSize', 'sampleFlags'].map(
        (name) => [name, fc.boolean()],
      ),
    ),
  });
  const chunks = fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 1, maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(
      layouts,
      chunks,
      fc.constantFrom(undefined, 'hvc1', 'hev1'),
      fc.nat(),
      async (layout, sizes, sampleEntry, seed) => {
        const random = randomFrom(seed);
        const units = v.video({ flags: '1001', sar: undefined, edit: (unit) => random(3) > 0 && bare(unit) });
        const input = movie(units, {
          ...layout,
          brands: ['iso6'],
          colour: false,
          duration: 5,
          entryBoxes: box('what', hex('c0ffee')),
        });
        const output = await fixed(input, { sampleEntry });

        const pictures = (bytes) =>
          trackOf(bytes).samples.map((sample) => [
            sample.time,
            unitsOf(sample.bytes, layout.lengthSize).filter((unit) => v.typeOf(unit) < 32),
          ]);
        expect(pictures(output)).toEqual(units.map(({ dts, slices }) => [dts, slices]));
        expect([trackOf(output, 2).samples, indexTargets(output), bodyOf(output, 'what')]).toEqual([
          trackOf(input, 2).samples,
          indexTargets(input),
          hex('c0ffee'),
        ]);
        for (const at of trackOf(output).auxiliary)
          expect(output.subarray(at, at + AUXILIARY.length)).toEqual(AUXILIARY);
        expect(await broken(output)).toEqual([]);
        expect((await fixed(output, { sampleEntry })).equals(output)).toBe(true);
        expect((await fixed(input, { sampleEntry }, sizes)).equals(output)).toBe(true);
      },
    ),
    RUNS,
  );
});

it('keeps one index for a file that is larger than what waits in memory, under a slow reader', async () => {
  const input = movie(v.video({ count: 100, size: 200_000, level: 123, edit: bare }), { index: 'global' });
  const stream = createFixStream();
  stream.end(input);
  const pieces = [];
  for await (const piece of stream) {
    pieces.push(piece);
    expect(piece.length + stream.readableLength).toBeLessThan(1 << 20);
  }
  expect(indexTargets(Buffer.concat(pieces))).toEqual([...Array(20).fill('moof'), 'end']);
});

it.each([
  ['converts the times of an index in another timescale', { timescale: 1000, step: 40, time: 1000 }],
  ['only relabels an index whose times are right', { timescale: 1000, step: 3600, time: 90_000 }],
])('%s', async (_, indexed) => {
  expect(await fixed(movie(v.video(), { index: 'global', indexed }))).toEqual(
    movie(v.video(), { index: 'global', indexed: { time: 90_000 } }),
  );
});

it('makes the other repairs, and warns, when it cannot claim the brand', async () => {
  const { output, codes } = await fix(
    movie(v.video({ fullRange: true, flags: '1001' }), { brands: ['iso6'] }),
    THREE_GPP,
  );
  expect([codes, await broken(output, THREE_GPP)]).toEqual([['no-brand'], ['video/limited-range', 'mp4/brand']]);
});

it('writes an asserted colour into the VUI and colr, and then claims the brand', async () => {
  expect(
    await fixed(movie(v.video({ colour: undefined }), { brands: ['iso6'], colour: false }), {
      ...THREE_GPP,
      colour: 'bt2100-pq',
    }),
  ).toEqual(movie(v.video()));
});

it('keeps every copy of a parameter set once one differs, and cannot make that hvc1', async () => {
  const units = v.video({ count: 15, edit: (unit) => unit.index === 5 && unit.sets.splice(2, 1, v.pps({ qp: 1 })) });
  const { output, warnings } = await fixedAsFile(movie(units, { inBand: true }));
  expect([0, 5, 10].map((i) => typesIn(output)[i].includes(34))).toEqual([true, true, true]);
  expect(warnings).toMatchObject([{ message: expect.stringContaining('--sample-entry hev1') }]);
  await expect(fixed(movie(units, { type: 'hev1' }), { sampleEntry: 'hvc1' })).rejects.toThrow('cannot be hvc1');
});

it('repairs the boxes of an encrypted track, and never its samples', async () => {
  const input = movie(v.video({ edit: bare }), { encrypted: true, duration: 9, auxiliary: true });
  const { output, codes } = await fix(input);
  expect([trackOf(output), codes, await broken(output)]).toEqual([
    trackOf(input),
    ['encrypted'],
    ['video/random-access-delimiter'],
  ]);
  await expect(fixed(input, { colour: 'bt709' })).rejects.toThrow('encrypted');
});

describe('a media segment', () => {
  const whole = movie(v.video({ edit: bare }), { record: hvcC(v.video()[0].sets) });
  const [first, second] = boxesOf(whole, 'moof');
  const [init, segment] = [whole.subarray(0, first.start), whole.subarray(second.start)];

  it('is repaired by itself with its init segment, and keeps its number', async () => {
    const output = await fixed(segment, { init });
    expect([typesIn(output)[0], bodyOf(output, 'mfhd')]).toEqual([[35, v.IDR], hex('00000000 00000002')]);
    expect([await broken(segment, { init }), await broken(output, { init })]).toEqual([
      ['video/random-access-delimiter'],
      [],
    ]);
  });

  it('asks for --init', async () => {
    await expect(check(segment)).rejects.toThrow('--init');
  });
});

it.each([
  ['cut off', (bytes) => bytes.subarray(0, -3), /'mdat' box at byte \d+ is cut off/],
  [
    'smaller than its header',
    (bytes) => patched(bytes, boxesOf(bytes, 'moof')[1].start, ...be(4, 5)),
    /'moof' box at byte \d+ has the impossible size 5/,
  ],
  [
    'larger than its parent',
    (bytes) => patched(bytes, boxesOf(bytes, 'tkhd')[0].start, ...be(4, 5000)),
    /'tkhd' box at byte \d+ overruns the 'trak'/,
  ],
  [
    'with more samples than it holds',
    (bytes) => patched(bytes, boxesOf(bytes, 'trun')[0].at + 4, ...be(4, 99)),
    /'trun' box at byte \d+ is too short/,
  ],
  [
    'shorter than its version needs',
    (bytes) => patched(bytes, boxesOf(bytes, 'mdhd')[0].at, 1),
    /'mdhd' box at byte \d+ is too short/,
  ],
  [
    'with samples outside mdat',
    (bytes) => patched(bytes, boxesOf(bytes, 'trun')[0].at + 8, ...be(4, 8)),
    /outside the 'mdat'/,
  ],
])('names a box that is %s, with its offset', async (_, spoil, message) => {
  for (const run of [check, fixed])
    await expect(run(spoil(movie(v.video())))).rejects.toMatchObject({
      code: 'MALFORMED_INPUT',
      message: expect.stringMatching(message),
    });
});

it('gives the same from a file, whose large fragments are read in place, as from a stream', async () => {
  const input = movie(v.video({ count: 20, size: 300_000, edit: bare }), { audio: true, index: 'each' });
  const path = asFile(input, 'large.mp4');
  expect(await check(path)).toEqual({ ...(await check(input)), input: path });
  await fixFile(path, path);
  expect(readFileSync(path).equals(await fixed(input))).toBe(true);
});
