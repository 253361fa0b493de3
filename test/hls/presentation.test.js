import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join as joinPath } from 'node:path';
import { describe, expect, it } from 'vitest';
import { check, inspect } from '../../src/index.ts';
import { join } from '../support/bits.js';
import { ffmpeg } from '../support/ffmpeg.js';
import { bodyOf } from '../support/mp4-reader.js';
import { fragment, initSegment } from '../support/mp4-writer.js';
import { frames } from '../support/oracle.js';
import { packaged, packagedHls } from '../support/packager.js';
import {
  AAC,
  E_AC_3,
  inMp4,
  inTs,
  main,
  packedAudio,
  playlist,
  rendition,
  replaced,
  variant,
} from '../support/playlists.js';
import { cli, clipPath, errorsOf, fixFile, scratch, snapshot, writePlaylists } from '../support/run.js';
import { continuityErrors, packetsOf } from '../support/ts-reader.js';
import { described, VIDEO_PID, videoDescriptor } from '../support/ts-writer.js';
import * as v from '../support/video.js';

const APPLE = { target: 'apple' };
/** Its init segment grows when it is fixed: it has no colr box. */
const GROWS = { colour: false };
const textOf = (entry, name = '') => readFileSync(name ? joinPath(dirname(entry), name) : entry, 'utf8');
const bytesOf = (entry, name) => readFileSync(joinPath(dirname(entry), name));
const below = (folder, files) =>
  Object.fromEntries(Object.entries(files).map(([name, own]) => [`${folder}/${name}`, own]));

async function fixedFiles(entry, options) {
  const folder = scratch();
  await fixFile(entry, folder, options);
  return snapshot(folder);
}

describe('the attributes of a variant', () => {
  it('add the largest of each group to BANDWIDTH, and every format of it to CODECS', async () => {
    const video = inMp4('v');
    const entry = writePlaylists(
      main(rendition('a'), rendition('b'), variant('v', 'BANDWIDTH=1,AUDIO="g"')),
      video,
      packedAudio('a', AAC, { bytes: 983 }),
      packedAudio('b', E_AC_3, { bytes: 1984 }),
    );
    await fixFile(entry, entry, APPLE);
    const rate = (8 * (video['v0.m4s'].length + 2000)) / 0.2;
    expect(textOf(entry)).toContain(
      `:BANDWIDTH=${rate},AUDIO="g",AVERAGE-BANDWIDTH=${rate},CODECS="hvc1.2.4.L60.B0,mp4a.40.2,ec-3",RESOLUTION=426x240,FRAME-RATE=25.000,VIDEO-RANGE=PQ\n`,
    );
  });

  it.each([
    ['aac', 'mp4a.40.2'],
    ['ac3', 'ac-3'],
    ['eac3', 'ec-3'],
  ])('name the %s that ffmpeg packages, in both containers', async (codec, name) => {
    for (const type of ['mpegts', 'fmp4']) {
      const options = ['-c:a', codec, '-hls_segment_type', type];
      const { variants } = await check(packagedHls(clipPath('hdr10.mp4'), 'TS segments', options));
      expect(variants[0].measured.codecs.split(',').slice(1)).toEqual([name]);
    }
  });

  it.each([
    ['HLG by its VUI', { colour: [9, 18, 9] }, '', 'HLG'],
    ['HLG by SEI', { colour: [9, 14, 9], messages: [v.alternativeTransfer()] }, '', 'HLG'],
    [
      'HLG by SEI that is stated as SDR',
      { colour: [9, 14, 9], messages: [v.alternativeTransfer()] },
      ',VIDEO-RANGE=SDR',
      'SDR',
    ],
    ['video that states no transfer', { colour: undefined }, '', undefined],
  ])('give the range of %s', async (_, options, stated, range) => {
    const entry = writePlaylists(main(variant('v', `BANDWIDTH=1${stated}`)), inTs('v', v.video(options)));
    expect(/VIDEO-RANGE=(\w+)/.exec((await fixedFiles(entry))['main.m3u8'])?.[1]).toBe(range);
  });

  it('get a range once the transfer is stated as the hint says', async () => {
    const entry = writePlaylists(
      main(variant('a'), variant('b')),
      inMp4('a'),
      inMp4('b', v.video({ ...v.SDR, colour: undefined }), { file: GROWS }),
    );
    const { findings } = await check(entry, APPLE);
    expect(findings.find(({ rule, fixable }) => rule === 'hls/video-range-present' && !fixable).hint).toMatch(
      /its media playlist alone to fix --colour/,
    );
    expect(cli(['fix', '--in-place', '--colour', 'bt709', 'b.m3u8'], { cwd: dirname(entry) }).status).toBe(0);
    expect(textOf(entry)).toMatch(/VIDEO-RANGE=SDR\nb.m3u8/);
  });

  it.each([
    [{}, 'hev1', 'hvc1'],
    [APPLE, 'hvc1', 'hvc1'],
    [{ sampleEntry: 'hev1' }, 'hev1', 'hev1'],
  ])('name hev1 in place of hvc1 only when that is asked for: %j', async (options, entryType, named) => {
    const entry = writePlaylists(
      main(variant('v', 'CODECS="hvc1.2.4.L60.B0"')),
      inMp4('v', v.video(), { file: { type: 'hev1' } }),
    );
    const files = await fixedFiles(entry, options);
    expect([files['v-init.mp4'].includes(entryType), /CODECS="(\w+)/.exec(files['main.m3u8'])[1]]).toEqual([
      true,
      named,
    ]);
  });

  it('are shown as stated and as measured, in JSON, text and HTML', async () => {
    const entry = writePlaylists(main(variant('v', 'BANDWIDTH=7,RESOLUTION=10x10')), inMp4('v'));
    expect(await inspect(entry)).toMatchObject({
      format: 'hls',
      variants: [
        {
          uri: 'v.m3u8',
          line: 2,
          stated: { bandwidth: 7, resolution: '10x10', codecs: null },
          measured: { resolution: '426x240', frameRate: 25, videoRange: 'PQ' },
        },
      ],
    });
    expect(cli(['inspect', entry]).text).toMatch(/426x240.*10x10|10x10.*426x240/);
    cli(['check', entry, '--html', 'report.html'], { cwd: dirname(entry) });
    expect(textOf(entry, 'report.html')).toMatch(/v\.m3u8.*10x10.*426x240/s);
  });

  it('are written alone to a file, of the media as it is', async () => {
    const entry = writePlaylists(main(variant('v')), inMp4('v', v.video(), { file: GROWS }));
    const before = snapshot(dirname(entry));
    const { status, text, said } = cli(['fix', entry, '--target', 'apple']);
    expect([status, snapshot(dirname(entry))]).toEqual([0, before]);
    expect([text.includes('VIDEO-RANGE=PQ'), text.includes('I-FRAME')]).toEqual([true, false]);
    expect(said).toContain('only the playlist is written');
  });
});

describe('files', () => {
  it('are found in subfolders, behind escapes, queries and variables, and copied with their keys', async () => {
    const media = inMp4('é 1', v.video(), {
      file: GROWS,
      head: ['#EXT-X-DEFINE:IMPORT="n"', '#EXT-X-KEY:METHOD=SAMPLE-AES,URI="../key"'],
    });
    const files = {
      ...main(
        '#EXT-X-VERSION:8',
        '#EXT-X-DEFINE:NAME="n",VALUE="%C3%A9%201"',
        '#EXT-X-STREAM-INF:BANDWIDTH=1',
        'hd/{$n}.m3u8?token=1',
      ),
      ...below('hd', replaced(media, /é 1([^"\n]*)/g, '{$n}$1?token=1')),
      key: 'secret',
    };
    const after = await fixedFiles(writePlaylists(files));
    expect(Object.keys(after)).toEqual(Object.keys(files).sort());
    expect([after['hd/é 1-init.mp4'].includes('colr'), after['main.m3u8'].includes('VIDEO-RANGE=PQ')]).toEqual([
      true,
      true,
    ]);
  });

  it('each go with their own init segment, across a discontinuity', async () => {
    const large = inMp4('b', v.video({ width: 640, height: 360, level: 63, colour: [9, 18, 9] }), {
      file: { ...GROWS, size: [640, 360] },
    });
    const first = inMp4('a', v.video(), { file: GROWS, ended: false });
    const text = first['a.m3u8'] + large['b.m3u8'].replace(/^.*?(?=#EXT-X-MAP)/s, '#EXT-X-DISCONTINUITY\n');
    const entry = writePlaylists(main(variant('a')), first, large, { 'a.m3u8': text });
    await fixFile(entry, entry);
    expect(['a', 'b'].map((name) => bodyOf(bytesOf(entry, `${name}-init.mp4`), 'colr').readUInt16BE(6))).toEqual([
      16, 18,
    ]);
    expect(textOf(entry)).toContain('CODECS="hvc1.2.4.L63.B0",RESOLUTION=640x360');
    expect(await errorsOf(entry)).toEqual([]);
  });

  it('that are listed twice are fixed once', async () => {
    const files = inTs('v');
    const twice = replaced(files, '#EXT-X-ENDLIST', '#EXT-X-DISCONTINUITY\n#EXTINF:0.2,\nv0.ts\n#EXT-X-ENDLIST');
    const [once, again] = [await fixedFiles(writePlaylists(files)), await fixedFiles(writePlaylists(twice))];
    expect({ ...again, 'v.m3u8': '' }).toEqual({ ...once, 'v.m3u8': '' });
  });

  it('keep ranges without offsets, and those of partial segments', async () => {
    const units = v.video();
    const parts = [units.slice(0, 2), units.slice(2, 5), units.slice(5)].map((own, i) => fragment(own, i + 1, 0));
    const [a, b, c] = parts.map(({ length }) => length);
    const text = (at) =>
      playlist(
        [
          '#EXT-X-VERSION:9',
          '#EXT-X-TARGETDURATION:1',
          '#EXT-X-PART-INF:PART-TARGET=0.12',
          '#EXT-X-SERVER-CONTROL:PART-HOLD-BACK=0.36',
          `#EXT-X-MAP:URI="v.mp4",BYTERANGE="${at}@0"`,
        ],
        [
          `#EXT-X-PART:URI="v.mp4",DURATION=0.08,BYTERANGE="${a}@${at}"`,
          `#EXT-X-PART:URI="v.mp4",DURATION=0.12,BYTERANGE="${b}"`,
        ],
        [
          '#EXTINF:0.2,',
          `#EXT-X-BYTERANGE:${a + b}@${at}`,
          'v.mp4',
          '#EXTINF:0.2,',
          `#EXT-X-BYTERANGE:${c}`,
          'v.mp4',
          '#EXT-X-ENDLIST',
        ],
      );
    const init = initSegment(units, GROWS);
    const entry = writePlaylists({ 'v.m3u8': text(init.length), 'v.mp4': [init, parts] });
    // The colr box has 19 bytes.
    expect((await fixedFiles(entry))['v.m3u8']).toBe(text(init.length + 19));
    expect(await errorsOf(entry)).toEqual([]);
  });

  it('keep their counters at a discontinuity, and a gap within a segment', async () => {
    const lose = (writer) => writer.counters.set(VIDEO_PID, writer.counters.get(VIDEO_PID) + 3);
    const units = v.video({ count: 15, ...v.at(7, (unit) => Object.assign(unit, { before: lose })) });
    const files = inTs('v', units, {
      file: described(videoDescriptor()),
      restart: true,
      ahead: { 2: '#EXT-X-DISCONTINUITY' },
    });
    const entry = writePlaylists(files);
    await fixFile(entry, entry);
    expect(continuityErrors(packetsOf(join(bytesOf(entry, 'v0.ts'), bytesOf(entry, 'v1.ts'))))).toBe(1);
    expect([bytesOf(entry, 'v2.ts'), await errorsOf(entry)]).toEqual([files['v2.ts'], ['ts/continuity']]);
  });

  it.each([
    ['encrypted', { head: '#EXT-X-KEY:METHOD=AES-128,URI="https://keys.invalid/1"' }],
    ['no-media', { ahead: { 1: '#EXTINF:0.2,\nhttps://cdn.invalid/advert.ts' } }],
  ])('are left alone, with the warning %s', async (code, options) => {
    const entry = writePlaylists(inTs('v', v.video(), options));
    const before = snapshot(dirname(entry));
    expect((await fixFile(entry, entry)).warnings.map((own) => own.code)).toEqual([code]);
    expect(snapshot(dirname(entry))).toEqual(before);
    expect(await check(entry)).toMatchObject({
      ok: true,
      notExercisedRules: expect.arrayContaining(['hls/timestamps']),
    });
  });

  it('of another codec are passed over by name, and keep their codec string', async () => {
    const mpeg2 = inTs('v', v.avcVideo(), { file: { streams: [{ type: 2 }] } });
    const entry = writePlaylists(main(variant('v', 'CODECS="mp4v.61"')), mpeg2);
    expect((await check(entry)).notes).toContain('v.m3u8: its track of stream_type 0x02 is passed over');
    expect((await fixedFiles(entry))['main.m3u8']).toContain('CODECS="mp4v.61"');
  });

  it('are judged against an operation point, variant by variant', async () => {
    const entry = writePlaylists(main(variant('a'), variant('b')), inMp4('a'), inMp4('b', v.video({ tier: 1 })));
    const { findings } = await check(entry, { op: 'h265-Full-HD-HDR' });
    expect(findings.filter(({ rule }) => rule === 'video/tier').map(({ at }) => at.playlist)).toEqual(['b.m3u8']);
  });
});

describe('bad input', () => {
  const sound = () => [main(variant('a'), variant('v')), inMp4('a', v.video(), { file: GROWS })];
  const edited = (from, to, options) => replaced(inMp4('v', v.video(), options), from, to);

  it.each([
    ['a missing segment', () => edited('v1.m4s', 'gone.m4s'), /v.m3u8 line 8: .*gone.m4s/],
    ['an empty segment', () => ({ ...inMp4('v'), 'v1.m4s': '' }), /v.m3u8 line 8: .*empty/],
    [
      'a segment that is cut short',
      () => ({ ...inMp4('v'), 'v0.m4s': inMp4('v')['v0.m4s'].subarray(0, -9) }),
      /v.m3u8 line 6: v0.m4s/,
    ],
    ['a range that cuts a box', () => edited(/:\d+@/, ':20@', { single: true }), /v.m3u8 line 6: .*cuts a box/],
    [
      'a range that cuts a packet',
      () => replaced(inTs('v', v.video(), { single: true }), /:\d+@0/, ':200@0'),
      /v.m3u8 line 5: .*cuts a packet/,
    ],
    ['a playlist that includes itself', () => main(variant('a'), variant('main')), /main.m3u8 line 4: .*itself/],
    ['a missing playlist', () => ({}), /main.m3u8 line 4: v.m3u8 is missing/],
    ['a URI that leaves the folder', () => edited('v1.m4s', '%2E%2E/v1.m4s'), /v.m3u8 line 8: .*outside/],
    ['a playlist that is still growing', () => inMp4('v', v.video(), { ended: false }), /v.m3u8 has not ended/],
  ])('%s is refused by its line, and nothing is written', (name, make, message) => {
    const cwd = dirname(writePlaylists(...sound(), make()));
    const before = snapshot(cwd);
    const { status, said } = cli(['fix', '--in-place', '-q', 'main.m3u8'], { cwd });
    expect([status, said.trim().split('\n'), snapshot(cwd)]).toEqual([2, [expect.stringMatching(message)], before]);
    if (name.includes('growing')) return;
    expect(cli(['fix', 'main.m3u8', '-o', 'out/'], { cwd }).status).toBe(2);
    expect(readdirSync(cwd)).not.toContain('out');
  });

  it('with too many renditions names the limit', () =>
    expect(check(writePlaylists(...sound(), inMp4('v')), { maxRenditions: 1 })).rejects.toThrow('--max-renditions'));
});

describe('I-frame playlists', () => {
  it('have the dates, type and attributes of their variant', async () => {
    const [date, range] = [
      '#EXT-X-PROGRAM-DATE-TIME:2026-01-02T03:04:05.000Z',
      '#EXT-X-DATERANGE:ID="a",START-DATE="2026-01-02T03:04:05Z"',
    ];
    const attributes = 'HDCP-LEVEL=TYPE-1,PATHWAY-ID="east",SCORE=2';
    const entry = writePlaylists(
      main(variant('v', `BANDWIDTH=1,${attributes}`)),
      inMp4('v', v.video(), { head: '#EXT-X-PLAYLIST-TYPE:VOD', ahead: { 0: [date, range] } }),
    );
    await fixFile(entry, entry, APPLE);
    expect(textOf(entry, 'v-iframes.m3u8').split('\n')).toEqual(
      expect.arrayContaining([date, range, '#EXT-X-PLAYLIST-TYPE:VOD']),
    );
    expect(/I-FRAME-STREAM-INF.*/.exec(textOf(entry))[0]).toContain(attributes);
  });

  it('have the range of their variant, where the video states no transfer', async () => {
    const media = inTs('v', v.video({ ...v.SDR, colour: [2, 2, 2] }));
    const entry = writePlaylists(main(variant('v', 'BANDWIDTH=1,VIDEO-RANGE=SDR')), media);
    await fixFile(entry, entry, APPLE);
    expect(/I-FRAME-STREAM-INF.*/.exec(textOf(entry))[0]).toContain('VIDEO-RANGE=SDR');
  });

  it.each(['TS segments', 'one TS file', 'fMP4 segments', 'one fMP4 file'])(
    "point at the keyframes of ffmpeg's %s",
    async (layout) => {
      const entry = packagedHls(clipPath('hdr10.m2t'), layout);
      await fixFile(entry, entry, APPLE);
      const text = textOf(entry, 'v-iframes.m3u8');
      const part = (uri, length, offset = 0) =>
        bytesOf(entry, uri).subarray(offset, length && Number(offset) + Number(length));
      const [, ...map] = /MAP:URI="(.*?)"(?:,BYTERANGE="(\d+)@(\d+))?/.exec(text);
      const decoded = [...text.matchAll(/EXTINF:1.000000,\n#EXT-X-BYTERANGE:(\d+)@(\d+)\n(.*)/g)].map(
        ([, length, offset, uri]) => {
          const input = join(part(...map), part(uri, length, offset));
          const { stdout } = ffmpeg(
            ['-f', layout.includes('TS') ? 'mpegts' : 'mp4', '-i', '-', '-an', '-frames:v', 1, '-f', 'framemd5', '-'],
            { input },
          );
          return `${stdout}`.trim().slice(-32);
        },
      );
      const all = frames(clipPath('hdr10.m2t'));
      expect(decoded).toEqual([all[0].md5, all[25].md5]);
    },
  );

  it("do not take the name of someone else's file", async () => {
    const entry = writePlaylists(main(variant('v')), inMp4('v'), { 'v-iframes.m3u8': 'theirs' });
    await fixFile(entry, entry, APPLE);
    expect([textOf(entry, 'v-iframes.m3u8'), /URI="(.*)"/.exec(textOf(entry))[1]]).toEqual([
      'theirs',
      'v-iframes2.m3u8',
    ]);
  });
});

describe('DASH and HLS over the same media', () => {
  it.each([
    ['master.m3u8', ['--target', 'apple']],
    ['media_0.m3u8', []],
    ['s.mpd', []],
    ['.', []],
  ])('both stay true after fix on %s', async (given, flags) => {
    const cwd = packaged(
      clipPath('hdr10.mp4'),
      '-tag:v',
      'hev1',
      '-seg_duration',
      1,
      '-single_file',
      1,
      '-hls_playlist',
      1,
      's.mpd',
    );
    expect(cli(['fix', '--in-place', '--sample-entry', 'hvc1', given, ...flags], { cwd })).toMatchObject({ status: 0 });
    for (const name of ['master.m3u8', 's.mpd']) {
      expect(await errorsOf(joinPath(cwd, name), { target: 'generic' })).toEqual([]);
      expect(readFileSync(joinPath(cwd, name), 'utf8')).toContain('"hvc1.2.4.L60.');
    }
    expect(frames(joinPath(cwd, 'media_0.m3u8')).map(({ md5 }) => md5)).toEqual(
      frames(clipPath('hdr10.mp4')).map(({ md5 }) => md5),
    );
  });
});

describe('a folder', () => {
  const files = () => ({
    ...main(variant('v')),
    ...inTs('v', v.video(), { restart: true }),
    'lone.ts': inTs('v')['v0.ts'],
  });

  it('is fixed through its playlists, and the rest file by file', async () => {
    const entry = writePlaylists(files());
    const [cwd, out] = [dirname(entry), scratch()];
    expect(cli(['fix', '.', '-o', out], { cwd }).status).toBe(0);
    expect(snapshot(out)).toEqual({
      ...(await fixedFiles(entry)),
      'lone.ts': cli(['fix', 'lone.ts'], { cwd }).stdout.toString('latin1'),
    });
  });

  it('is checked through its playlists too', () => {
    const inputsOf = (name) =>
      cli(['check', '--json', name], { cwd: dirname(writePlaylists(files())) }).text.match(/(?<="input": ?")[^"]*/g);
    expect([inputsOf('.'), inputsOf('m*.m3u8')]).toEqual([['lone.ts', 'main.m3u8'], ['main.m3u8']]);
  });
});
