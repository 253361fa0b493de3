// Real players get every picture, before and after `fix`. Debian's Chromium decodes no HEVC, so that goes to the others.
import { execFile, execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { root } from '../../scripts/root.js';
import { frames, remuxed } from '../support/oracle.js';
import { LAYOUTS, packaged, packagedHls } from '../support/packager.js';
import { writeFiles } from '../support/presentation.js';
import { lacks } from '../support/programs.js';
import { clipPath, errorsOf, fixFile, scratch } from '../support/run.js';
import { serve } from '../support/server.js';

const FRAMES = 50;
const checksums = (input) => frames(input).map(({ md5 }) => md5);

async function beforeAndAfter(entry, options, play) {
  const before = await play(entry);
  const { changes } = await fixFile(entry, entry, options);
  expect(changes).not.toEqual([]);
  return [before, await play(entry)];
}

describe.skipIf(lacks('chromium', '--version'))('in Chromium', () => {
  let browser;
  beforeAll(async () => {
    const executablePath = execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim();
    // No name resolves, so the browser reaches nothing but the test's server.
    const args = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1', '--no-proxy-server'];
    browser = await chromium.launch({ executablePath, args });
  });
  afterAll(() => browser?.close());

  /** It runs in the page. */
  function playToEnd(name) {
    return new Promise((resolve, reject) => {
      const video = document.querySelector('video');
      video.onended = () => resolve(video.getVideoPlaybackQuality().totalVideoFrames);
      video.onerror = () => reject(new Error(video.error.message));
      if (name.endsWith('.mpd')) {
        const player = window.dashjs.MediaPlayer().create();
        player.on('error', ({ error }) => reject(new Error(error.message)));
        player.initialize(video, name, true);
        return;
      }
      const player = new window.Hls();
      player.on('hlsError', (_, { fatal, details }) => fatal && reject(new Error(details)));
      player.on('hlsManifestParsed', () => video.play());
      player.loadSource(name);
      player.attachMedia(video);
    });
  }

  async function countFrames(entry) {
    const script = entry.endsWith('.mpd') ? 'dashjs/dist/modern/umd/dash.all.min.js' : 'hls.js/dist/hls.min.js';
    const page = await browser.newPage();
    await page.goto(await serve(dirname(entry)));
    await page.addScriptTag({ path: join(root, 'node_modules', script) });
    // On a busy machine a player may seek over a stall, and decode some frames twice.
    return Math.min(FRAMES, await page.evaluate(playToEnd, basename(entry)).finally(() => page.close()));
  }

  const withAudio = () =>
    remuxed(clipPath('avc.mp4'), 'avc.mp4', '-i', clipPath('hdr10.mp4'), '-map', '0:v', '-map', '1:a', '-c', 'copy');

  it.each(Object.keys(LAYOUTS))('hls.js plays H.264 in %s', async (layout) => {
    const entry = packagedHls(withAudio(), layout, layout.includes('fMP4') ? ['-tag:v', 'avc3'] : []);
    expect(await beforeAndAfter(entry, { target: 'apple' }, countFrames)).toEqual([FRAMES, FRAMES]);
  });

  it.each([0, 1])('dash.js plays H.264, with single_file %i', async (single) => {
    const folder = packaged(withAudio(), '-seg_duration', 1, '-single_file', single, '-hls_playlist', 1, 's.mpd');
    expect(await beforeAndAfter(join(folder, 's.mpd'), {}, countFrames)).toEqual([FRAMES, FRAMES]);
    expect(await countFrames(join(folder, 'master.m3u8'))).toBe(FRAMES);
  });

  it('dash.js plays two Periods with subtitles, once their bandwidth and audio codec are true', async () => {
    const folder = packaged(withAudio(), '-seg_duration', 1, '-use_timeline', 0, 's.mpd');
    const path = join(folder, 's.mpd');
    const subtitles =
      '<AdaptationSet mimeType="text/vtt" lang="en"><Representation id="t" bandwidth="1"><BaseURL>t.vtt</BaseURL></Representation></AdaptationSet>';
    const second = (period) =>
      period
        .replace('id="0" start="PT0.0S"', 'id="1" start="PT1S"')
        .replaceAll('startNumber="1"', 'startNumber="2" presentationTimeOffset="1000000"');
    const text = readFileSync(path, 'utf8')
      .replace('</Period>', `${subtitles}$&`)
      .replace(/<Period.*<\/Period>/s, (period) => period + second(period))
      .replaceAll('mp4a.40.2', 'mp4a.40.5')
      .replace('mp4a.40.5', 'opus');
    writeFiles(folder, { 's.mpd': text, 't.vtt': 'WEBVTT\n\n00:00.000 --> 00:01.000\nOne\n' });
    expect(await errorsOf(path)).toEqual(expect.arrayContaining(['dash/bandwidth', 'dash/codecs']));
    await fixFile(path, path);
    expect([await errorsOf(path), await countFrames(path)]).toEqual([[], FRAMES]);
  });
});

describe.each(Object.keys(LAYOUTS))('HEVC in %s', (layout) => {
  async function expectSamePictures(play) {
    const wanted = checksums(clipPath('hdr10.m2t'));
    const entry = packagedHls(clipPath('hdr10.m2t'), layout);
    expect(await beforeAndAfter(entry, { target: 'apple' }, play)).toEqual([wanted, wanted]);
  }

  it("plays in ffmpeg's HLS reader", () => expectSamePictures(checksums));

  it.skipIf(['hlsdemux', 'souphttpsrc', 'qtdemux'].some((element) => lacks('gst-inspect-1.0', element)))(
    "plays in GStreamer's",
    () =>
      expectSamePictures(async (entry) => {
        const cwd = scratch();
        const source = `souphttpsrc location=${await serve(dirname(entry))}main.m3u8 ! hlsdemux`;
        const pipeline = `${source} ! ${layout.includes('TS') ? 'tsdemux' : 'qtdemux'} ! h265parse ! video/x-h265,stream-format=byte-stream ! filesink location=out.hevc`;
        await promisify(execFile)('gst-launch-1.0', pipeline.split(' '), {
          cwd,
          env: { ...process.env, http_proxy: '', no_proxy: '*' },
          timeout: 60_000,
        });
        return checksums(readFileSync(join(cwd, 'out.hevc')));
      }),
  );
});
