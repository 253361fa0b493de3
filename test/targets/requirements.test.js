// `require` in a target file, and `inspect --as-target`.
import { describe, expect, it } from 'vitest';
import { check, createCheckStream, inspect } from '../../src/index.ts';
import { valuesAt } from '../../src/targets/file/conditions.ts';
import { join } from '../support/bits.js';
import { av1, initSegment, movie } from '../support/mp4-writer.js';
import { AVC_IN_MP4, inMp4, inTs, main, variant } from '../support/playlists.js';
import { cli, clip, clipPath, through, writePlaylists } from '../support/run.js';
import { requiring, targetFile, unmet } from '../support/targets.js';
import { mux } from '../support/ts-writer.js';
import { avcVideo, contentLight, masteringDisplay, SDR, video } from '../support/video.js';

const DEEP = { every: { bitDepthLuma: 10 } };
const messagesOf = async (input, requirement) =>
  (await unmet(input, requiring(requirement))).map(({ message }) => message);

it.each([
  [{ width: 426, codec: ['avc', 'hevc'], height: { min: 240, max: 240 }, signalledContentLight: null }],
  [{ profile: 'Main 10', codecs: 'hvc1.2', frameRate: 25.0001, 'signalledColours.colourPrimaries': 9 }],
  [
    {
      'signalledContentLight.maxCll': [null, 1],
      'activeAreas.top': null,
      'masteringDisplay.displayPrimaries.x': { min: 7500 },
    },
  ],
  [{ width: [1280, 1920] }, 'width is 426, and must be 1280 or 1920'],
  [{ profile: 'Main' }, 'profile is "Main 10, Main tier, level 2", and must be "Main"'],
  [{ 'contentLight.maxCll': { max: 999 } }, 'contentLight.maxCll is 1000, and must be at most 999'],
  [{ 'signalledContentLight.maxCll': { max: 999 } }, 'signalledContentLight.maxCll is absent, and must be at most 999'],
  [
    { contentLight: null, fullRange: true },
    'contentLight is present, and must be absent; fullRange is false, and must be true',
  ],
  [
    { 'masteringDisplay.displayPrimaries.x': { min: 7501 } },
    'masteringDisplay.displayPrimaries.x is 7500, and must be at least 7501',
  ],
])('holds HDR10 to %j', async (every, message) =>
  expect(await messagesOf(clip('hdr10.mp4'), { every })).toEqual(message ? [message] : []),
);

it.each(['hdr10.mp4', 'avc.mp4', 'film.mkv', 'hlg.m2t', 'layers.m2t'])(
  'takes every value that inspect gives for %s',
  async (name) => {
    const { changes, ...stream } = (await inspect(clipPath(name))).video[0];
    const pathsIn = (value, path) =>
      value && typeof value === 'object'
        ? Object.entries(value).flatMap(([key, inner]) => pathsIn(inner, Array.isArray(value) ? path : [...path, key]))
        : path.join('.');
    const some = Object.fromEntries(
      pathsIn(stream, []).map((path) => [path, valuesAt(stream, path)[0] && valuesAt(stream, path)]),
    );
    expect(Object.keys(some).length).toBeGreaterThan(25);
    expect(await messagesOf(clipPath(name), { some })).toEqual([]);
  },
);

it('is reported like any rule', async () => {
  const target = requiring(
    { name: 'met', ...DEEP },
    { name: 'idle', where: { codec: 'avc' }, ...DEEP },
    { name: 'Waived', every: { width: 1 } },
    { name: 'soft', severity: 'warning', every: { width: 1 } },
    { name: 'softer', severity: 'advice', some: { width: 1 } },
  );
  const report = await check(movie(video()), { target, ignore: ['require/Waived'] });
  const own = (ids) => ids.filter((id) => id.startsWith('require/'));
  expect([report.passedRules, report.notExercisedRules, report.ignoredRules].map(own)).toEqual([
    ['require/met'],
    ['require/idle'],
    ['require/Waived'],
  ]);
  expect(report).toMatchObject({
    ok: true,
    findings: [{ rule: 'require/soft', severity: 'warning', fixable: false, at: { trackId: 1 } }],
    advice: expect.arrayContaining([expect.objectContaining({ rule: 'require/softer' })]),
  });
  await expect(check(clip('hdr10.mp4'), { target, ignore: ['require/mat'] })).rejects.toThrow('nearest is require/met');
});

it('is an event of a check stream', async () => {
  const stream = createCheckStream({ target: requiring(DEEP) });
  const rules = [];
  await through(
    stream.on('finding', ({ rule }) => rules.push(rule)),
    clip('sdr.m2t'),
  );
  expect(rules).toContain('require/a');
});

describe('a stream that changes format', () => {
  const [first, second] = [video(), video({ ...SDR, start: 126_000 })];

  it('is held to it in each', async () => {
    const spliced = mux([...first, ...second]);
    expect(await unmet(spliced, requiring(DEEP))).toMatchObject([{ at: { pid: 256, time: 0.4 } }]);
    expect(await messagesOf(spliced, { some: DEEP.every })).toHaveLength(1);
    expect(await messagesOf(spliced, { where: { transferCharacteristics: 16 }, ...DEEP })).toEqual([]);
  });

  it('is held to it at each frame rate', async () => {
    const spliced = mux([...video({ count: 100 }), ...video({ count: 60, step: 1800, start: 450_000 })]);
    expect((await inspect(spliced)).video[0].frameRates).toEqual([25, 50]);
    expect(await messagesOf(spliced, { every: { frameRate: 25 } })).toEqual(['frameRate is 50, and must be 25']);
    expect(await messagesOf(spliced, { every: { frameRate: [25, 50] } })).toEqual([]);
  });

  it('is one rendition across a discontinuity', async () => {
    const input = writePlaylists(inTs('v', [...first, ...second], { ahead: { 2: '#EXT-X-DISCONTINUITY' } }));
    expect((await inspect(input)).video).toHaveLength(2);
    expect(await messagesOf(input, { some: DEEP.every })).toHaveLength(1);
  });
});

describe('passes only what was read', () => {
  it.each([
    ['an init segment', initSegment(video())],
    ['AV1', movie(video(), av1())],
    ['a playlist from a pipe', Buffer.from(main(variant('v'))['main.m3u8'])],
  ])('and so not %s', async (_, input) => {
    for (const requirement of [DEEP, { where: { codec: 'hevc' }, ...DEEP }, { some: DEEP.every }])
      expect(await messagesOf(join(input), requirement)).toEqual([
        expect.stringMatching(/^no HEVC or H.264 video has been read/),
      ]);
  });

  it.each([
    ['AV1', () => writePlaylists(main(variant('v'), variant('w')), inMp4('v'), inMp4('w', video(), { file: av1() }))],
    ['MPEG-2', () => mux(video(), { streams: [{}, { type: 2, pid: 0x200 }] })],
  ])('and so %s beside HEVC only if `where` names a codec', async (_, make) => {
    expect(await messagesOf(make(), DEEP)).toEqual([
      expect.stringMatching(/^(w.m3u8|PID 512) is neither HEVC nor H.264/),
    ]);
    expect(await messagesOf(make(), { where: { codec: 'hevc' }, ...DEEP })).toEqual([]);
    expect(await messagesOf(make(), { some: DEEP.every })).toEqual([]);
  });

  it('and so not a PID that has no pictures', async () =>
    expect(await messagesOf(mux(video(), { streams: [{}, { pid: 0x200 }] }), DEEP)).toEqual([
      expect.stringMatching(/^PID 512 is not read in full/),
    ]));
});

describe('inspect --as-target', () => {
  const hdr = (maxCll, more) => video({ messages: [masteringDisplay(maxCll * 10_000), contentLight(maxCll)], ...more });
  const GOOD = { a: hdr(1000), b: hdr(1000, { size: 300 }), c: hdr(1000, { width: 640, height: 360 }), h: avcVideo() };
  const ladder = (renditions) => {
    const entries = Object.entries(renditions).filter(([, units]) => units);
    const media = entries.map(([name, units]) => inMp4(name, units, { file: name === 'h' ? AVC_IN_MP4 : undefined }));
    return writePlaylists(main(entries.map(([name]) => variant(name))), ...media);
  };

  it('requires each rendition, and not what is special to one title', async () => {
    const target = targetFile(cli(['inspect', '--as-target', ladder(GOOD)]).text);
    const failed = async (changes) => (await unmet(ladder({ ...GOOD, ...changes }), target)).map(({ rule }) => rule);
    expect(await failed({})).toEqual([]);
    expect(await failed({ a: hdr(4000, { count: 20, size: 500 }) })).toEqual([]);
    expect(await failed({ h: undefined })).toEqual(['require/avc-426x240']);
    for (const b of [undefined, video(), hdr(1000, { step: 3000 }), hdr(1000, { colour: [9, 18, 9] })])
      expect(await failed({ b })).toEqual(['require/hevc-426x240']);
  });

  it('allows another level, and names only what differs', async () => {
    const target = JSON.parse(cli(['inspect', '--as-target'], { input: movie(hdr(1000)) }).text);
    expect(await unmet(movie(hdr(1000, { level: 93 })), target)).toEqual([]);
    expect((await unmet(movie(video({ messages: [masteringDisplay()] })), target))[0].message).toBe(
      'no rendition has all 16 values that are required; in the nearest, track 1, contentLight.maxCll is absent, and must be present',
    );
  });

  it('allows each format of a stream that changes format', async () => {
    const input = mux([...hdr(1000), ...video({ ...SDR, start: 126_000 })]);
    expect(await unmet(input, JSON.parse(cli(['inspect', '--as-target'], { input }).text))).toEqual([]);
  });

  it('warns of video that it leaves out, and of errors that the delivery has', () => {
    const input = writePlaylists(main(variant('v'), variant('w')), inMp4('v'), inMp4('w', video(), { file: av1() }));
    expect(cli(['inspect', '--as-target', input])).toMatchObject({
      status: 0,
      said: expect.stringMatching(/not read: w.m3u8\n.*fails the target.*hls\/bandwidth/),
    });
  });

  it('fails without video to go by', () =>
    expect(cli(['inspect', '--as-target'], { input: movie(video(), av1()) })).toMatchObject({
      status: 2,
      text: '',
      said: expect.stringMatching(/nothing to make a target from; track 1 is av01/),
    }));
});
