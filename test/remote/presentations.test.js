// Playlists and manifests by their URL.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from 'vitest';
import { check } from '../../src/index.ts';
import { inMp4, inTs, listed, main, playlist, replaced, variant } from '../support/playlists.js';
import { manifest, numbered, TEMPLATE } from '../support/presentation.js';
import { clip, clipPath, errorsOf, folderWith } from '../support/run.js';
import { MANNERS, serve } from '../support/server.js';
import { video } from '../support/video.js';

/** Twenty segments of 0.2 s. */
const LONG = { count: 100 };
const dash = (options, media) => ({ 'stream.mpd': manifest({ ids: ['a'], ...options }), ...numbered('a', media) });
const longDash = (options) => dash({ attributes: 'mediaPresentationDuration="PT4S"', ...options }, LONG);
const without = (files, ...names) =>
  Object.fromEntries(Object.entries(files).filter(([name]) => !names.includes(name)));

/** The URL of the first file. */
const urlOf = async (files, options) => (await serve(folderWith(files), options)) + Object.keys(files)[0];
const paths = (log) => log.map(({ pathname }) => pathname.slice(1)).sort();
const picturesOf = ({ video }) => video.map(({ pictures }) => pictures);
const messagesOf = ({ findings }, rule) =>
  findings.flatMap((finding) => (finding.rule === rule ? finding.message : []));

const PRESENTATIONS = {
  'a ladder of fMP4 and MPEG-TS': { ...main(variant('a'), variant('b')), ...inMp4('a'), ...inTs('b') },
  'byte ranges': inMp4('v', video(), { single: true }),
  'segments of several blocks': listed('v', Array(2).fill(Buffer.concat(Array(150).fill(clip('hdr10.m2t')))), {
    extension: 'ts',
  }),
  'encrypted segments': {
    ...main(variant('v')),
    ...inTs('v', video(), { head: '#EXT-X-KEY:METHOD=AES-128,URI="key"' }),
  },
  'an empty segment': { ...inMp4('v'), 'v1.m4s': '' },
  'a manifest': longDash(),
  'a manifest of byte ranges that are only sized': {
    'stream.mpd': manifest({
      ids: ['a'],
      addressing:
        '<BaseURL>a.ts</BaseURL><SegmentList timescale="5" duration="1"><SegmentURL mediaRange="0-187"/><SegmentURL mediaRange="188-563999"/></SegmentList>',
    }).replace('contentType="video"', 'mimeType="video/mp2t"'),
    'a.ts': Buffer.alloc(3 * 188_000),
  },
  'a manifest with no duration': longDash({ attributes: '' }),
};

describe.each(Object.keys(MANNERS))('from a server with %s', (manner) => {
  it.each(Object.entries(PRESENTATIONS))('the report is that of the files: %s', async (_, files) => {
    const [name] = Object.keys(files);
    const folder = folderWith(files);
    const input = (await serve(folder, { answer: ({ send }) => send(manner) })) + name;
    const target = name.endsWith('.mpd') ? '3gpp' : 'apple';
    expect(await check(input, { target })).toEqual({ ...(await check(join(folder, name), { target })), input });
  });
});

it.each([
  ['a playlist', { ...main(variant('v')), ...inMp4('v', video(LONG)) }, []],
  // A manifest rounds its duration, so one more segment is looked for.
  ['a manifest', longDash(), ['a/21.m4s']],
])('asks once for each file of %s, and for eight at a time', async (_, files, more) => {
  const log = [];
  const open = { now: 0, most: 0 };
  const answer = ({ send }) => {
    open.most = Math.max(open.most, ++open.now);
    setTimeout(() => {
      open.now--;
      send();
    }, 100);
  };
  await check(await urlOf(files, { log, answer }), { target: 'apple' });
  expect(paths(log)).toEqual([...Object.keys(files), ...more].sort());
  expect(open.most).toBeGreaterThan(1);
  expect(open.most).toBeLessThanOrEqual(8);
});

it.each([
  ['a playlist', inMp4('v', video(LONG)), /^v(\.m3u8|-init.mp4|[0-2]\.m4s)$/],
  ['a manifest', longDash(), /^(stream.mpd|a\/(init.mp4|([1-4]|21)\.m4s))$/],
])('with a duration, fetches only the start of %s', async (_, files, needed) => {
  const log = [];
  const report = await check(await urlOf(files, { log }), { duration: 0.5 });
  expect(paths(log).filter((path) => !needed.test(path))).toEqual([]);
  expect(picturesOf(report)[0]).toBeGreaterThan(11);
});

describe('what the server lacks is a finding', () => {
  it.each([
    ['hls/segment', 'v1.m4s', inMp4('v')],
    ['dash/segment', 'a/2.m4s', dash()],
  ])('%s', async (rule, name, files) => {
    expect(messagesOf(await check(await urlOf(without(files, name))), rule)).toEqual([
      `${name}: the segment is missing (the server answers 404)`,
    ]);
  });

  it('also where a bucket says 403 for it', async () => {
    const answer = ({ pathname, response, send }) => (pathname === '/v.m3u8' ? response.writeHead(403).end() : send());
    const { ok, findings } = await check(await urlOf(main(variant('v')), { answer }));
    expect([ok, findings[0].message]).toEqual([false, 'v.m3u8 is missing (the server answers 403)']);
  });

  it('but a server that fails is an error of the job', async () => {
    const answer = ({ pathname, response, send }) => (pathname === '/v1.m4s' ? response.writeHead(500).end() : send());
    await expect(check(await urlOf(inMp4('v'), { answer }))).rejects.toThrow(
      /v1.m4s cannot be fetched: the server answers 500/,
    );
  });
});

describe('addresses', () => {
  it('follow the redirects of each playlist', async () => {
    const moved = { '/main.m3u8': '/x/main.m3u8', '/x/v.m3u8': '../y/v.m3u8' };
    const answer = ({ pathname, response, send }) =>
      moved[pathname] ? response.writeHead(302, { location: moved[pathname] }).end() : send();
    const media = Object.entries(inMp4('v')).map(([name, content]) => [`y/${name}`, content]);
    const base = await serve(folderWith({ 'x/main.m3u8': playlist(variant('v')), ...Object.fromEntries(media) }), {
      answer,
    });
    expect(picturesOf(await check(`${base}main.m3u8`))).toEqual([10]);
  });

  it.each([
    ['a playlist', replaced(inMp4('v'), /^v1/m, '/v1')],
    ['a manifest', dash({ addressing: `<BaseURL>/</BaseURL>${TEMPLATE}` })],
  ])('from the root of the server are read in %s', async (_, files) => {
    expect(picturesOf(await check(await urlOf(files)))).toEqual([10]);
  });

  it('that differ only in their query are different files', async () => {
    const files = {
      ...main('#EXT-X-STREAM-INF:BANDWIDTH=1', 'get?f=a.m3u8', '#EXT-X-STREAM-INF:BANDWIDTH=1', 'get?f=b.m3u8'),
    };
    Object.assign(files, replaced(inMp4('a'), /^a\d/gm, 'get?f=$&'), inTs('b', video({ count: 15 })));
    const answer = ({ search, send }) => send('ranges', search ? search.slice(3) : undefined);
    const { video: found } = await check(await urlOf(files, { answer }));
    expect(found).toMatchObject([
      { playlist: 'get', pictures: 10 },
      { playlist: 'get (2)', pictures: 15 },
    ]);
  });

  it.each([
    ['a variant', main('#EXT-X-STREAM-INF:BANDWIDTH=1', pathToFileURL(clipPath('hls/v.m3u8')).href)],
    [
      'a segment',
      { 'v.m3u8': playlist('#EXT-X-TARGETDURATION:2', '#EXTINF:2,', pathToFileURL(clipPath('hdr10.m2t')).href) },
    ],
    [
      'a manifest',
      {
        'stream.mpd': `${clip('dash/stream.mpd')}`.replace(
          '<Period',
          `<BaseURL>${pathToFileURL(clipPath('dash/'))}</BaseURL>$&`,
        ),
      },
    ],
  ])('never lead from %s to a local file', async (_, files) => {
    const report = await check(await urlOf(files));
    expect([report.ok, picturesOf(report)]).toEqual([false, []]);
    expect(JSON.stringify(report.findings)).toContain('a remote document may name only http and https URLs');
  });

  it('in a local playlist are not fetched', async () => {
    const log = [];
    const remote = await urlOf(inMp4('v'), { log });
    const report = await check(join(folderWith(main('#EXT-X-STREAM-INF:BANDWIDTH=1', remote)), 'main.m3u8'));
    expect([log, picturesOf(report)]).toEqual([[], []]);
  });
});

describe('the limits hold', () => {
  const ladder = { ...main(variant('a'), variant('b')), ...inMp4('a'), ...inMp4('b') };

  it.each([
    [ladder, { maxSegments: 3 }],
    [ladder, { maxRenditions: 1 }],
    [ladder, { maxManifestBytes: ladder['main.m3u8'].length }],
    [dash(), { maxSegments: 1 }],
  ])('%#', async (files, limits) => {
    await expect(check(await urlOf(files), limits)).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  });

  it('for a segment that never ends', async () => {
    const fill = (response) => {
      while (response.write(clip('hdr10.m2t')));
    };
    const answer = ({ pathname, response, send }) =>
      pathname === '/v0.ts' ? fill(response.on('drain', () => fill(response))) : send();
    await expect(check(await urlOf(inTs('v'), { answer }), { maxFragmentBytes: 5e6 })).rejects.toThrow(
      /v0.ts is \d+, over/,
    );
  });
});

describe('a live playlist', () => {
  const files = inMp4('v', video({ count: 20 }), { ended: false });

  it('is fetched once, and may have lost its oldest segments since', async () => {
    const log = [];
    const report = await check(await urlOf(without(files, 'v0.m4s'), { log }));
    expect([report.ok, picturesOf(report)]).toEqual([true, [15]]);
    expect(paths(log).filter((path) => path === 'v.m3u8')).toHaveLength(1);
  });

  it.each([[['v2.m4s']], [['v3.m4s']], [['v0.m4s', 'v1.m4s', 'v2.m4s', 'v3.m4s']]])(
    'fails without %s',
    async (names) => {
      expect(await errorsOf(await urlOf(without(files, ...names)))).toEqual(['hls/segment']);
    },
  );
});

it("a live manifest has the segments of its time shift buffer, by the server's clock", async () => {
  // 3 s after its start, segment 15 has just ended, and the buffer reaches back into segment 11.
  const attributes = 'type="dynamic" availabilityStartTime="2020-01-01T00:00:00Z" timeShiftBufferDepth="PT0.9S"';
  const folder = folderWith(longDash({ attributes }));
  const log = [];
  const answer = ({ response, send }) => send(void response.setHeader('date', 'Wed, 01 Jan 2020 00:00:03 GMT'));
  const url = `${await serve(folder, { log, answer })}stream.mpd`;
  expect(picturesOf(await check(url))).toEqual([20]);
  expect(paths(log)).toEqual(['a/11.m4s', 'a/12.m4s', 'a/13.m4s', 'a/14.m4s', 'a/init.mp4', 'stream.mpd']);
  rmSync(join(folder, 'a/13.m4s'));
  expect(await errorsOf(url)).toEqual(['dash/segment']);
});

describe('a live manifest', () => {
  const START = 'type="dynamic" availabilityStartTime="2020-01-01T00:00:00Z" timeShiftBufferDepth="PT0.9S"';
  const answer = ({ response, send }) => send(void response.setHeader('date', 'Wed, 01 Jan 2020 00:00:03 GMT'));

  it('whose timeline repeats without end is read over that buffer too', async () => {
    const addressing = TEMPLATE.replace(' duration="18000"', '').replace(
      '/>',
      '><SegmentTimeline><S t="90000" d="18000" r="-1"/></SegmentTimeline></SegmentTemplate>',
    );
    const log = [];
    const files = without(longDash({ attributes: START, addressing }), 'a/1.m4s');
    const report = await check(await urlOf(files, { log, answer }));
    expect([report.ok, picturesOf(report)]).toEqual([true, [20]]);
    expect(paths(log)).toEqual(['a/11.m4s', 'a/12.m4s', 'a/13.m4s', 'a/14.m4s', 'a/init.mp4', 'stream.mpd']);
  });

  it.each([
    ['has ended long ago', `${START} mediaPresentationDuration="PT1S"`],
    ['has not begun', START.replace('2020', '2021')],
    ['gives no date, and has lost its first segment', 'type="dynamic"'],
  ])('that %s does not pass unread', async (_, attributes) => {
    const report = await check(await urlOf(without(longDash({ attributes }), 'a/1.m4s'), { answer }));
    expect([report.ok, messagesOf(report, 'dash/segment')]).toEqual([
      false,
      ['stream.mpd: no segment of its video is available'],
    ]);
  });
});
