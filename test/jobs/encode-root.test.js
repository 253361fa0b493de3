// encode as a worker calls it: with a root, outside which nothing is read.
import { copyFileSync, existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { runEncode } from '../../src/jobs/encode/run.ts';
import { encodeSettingsOf } from '../../src/jobs/encode/settings.ts';
import { ffmpeg, ffmpegPath } from '../support/ffmpeg.js';
import { frames } from '../support/oracle.js';
import { writeFiles } from '../support/presentation.js';
import { scratch } from '../support/run.js';

const SOURCE = ['-f', 'lavfi', '-i', 'testsrc2=s=426x240:r=25:d=0.4'];
const X264 = ['-c:v', 'libx264', '-preset', 'ultrafast', '-g', 5];

/** A root with inside.ts in it, and outside.ts beside it. */
function farm() {
  const top = scratch();
  const root = join(top, 'root');
  mkdirSync(root);
  ffmpeg([SOURCE, X264, join(top, 'outside.ts')]);
  copyFileSync(join(top, 'outside.ts'), join(root, 'inside.ts'));
  const job = { pipeline: 'h264-720p-HD', colour: 'bt709', ffmpeg: ffmpegPath() };
  const run = async (master, output = 'out.mp4', context = { root }) =>
    (await runEncode(join(root, master), join(root, output), encodeSettingsOf(job), context)).output;
  return { top, root, run };
}

const media = (uri, ...tags) =>
  ['#EXTM3U', '#EXT-X-TARGETDURATION:1', ...tags, '#EXTINF:0.4,', uri, '#EXT-X-ENDLIST', ''].join('\n');
const multivariant = (uri, ...tags) => ['#EXTM3U', ...tags, '#EXT-X-STREAM-INF:BANDWIDTH=1000', uri, ''].join('\n');
const refusal = (message) => ({ code: 'REFUSED', message: expect.stringMatching(message) });
const FORMAT_REFUSAL = refusal(/its format could lead ffmpeg outside/);

it('makes the folder of its output', async () => {
  expect(frames(await farm().run('inside.ts', 'new/out/a.mp4'))).toHaveLength(10);
});

it('does not write through a link in the output folder that leads out', async () => {
  const { top, root, run } = farm();
  symlinkSync(join(top, 'escaped.mp4'), join(root, 'inside.mp4'));
  await expect(run('inside.ts', './')).rejects.toMatchObject(refusal(/outside the worker's root/));
});

it.each([
  ['a.mov', ['-c:v', 'prores']],
  ['a.mxf', ['-c:v', 'mpeg2video']],
  ['a.mkv', ['-c:v', 'ffv1']],
  ['a.y4m', []],
  ['a.h264', X264],
])('takes %s, which is one file', async (name, options) => {
  const { root, run } = farm();
  ffmpeg([SOURCE, options, join(root, name)]);
  expect(frames(await run(name))).toHaveLength(10);
});

describe('a format that names other files is refused', () => {
  it('concat, whatever the file is called; without a root it is still taken', async () => {
    const { top, root, run } = farm();
    symlinkSync(join(top, 'outside.ts'), join(root, 'link.ts'));
    writeFiles(root, { 'list.mov': 'ffconcat version 1.0\nfile link.ts\n' });
    await expect(run('list.mov')).rejects.toMatchObject(FORMAT_REFUSAL);
    expect(frames(await run('list.mov', 'out.mp4', { root: undefined }))).toHaveLength(10);
  });

  it('an image sequence', async () => {
    const { root, run } = farm();
    ffmpeg([SOURCE, join(root, '%d.png')]);
    copyFileSync(join(root, '1.png'), join(root, '%d.png'));
    await expect(run('%d.png')).rejects.toMatchObject(FORMAT_REFUSAL);
  });

  it('DASH', async ({ skip }) => {
    const { root, run } = farm();
    if (!ffmpeg(['-demuxers']).stdout.includes(' dash ')) skip('this ffmpeg does not read DASH');
    ffmpeg([SOURCE, X264, join(root, 'a.mpd')]);
    await expect(run('a.mpd')).rejects.toMatchObject(FORMAT_REFUSAL);
  });
});

describe('a playlist that is wholly inside is encoded', () => {
  it.each([
    ['MPEG-TS segments', []],
    ['MP4 segments', ['-hls_segment_type', 'fmp4']],
    ['byte ranges', ['-hls_flags', 'single_file']],
    ['AES-128', ['-hls_key_info_file', 'key.info']],
  ])('with %s', async (_, options) => {
    const { root, run } = farm();
    // ffmpeg opens only files with the extension of a media file, keys included.
    writeFiles(root, { 'key.mp4': '0123456789abcdef', 'key.info': 'key.mp4\nkey.mp4\n' });
    const hls = ['-hls_time', 0.2, '-hls_playlist_type', 'vod'];
    ffmpeg([SOURCE, X264, hls, options, 'video.m3u8'], { cwd: root });
    writeFiles(root, { 'main.m3u8': multivariant('video.m3u8') });
    expect(frames(await run('main.m3u8'))).toHaveLength(10);
  });

  it('with CRLF, a space, a link and a way up that all stay inside', async () => {
    const { root, run } = farm();
    symlinkSync('inside.ts', join(root, 'a link.ts'));
    writeFiles(root, {
      'a.m3u8': multivariant('v/a.m3u8'),
      'v/a.m3u8': media('../a link.ts').replaceAll('\n', '\r\n'),
    });
    expect(frames(await run('a.m3u8'))).toHaveLength(10);
  });
});

describe('a playlist is refused', () => {
  const OUTSIDE = /outside the worker's root/;
  const NOT_PLAIN = /only plain paths/;
  const withTag = (tag) => () => media('inside.ts', tag);

  it.each([
    ['a segment outside', () => media('../outside.ts'), OUTSIDE],
    ['an absolute path', (top) => media(join(top, 'outside.ts')), OUTSIDE],
    ['a link that leads out', () => media('link.ts'), OUTSIDE],
    ['a way up from a linked folder', () => media('linked/../inside.ts'), /up from a linked folder/],
    ['a map outside', withTag('#EXT-X-MAP:URI="../outside.ts"'), OUTSIDE],
    ['a key outside', withTag('#EXT-X-KEY:METHOD=AES-128,URI=../outside.ts'), OUTSIDE],
    ['a second URI in one tag', withTag('#EXT-X-MAP:URI="inside.ts",URI="../outside.ts"'), OUTSIDE],
    ['a URI with a backslash', withTag('#EXT-X-MAP:URI=".\\./outside.ts"'), /cannot be read with certainty/],
    ['a tag too long for ffmpeg', withTag(`#EXT-X-MAP:X="${'x'.repeat(4096)}",URI="inside.ts"`), /with certainty/],
    ['a URI after a carriage return', withTag('#EXTINF:1,\r../outside.ts'), OUTSIDE],
    ['a URI after a NUL', withTag('#EXTINF:1,\0../outside.ts'), OUTSIDE],
    ['a variant that leads out', () => multivariant('out.m3u8'), OUTSIDE],
    ['a rendition that leads out', () => multivariant('in.m3u8', '#EXT-X-MEDIA:TYPE=AUDIO,URI="out.m3u8"'), OUTSIDE],
    ['itself as a variant', () => multivariant('a.m3u8'), /names another playlist/],
    ['a playlist as a segment', () => media('in.m3u8'), /in place of a segment/],
    ['a scheme', (top) => media(`file:${join(top, 'outside.ts')}`), NOT_PLAIN],
    ['an escape', () => media('%2e%2e/outside.ts'), NOT_PLAIN],
    ['a segment that is not there', () => media('later.ts'), /is no file/],
    ['no end', () => media('inside.ts').replace('#EXT-X-ENDLIST', ''), /no EXT-X-ENDLIST/],
  ])('with %s', async (_, playlist, message) => {
    const { top, root, run } = farm();
    mkdirSync(join(top, 'folder'));
    symlinkSync(join(top, 'folder'), join(root, 'linked'));
    symlinkSync(join(top, 'outside.ts'), join(root, 'link.ts'));
    writeFiles(root, { 'a.m3u8': playlist(top), 'in.m3u8': media('inside.ts'), 'out.m3u8': media('../outside.ts') });
    await expect(run('a.m3u8', 'new/out.mp4')).rejects.toMatchObject(refusal(message));
    expect(existsSync(join(root, 'new'))).toBe(false);
  });

  it('in a folder whose name ffmpeg would cut short', async () => {
    const { root, run } = farm();
    writeFiles(root, { 'a#b/a.m3u8': media('../outside.ts'), 'outside.ts': readFileSync(join(root, 'inside.ts')) });
    await expect(run('a#b/a.m3u8')).rejects.toMatchObject(refusal(/\? or # in its path/));
  });

  it('with a segment in a format that names other files', async () => {
    const { root, run } = farm();
    writeFiles(root, { 'a.m3u8': media('list.ts'), 'list.ts': 'ffconcat version 1.0\nfile inside.ts\n' });
    // Builds with -extension_picky reject the segment before they look at the whitelist.
    await expect(run('a.m3u8')).rejects.toThrow(/its format could lead|first segment/);
  });

  it('with a segment in any other format that HLS does not have', async () => {
    const { root, run } = farm();
    ffmpeg([SOURCE, X264, join(root, 'a.mkv')]);
    writeFiles(root, { 'a.m3u8': media('a.mkv') });
    await expect(run('a.m3u8')).rejects.toMatchObject(FORMAT_REFUSAL);
  });
});
