// What a manifest says of the times, bit rates and formats of its Representations.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { addDeadline, stallFreeRate } from '../../src/manifests/segments/deadlines.ts';
import { be } from '../support/bits.js';
import { box, full, movie, words } from '../support/mp4-writer.js';
import { HDR10_PLUS, manifest, numbered, TEMPLATE, writePresentation } from '../support/presentation.js';
import { findingOf, fixFile, folderWith, RUNS, scratch } from '../support/run.js';
import * as v from '../support/video.js';

const written = (presentation) => writePresentation(scratch(), presentation);
const verdicts = async (path, options) =>
  (await check(path, options)).findings.map(({ severity, rule }) => `${severity} ${rule}`);

async function fixedText(path) {
  await fixFile(path, path);
  return readFileSync(path, 'utf8');
}

describe('@bandwidth', () => {
  it('is the least rate that trying every start and every sample gives', () => {
    const sample = fc.record({ bytes: fc.integer({ min: 0, max: 5000 }), seconds: fc.constantFrom(0.02, 0.04, 1) });
    const segments = fc.array(fc.array(sample, { minLength: 1, maxLength: 12 }), { minLength: 1, maxLength: 6 });
    const holds = (all, wait) => {
      const ratesFrom = (start) => {
        let [bits, time] = [0, wait];
        return all
          .slice(start)
          .flat()
          .map(({ bytes, seconds }) => {
            bits += 8 * bytes;
            time += seconds;
            return bits / (time - seconds);
          });
      };
      const deliveries = all.map((samples) => {
        const delivery = { first: 7, duration: 0, deadlines: [] };
        let bytes = 0;
        for (const one of samples) {
          bytes += one.bytes;
          addDeadline(delivery.deadlines, 7 + delivery.duration, bytes);
          delivery.duration += one.seconds;
        }
        return delivery;
      });
      expect(stallFreeRate(deliveries, wait)).toBeCloseTo(Math.max(...all.flatMap((_, i) => ratesFrom(i))), 3);
    };
    fc.assert(fc.property(segments, fc.constantFrom(0.1, 2, 10), holds), { ...RUNS, numRuns: 20 * RUNS.numRuns });
  });

  // The second segment opens with 10,000 bytes, which have 0.1 s to arrive: a little over 800,000 bit/s.
  const stating = (rate, text = manifest()) => ({
    text: text.replaceAll('1000000', rate).replace('type=', 'minBufferTime="PT0.1S" type='),
    a: v.at(5, (unit) => Object.assign(unit, { slices: [v.slice({ type: 19, size: 10_000 })] })),
  });

  it.each([
    [700_000, ['error dash/bandwidth', 'error dash/bandwidth']],
    [770_000, []],
    [9_000_000, []],
  ])('of %i gives %j', async (rate, wanted) => {
    expect(await verdicts(written(stating(rate)))).toEqual(wanted);
  });

  it('is raised with the range of its set', async () => {
    const text = manifest().replace('id="v"', 'id="v" minBandwidth="1000000" maxBandwidth="1000000"');
    const rates = (await fixedText(written(stating(9, text)))).match(/(?<=andwidth=")\d+/g).map(Number);
    expect(rates).toEqual(Array(4).fill(rates[0]));
    expect(rates[0] / 800_000).toBeCloseTo(1.01, 1);
  });

  it('is only reported where it names the segments', async () => {
    const text = manifest({ ids: ['a'] }).replaceAll('$RepresentationID$', '$Bandwidth$');
    const path = written({ text: text.replace('1000000', '9'), files: numbered('9') });
    expect(await findingOf('dash/bandwidth', path)).toMatchObject({ severity: 'error', fixable: false });
    expect(await fixedText(path)).toContain('bandwidth="9"');
  });

  it('goes by the sizes of the files in another container', async () => {
    const set =
      '<AdaptationSet mimeType="audio/webm"><SegmentTemplate duration="2" media="$Number$.webm"/><Representation id="w" bandwidth="9"/></AdaptationSet>';
    const text = `<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" mediaPresentationDuration="PT4S" minBufferTime="PT2S"><Period>${set}</Period></MPD>`;
    const folder = folderWith({ 's.mpd': text, '1.webm': Buffer.alloc(1000), '2.webm': Buffer.alloc(3000) });
    expect(await fixedText(join(folder, 's.mpd'))).toContain('bandwidth="8000"');
  });
});

describe('the times of segments', () => {
  const timed = (entries, seconds = 0.4) =>
    manifest({ ids: ['a'] })
      .replace(' duration="18000"', '')
      .replace('PT0.4S', `PT${seconds}S`)
      .replace('.m4s"/>', `.m4s"><SegmentTimeline>${entries}</SegmentTimeline></SegmentTemplate>`);
  const withGap = { edit: (unit) => unit.index >= 5 && Object.assign(unit, { dts: unit.dts + 90_000 }) };

  it('may jump where the timeline has a gap, and nowhere else', async () => {
    const gap = timed('<S t="90000" d="18000"/><S t="198000" d="18000"/>', 1.4);
    expect(await verdicts(written({ text: gap, a: withGap }))).toEqual([]);
    expect(await verdicts(written({ text: timed('<S t="90000" d="18000" r="1"/>'), a: withGap }))).toEqual([
      'error dash/timestamps',
      'error dash/timeline',
    ]);
  });

  it.each([
    ['skips media', [[0, 180_000]], 270_000],
    [
      'delays it',
      [
        [1000, 0xffffffff],
        [0, 0],
      ],
      0,
    ],
  ])('are taken after an edit list that %s', async (_, edits, start) => {
    const elst = full(
      'elst',
      0,
      0,
      words(edits.length),
      edits.map((edit) => [words(...edit), be(4, 0x10000)]),
    );
    const text = timed('<S t="90000" d="18000" r="1"/>');
    expect(await verdicts(written({ text, a: { start, file: { trackBoxes: box('edts', elst) } } }))).toEqual([]);
    expect(await verdicts(written({ text, a: { start } }))).toContain('error dash/timeline');
  });

  it('give an error for a Representation that stops short of its set, and a warning for a set that is shorter than another', async () => {
    const own = (id, count) =>
      `<Representation id="${id}" bandwidth="1000000"><SegmentTemplate endNumber="${count}"/></Representation>`;
    const sets = (text) =>
      manifest({ ids: ['x'] })
        .replace('PT0.4S', 'PT2S')
        .replace(/<Representation.*/, text);
    const opening = /<AdaptationSet.*\.m4s"\/>/s.exec(manifest())[0];
    const [together, apart] = ['', `</AdaptationSet>${opening}`].map((between) =>
      verdicts(written({ text: sets(own('a', 10) + between + own('b', 2)), a: { count: 50 } })),
    );
    expect([await together, await apart]).toEqual([['error dash/period-duration'], ['warning dash/period-duration']]);
  });

  it('make one finding of 3,000 missing segments, of each kind of media', async () => {
    const text = manifest({ ids: ['a'] })
      .replace('PT0.4S', 'PT600S')
      .replace(
        '</Period>',
        `<AdaptationSet mimeType="text/vtt">${TEMPLATE}<Representation id="t" bandwidth="1"/></AdaptationSet></Period>`,
      );
    const { findings } = await check(written({ text }));
    expect(findings.map(({ rule, count, at }) => [rule, at.representation, count]).sort()).toEqual([
      ['dash/segment', 'a', 2998],
      ['dash/segment', 't', 3001],
    ]);
  });

  it('finds a missing segment beyond --duration', async () => {
    const path = written({ text: manifest().replace('PT0.4S', 'PT0.6S') });
    expect(await verdicts(path, { duration: 0.1 })).toEqual(['error dash/segment', 'error dash/segment']);
  });
});

describe('alignment', () => {
  it('holds between frame rates, and is withdrawn with @bitstreamSwitching where it does not', async () => {
    const text = manifest().replace('frameRate="25"', 'segmentAlignment="true" bitstreamSwitching="true"');
    const fast = { count: 20, gop: 10, step: 1800, level: 60 };
    expect(await findingOf('dash/segment-alignment', written({ text, a: {}, b: fast }))).toBeUndefined();
    const path = written({ text, a: {}, b: { gop: 9 } });
    expect(await findingOf('dash/segment-alignment', path)).toMatchObject({
      severity: 'error',
      message: expect.stringMatching(/by 0.16 s/),
    });
    expect(await fixedText(path)).toContain('segmentAlignment="false" bitstreamSwitching="false"');
  });

  it.each([
    [5, undefined],
    [9, 'error'],
  ])('of single files goes by their indexes: a GOP of %i', async (gop, severity) => {
    const text = manifest({ addressing: '' })
      .replace('id="v"', 'id="v" subsegmentAlignment="true"')
      .replace(/id="([ab])"([^>]*)>/g, 'id="$1"$2><BaseURL>$1.mp4</BaseURL>');
    const file = (options) => movie(v.video({ start: 0, ...options }), { index: 'global' });
    const path = written({ text, files: { 'a.mp4': file(), 'b.mp4': file({ gop }) } });
    expect((await findingOf('dash/segment-alignment', path))?.severity).toBe(severity);
  });
});

describe('HDR10+', () => {
  const WITH = { messages: [v.hdr10Plus] };
  const places = (text) =>
    text.split('\n').flatMap((line) => (line.includes(HDR10_PLUS) ? (/id="(\w)"/.exec(line)?.[1] ?? 'set') : []));

  it.each([
    ['on the set if all have it', manifest(), WITH, ['set']],
    ['on the one that has it', manifest(), {}, ['a']],
    ['also in an empty-element tag', manifest().replaceAll('></Representation>', '/>'), {}, ['a']],
    [
      'and taken off a set of which one lacks it',
      manifest().replace('<SegmentT', `${HDR10_PLUS}\n<SegmentT`),
      {},
      ['a'],
    ],
  ])('is signalled %s', async (_, text, b, wanted) => {
    const path = written({ text, a: WITH, b });
    expect(places(await fixedText(path))).toEqual(wanted);
    expect(await check(path)).toMatchObject({ findings: [] });
  });
});

it('does not read a manifest as the segment of a Representation with no address', async () => {
  const path = written({
    text: manifest({ addressing: '<SegmentBase><Initialization range="0-9"/></SegmentBase>', ids: ['a'] }),
  });
  expect((await check(path)).findings).toMatchObject([
    { rule: 'dash/address', message: expect.stringMatching(/on line 9$/) },
  ]);
  expect((await fixFile(path, path)).changes).toEqual([]);
});

it.each([
  [
    'an attribute',
    '<Period id="p"',
    '<Period id="p"\n cenc:default_KID="1"',
    /line 4 .* the prefix 'cenc' is not declared/,
  ],
  [
    'an element, out of the scope of a declaration',
    '</Period>',
    '<x:a xmlns:x="urn:x"><x:b/></x:a>\n<x:c/></Period>',
    /line 13 .* 'x'/,
  ],
])('names an undeclared prefix of %s with its line', async (_, from, to, message) => {
  await expect(check(written({ text: manifest().replace(from, to) }))).rejects.toThrow(message);
});

it('takes BT.601, BT.709 and no colour at all for one transfer', async () => {
  const text = manifest({ properties: '' });
  for (const colour of [
    [5, 6, 5],
    [2, 2, 2],
  ])
    expect(
      await findingOf('dash/one-colour', written({ text, a: { colour: [1, 1, 1] }, b: { colour } })),
    ).toBeUndefined();
});
