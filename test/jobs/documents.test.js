// A file is not replaced when that would make a playlist or a manifest untrue.
import { readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { fixFile } from '../../src/index.ts';
import { ffmpeg } from '../support/ffmpeg.js';
import { frames } from '../support/oracle.js';
import { manifest, numbered, segmentsOf, writePresentation } from '../support/presentation.js';
import { cli, clip, clipPath, errorsOf, fixed, folderWith, scratch, snapshot } from '../support/run.js';
import { mux } from '../support/ts-writer.js';
import { video } from '../support/video.js';

const playlist = (...lines) => ['#EXTM3U', ...lines, '#EXT-X-ENDLIST', ''].join('\n');
const whole = (uri) => `#EXTINF:0.2,\n${uri}`;
const ranged = (uri, length, offset) => `#EXT-X-BYTERANGE:${length}@${offset}\n${whole(uri)}`;

/** Media whose init segment grows when it is fixed: it has no colr box. */
const GROWS = { file: { colour: false } };
const PARTS = segmentsOf(GROWS);
const [INIT, FIRST, SECOND] = PARTS.map(({ length }) => length);
const rangesOf = (uri) =>
  playlist(
    `#EXT-X-MAP:URI="${uri}",BYTERANGE="${INIT}@0"`,
    ranged(uri, FIRST, INIT),
    ranged(uri, SECOND, INIT + FIRST),
  );
const singleFile = (uri) =>
  manifest({
    ids: ['a'],
    addressing: `<BaseURL>${uri}</BaseURL><SegmentList timescale="5" duration="1"><Initialization range="0-${INIT - 1}"/>
      <SegmentURL mediaRange="${INIT}-${INIT + FIRST - 1}"/><SegmentURL mediaRange="${INIT + FIRST}-${INIT + FIRST + SECOND - 1}"/>
      </SegmentList>`,
  });

function expectRefusal(cwd, args, named) {
  const before = snapshot(cwd);
  const { status, said } = cli(['fix', ...args], { cwd });
  expect(said).toMatch(named);
  expect(status).toBe(2);
  expect(snapshot(cwd)).toEqual(before);
}

function expectReplaced(cwd, args, name) {
  const before = readFileSync(join(cwd, name));
  const { status, said } = cli(['fix', ...args], { cwd });
  expect(status, said).toBe(0);
  expect(readFileSync(join(cwd, name)).equals(before)).toBe(false);
  return said;
}

describe('byte ranges into a file that grows', () => {
  it.each([
    ['a playlist', 'v.m3u8', rangesOf('v.mp4')],
    ['a playlist named in capitals', 'V.M3U8', rangesOf('v.mp4')],
    ['a playlist with escapes and a query', 'v.m3u8', rangesOf('./%76.mp4?token=1')],
    ['a playlist with the address that the file will have', 'v.m3u8', rangesOf('https://cdn.example/show/v.mp4')],
    [
      'a playlist with a variable',
      'v.m3u8',
      rangesOf('{$n}.mp4').replace('\n', '\n#EXT-X-DEFINE:NAME="n",VALUE="v"\n'),
    ],
    ['a manifest', 'v.mpd', singleFile('v.mp4')],
  ])('are kept true for %s', (_, name, text) => {
    expectRefusal(
      folderWith({ 'v.mp4': PARTS, [name]: text }),
      ['--in-place', 'v.mp4'],
      `${name} would point at the wrong`,
    );
  });

  it.each([
    ['-o onto the input', ['v.mp4', '-o', 'v.mp4']],
    ['-o from a copy', ['master/v.mp4', '-o', 'v.mp4'], { 'master/v.mp4': PARTS }],
    ['the folder', ['--in-place', '.']],
  ])('are kept true when the command names %s', (_, args, more = {}) => {
    const cwd = folderWith({ 'v.mp4': PARTS, 'v.m3u8': rangesOf('v.mp4'), ...more });
    expectRefusal(cwd, args, 'v.m3u8');
  });

  it('are told of in one line, with the remedy', () => {
    const cwd = folderWith({ 'v.mp4': PARTS, 'v.m3u8': rangesOf('v.mp4') });
    expectRefusal(cwd, ['-q', '--in-place', 'v.mp4'], /^hevc-signal: v.mp4 is not replaced: v.m3u8 .*with -o\n$/);
  });

  it('are found anywhere below a folder that is given', () => {
    const cwd = folderWith({ 'media/v.mp4': PARTS, 'hls/v.m3u8': rangesOf('../media/v.mp4') });
    expectRefusal(cwd, ['--in-place', '.'], '../hls/v.m3u8');
  });

  it.each([
    ['v.m3u8', rangesOf('v.mp4')],
    ['other.mpd', singleFile('v.mp4')],
  ])('stop a whole presentation when %s has them too', (name, text) => {
    const cwd = folderWith({ 'v.mp4': PARTS, 'v.mpd': singleFile('v.mp4'), [name]: text });
    expectRefusal(cwd, ['--in-place', 'v.mpd'], name);
    rmSync(join(cwd, name));
    expectReplaced(cwd, ['--in-place', 'v.mpd'], 'v.mp4');
  });

  it('are kept true by the library too', async () => {
    const path = join(folderWith({ 'v.mp4': PARTS, 'v.m3u8': rangesOf('v.mp4') }), 'v.mp4');
    await expect(fixFile(path, path)).rejects.toMatchObject({
      code: 'REFUSED',
      message: expect.stringContaining('v.m3u8'),
    });
  });

  it('do not stop a copy, which says that it has no playlist', () => {
    const cwd = folderWith({ 'in/v.mp4': PARTS, 'in/v.mpd': singleFile('v.mp4'), 'in/v.m3u8': rangesOf('v.mp4') });
    const { status, said } = cli(['fix', 'in/v.mpd', '-o', 'out/'], { cwd });
    expect([status, said]).toEqual([
      0,
      expect.stringContaining('playlists are not copied to the output folder (v.m3u8)'),
    ]);
  });

  it.each([
    ['uses it whole', playlist(whole('v.mp4'))],
    ['has ranges into another file', rangesOf('other.mp4')],
  ])('are no concern of a playlist that %s', (_, text) => {
    expectReplaced(
      folderWith({ 'v.mp4': PARTS, 'other.mp4': PARTS, 'v.m3u8': text }),
      ['--in-place', 'v.mp4'],
      'v.mp4',
    );
  });

  it('cannot be looked for in a broken manifest, and fix says so', () => {
    const said = expectReplaced(folderWith({ 'v.mp4': PARTS, 'v.mpd': '<MPD' }), ['--in-place', 'v.mp4'], 'v.mp4');
    expect(said).toMatch(/cannot tell whether \S*v.mpd relies on/);
  });
});

describe('byte ranges into a transport stream', () => {
  const listing = (bytes) => ({ 'v.ts': bytes, 'v.m3u8': playlist(ranged('v.ts', 940, 0), ranged('v.ts', 940, 940)) });

  it('allow a repair that moves no packet', () => {
    const cwd = folderWith(listing(clip('hdr10.m2t')));
    expectReplaced(cwd, ['--in-place', 'v.ts'], 'v.ts');
    expect(statSync(join(cwd, 'v.ts')).size).toBe(clip('hdr10.m2t').length);
  });

  it('forbid one that adds a packet ahead of them', async () => {
    const filler = Buffer.concat([Buffer.of(0x80, 158), Buffer.alloc(158)]);
    const input = mux(video(), { streams: [{ type: 0x24, descriptors: filler }] });
    expect((await fixed(input)).length).toBeGreaterThan(input.length);
    expectRefusal(folderWith(listing(input)), ['--in-place', 'v.ts'], 'v.m3u8');
  });
});

describe('an init segment and its media segments', () => {
  const segments = playlist('#EXT-X-MAP:URI="init.mp4"', whole('1.m4s'), whole('2.m4s'));
  const listed = (options) => ({ ...numbered('.', options), 'v.m3u8': segments });

  it.each([
    ['--sample-entry', 'hvc1'],
    ['--colour', 'bt2100-hlg'],
  ])('are not set apart by %s', (...option) => {
    const cwd = folderWith(listed({ file: { type: 'hev1' } }));
    expectRefusal(cwd, ['--in-place', ...option, 'init.mp4'], 'v.m3u8');
  });

  it('are not set apart by a manifest that has only some of the segments', () => {
    const cwd = scratch();
    const files = { 'a/v.m3u8': segments.replace('2.m4s', 'other.m4s'), 'a/other.m4s': PARTS[2] };
    writePresentation(cwd, { a: GROWS, files });
    expectRefusal(cwd, ['--in-place', 'stream.mpd'], 'v.m3u8 would list an init segment and media segments');
  });

  it('are fixed together by a manifest, under a playlist of the same files', () => {
    const cwd = scratch();
    writePresentation(cwd, { a: GROWS, files: { 'a/v.m3u8': segments } });
    expectReplaced(cwd, ['--in-place', 'stream.mpd'], 'a/init.mp4');
  });
});

describe('what a multivariant playlist states', () => {
  const stating = (attributes, uri, bytes) => ({
    'main.m3u8': `#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1,${attributes}\nv.m3u8\n`,
    'v.m3u8': playlist(whole(uri)),
    [uri]: bytes,
  });

  it('is not contradicted by a new sample entry', () => {
    const cwd = folderWith(stating('CODECS="hvc1.2.4.L60.B0"', 'v.mp4', PARTS));
    expectRefusal(cwd, ['--in-place', '--sample-entry', 'hev1', 'v.mp4'], 'main.m3u8 would state a codec');
  });

  it('is not contradicted by a new colour, and may be borne out by one', () => {
    const cwd = folderWith(stating('VIDEO-RANGE=PQ', 'v.ts', mux(video({ colour: [9, 14, 9] }))));
    expectRefusal(cwd, ['--in-place', '--colour', 'bt2100-hlg', 'v.ts'], 'main.m3u8');
    expectReplaced(cwd, ['--in-place', '--colour', 'bt2100-pq', 'v.ts'], 'v.ts');
  });
});

describe("ffmpeg's HLS", () => {
  function packaged(...options) {
    const cwd = scratch();
    const path = join(cwd, 'v.m3u8');
    ffmpeg(['-i', clipPath('hdr10.mp4'), '-c', 'copy', '-hls_time', '0.2', '-hls_list_size', '0', ...options, path]);
    return { cwd, path };
  }

  it('in one fragmented MP4 file is left as it is', () => {
    const { cwd } = packaged('-hls_segment_type', 'fmp4', '-hls_flags', 'single_file');
    expectRefusal(cwd, ['--in-place', 'v.m4s'], 'v.m3u8');
  });

  it.each([[[]], [['-hls_flags', 'single_file']]])(
    'in transport streams is fixed and still plays: %s',
    async (options) => {
      const { cwd, path } = packaged(...options);
      const before = frames(path);
      const name = options.length > 0 ? 'v.ts' : 'v0.ts';
      expectReplaced(cwd, ['--in-place', '.'], name);
      expect(before).not.toEqual([]);
      expect(frames(path)).toEqual(before);
      expect(await errorsOf(join(cwd, name))).toEqual([]);
    },
  );
});
