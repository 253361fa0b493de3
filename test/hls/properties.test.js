import { readFileSync } from 'node:fs';
import { dirname, join as joinPath } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { bitRatesOf } from '../../src/manifests/hls/bit-rates.ts';
import { join } from '../support/bits.js';
import { boxesOf, trackOf } from '../support/mp4-reader.js';
import { inMp4, inTs, main, variant } from '../support/playlists.js';
import { fixFile, RUNS, snapshot, writePlaylists } from '../support/run.js';
import { continuityErrors, elementary, nalsOf, packetsOf, pmtsOf, timesOf } from '../support/ts-reader.js';
import { VIDEO_PID } from '../support/ts-writer.js';
import * as v from '../support/video.js';

/** The bytes of each segment that a media playlist lists, as a player would fetch them. */
function fetched(path) {
  const entries = readFileSync(path, 'utf8').matchAll(/^#EXTINF.*\n(?:#EXT-X-BYTERANGE:(\d+)@(\d+)\n)?(.*)/gm);
  return [...entries].map(([, length, offset = 0, uri]) =>
    readFileSync(joinPath(dirname(path), uri)).subarray(offset, length && Number(offset) + Number(length)),
  );
}

it('finds the peak that trying every run of segments finds', () => {
  const segments = fc.array(fc.record({ tenths: fc.integer({ min: 0, max: 70 }), bytes: fc.nat(1e6) }), {
    minLength: 1,
    maxLength: 30,
  });
  fc.assert(
    fc.property(segments, fc.integer({ min: 1, max: 7 }), (all, target) => {
      const sum = (run, key) => run.reduce((total, own) => total + own[key], 0);
      const rateOf = (run) => (80 * sum(run, 'bytes')) / sum(run, 'tenths');
      fc.pre(sum(all, 'tenths') > 0);
      const runs = all.flatMap((_, from) => all.slice(from).map((_, more) => all.slice(from, from + more + 1)));
      const counted = runs.filter((run) => sum(run, 'tenths') >= 5 * target && sum(run, 'tenths') <= 15 * target);
      const { peak, average } = bitRatesOf(
        all.map(({ tenths, bytes }) => ({ duration: tenths / 10, bytes })),
        target,
      );
      expect(average).toBeCloseTo(rateOf(all), 2);
      expect(peak).toBeCloseTo(Math.max(0, ...counted.map(rateOf)) || rateOf(all), 2);
    }),
    { ...RUNS, numRuns: 5 * RUNS.numRuns },
  );
});

const videos = fc
  .record({
    count: fc.constantFrom(10, 15, 25),
    size: fc.integer({ min: 20, max: 900 }),
    bare: fc.boolean(),
    flags: fc.constantFrom('1011', '1001'),
  })
  .map(({ bare, ...options }) =>
    v.video({ ...options, edit: (unit) => bare && Object.assign(unit, { delimiter: undefined }) }),
  );
const slicesOf = (packets) => nalsOf(elementary(packets, VIDEO_PID)).filter((unit) => v.typeOf(unit) < 32);

it('leaves each TS segment its pictures and its tables, with counters that run on, however its packets grow', () =>
  fc.assert(
    fc.asyncProperty(
      videos,
      fc.boolean(),
      fc.boolean(),
      fc.integer({ min: 150, max: 165 }),
      async (units, restart, single, filler) => {
        // With this descriptor the PMT about fills its packet.
        const file = { programDescriptors: [join(Buffer.of(0xb0, filler - 10), Buffer.alloc(filler - 10))] };
        const entry = writePlaylists(inTs('v', units, { restart, single, file }));
        const contentsOf = (segments) =>
          segments.map((own) => packetsOf(own)).map((own) => [slicesOf(own), timesOf(own, VIDEO_PID)]);
        const before = contentsOf(fetched(entry));
        await fixFile(entry, entry);
        const after = fetched(entry);
        expect(contentsOf(after)).toEqual(before);
        expect(continuityErrors(packetsOf(join(after)))).toBe(0);
        for (const segment of after) {
          expect(packetsOf(segment)[0].pid).toBe(0);
          expect(pmtsOf(packetsOf(segment))[0].streams[0].descriptors).toContainEqual(expect.stringMatching(/^38/));
        }
      },
    ),
    RUNS,
  ));

it('writes I-frame ranges that each hold one keyframe, and keeps them so when the media changes again', () =>
  fc.assert(
    fc.asyncProperty(videos, fc.boolean(), fc.constantFrom('hvc1', 'hev1'), async (units, single, type) => {
      const entry = writePlaylists(main(variant('v')), inMp4('v', units, { single, file: { type, colour: false } }));
      const keyframes = units.filter(({ key }) => key).map(({ slices }) => slices[0]);
      for (const options of [{ target: 'apple' }, { target: '3gpp', sampleEntry: 'hev1' }]) {
        await fixFile(entry, entry, options);
        const ranges = fetched(joinPath(dirname(entry), 'v-iframes.m3u8'));
        const segments = fetched(joinPath(dirname(entry), 'v.m3u8'));
        const upToSecondSample = (segment) =>
          segment.subarray(0, boxesOf(segment, 'mdat')[0].start + 8 + trackOf(segment).samples[0].bytes.length);
        expect(ranges).toEqual(segments.map(upToSecondSample));
        expect(ranges.map((range, i) => range.subarray(-keyframes[i].length))).toEqual(keyframes);
      }
    }),
    RUNS,
  ));

it('changes nothing in a multivariant playlist but the values that are wrong', () => {
  const asides = fc.array(fc.constantFrom('', '# BANDWIDTH=1, Zoë', '#EXT-X-OWN:CODECS="a,b"'), { maxLength: 3 });
  const stated = fc.shuffledSubarray(
    ['X-NOTE="BANDWIDTH=2,CODECS=no"', 'SCORE=1.50', 'CLOSED-CAPTIONS=NONE', 'FRAME-RATE=25'],
    { minLength: 1 },
  );
  return fc.assert(
    fc.asyncProperty(
      asides,
      asides,
      stated,
      fc.nat(4),
      fc.constantFrom('\n', '\r\n'),
      fc.boolean(),
      async (ahead, within, others, at, newline, closed) => {
        const media = inMp4('v');
        const rate = (8 * (media['v0.m4s'].length + media['v1.m4s'].length)) / 0.4;
        const text = (bandwidth, codecs, added) => {
          const attributes = [...others.toSpliced(at, 0, `BANDWIDTH=${bandwidth}`, `CODECS="${codecs}"`), ...added];
          return [
            '#EXTM3U',
            ...ahead,
            `#EXT-X-STREAM-INF:${attributes}`,
            ...within,
            'v.m3u8?a=%2C',
            ...(closed ? [''] : []),
          ].join(newline);
        };
        const entry = writePlaylists({ 'main.m3u8': text(1, 'hvc1', []) }, media);
        await fixFile(entry, entry);
        const added = [
          'RESOLUTION=426x240',
          ...(others.includes('FRAME-RATE=25') ? [] : ['FRAME-RATE=25.000']),
          'VIDEO-RANGE=PQ',
        ];
        expect(readFileSync(entry, 'utf8')).toBe(text(rate, 'hvc1.2.4.L60.B0', added));
        expect(snapshot(dirname(entry))['v.m3u8']).toBe(media['v.m3u8']);
      },
    ),
    RUNS,
  );
});
