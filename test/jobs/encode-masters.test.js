// What encode makes of the pictures and the sound of many kinds of master. Releases of ffmpeg differ in all of these.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { encode } from '../../src/index.ts';
import { colourTags, ffmpeg, ffmpegPath } from '../support/ffmpeg.js';
import { box, withEntryBox } from '../support/mp4-writer.js';
import { asFile, frames, traced } from '../support/oracle.js';
import { scratch } from '../support/run.js';
import { annexB, rpuOf } from '../support/video.js';

const [WIDTH, HEIGHT] = [426, 240];
const COLOURS = {
  bt709: { op: 'h265-Full-HD', tags: [1, 1, 1], kr: 0.2126, kb: 0.0722 },
  bt2020: { op: 'h265-Full-HD', tags: [9, 14, 9], kr: 0.2627, kb: 0.0593 },
  'bt2100-pq': { op: 'h265-Full-HD-HDR', tags: [9, 16, 9], kr: 0.2627, kb: 0.0593 },
  'bt2100-hlg': { op: 'h265-Full-HD-HDR-HLG', tags: [9, 18, 9], kr: 0.2627, kb: 0.0593 },
};

function made(name, source, ...options) {
  const path = join(scratch(), name);
  ffmpeg(['-f', 'lavfi', '-i', source, options, path]);
  return path;
}

const black = (size = `${WIDTH}x${HEIGHT}`) => `color=s=${size}:r=25:d=0.12`;

async function encoded(input, colour, op = COLOURS[colour].op) {
  const preset = { container: 'mp4', op, speed: 'ultrafast', crf: 4, maxHeight: HEIGHT };
  const output = join(scratch(), 'out.mp4');
  const pipeline = asFile(Buffer.from(JSON.stringify(preset)), 'preset.json');
  const { report } = await encode(input, output, { ffmpeg: ffmpegPath(), pipeline, colour });
  expect(report.findings).toEqual([]);
  return output;
}

/** The first picture as it decodes: a function that gives Y, Cb and Cr at a luma position, scaled to 10 bits. */
function pictureOf(path) {
  const bytes = ffmpeg(['-i', path, '-frames:v', 1, '-f', 'rawvideo', '-']).stdout;
  const luma = WIDTH * HEIGHT;
  const sample = (i) => (bytes.length === 3 * luma ? bytes.readUInt16LE(2 * i) : 4 * bytes[i]);
  return (x, y) => {
    const chroma = luma + (y >> 1) * (WIDTH / 2) + (x >> 1);
    return [y * WIDTH + x, chroma, chroma + luma / 4].map(sample);
  };
}

const near = (values, tolerance) =>
  values.map((value) => expect.toSatisfy((found) => Math.abs(found - value) <= tolerance, `about ${value}`));

/** BT.709 3.2 to 3.4 and BT.2020 Table 4: signals from 0 to 1, as 10-bit samples in limited range. */
const quantised = (y, cb, cr) => [64 + 876 * y, 512 + 896 * cb, 512 + 896 * cr];

describe.each(Object.entries(COLOURS))('in %s', (colour, { tags, kr, kb }) => {
  const flat = (format, values) => `${black()},format=${format},geq=${values}`;
  const centreOf = async (source, ...options) =>
    pictureOf(await encoded(made('master.mkv', source, '-c:v', 'ffv1', options), colour))(213, 120);

  it.each([
    ['an untagged', 'null'],
    ['a tagged', colourTags(...tags)],
    ['a partly tagged', colourTags(tags[0], tags[1], 2)],
  ])('%s master keeps its samples', async (_, tagging) => {
    expect(await centreOf(flat('yuv422p10le', 'lum=500:cb=380:cr=700'), '-vf', tagging)).toEqual(
      near([500, 380, 700], 1),
    );
  });

  it('full range becomes limited', async () => {
    const source = `${flat('yuv420p', 'lum=220:cb=60:cr=150')},setparams=range=pc`;
    expect(await centreOf(source, '-color_range', 'pc')).toEqual(near(quantised(220 / 255, -68 / 255, 22 / 255), 3));
  });

  it.each(['gbrp10le', 'bgr0'])('%s goes through the matrix that the output states', async (format) => {
    const [r, g, b] = [200, 50, 100].map((value) => value / 255);
    const y = kr * r + (1 - kr - kb) * g + kb * b;
    const values = format === 'bgr0' ? flat('gbrp', 'r=200:g=50:b=100') : flat(format, 'r=802:g=201:b=401');
    expect(await centreOf(`${values},format=${format}`)).toEqual(
      near(quantised(y, (b - y) / (2 - 2 * kb), (r - y) / (2 - 2 * kr)), 3),
    );
  });
});

it('keeps the samples of an untagged master in H.264 too, and pads it with black', async () => {
  const source = `${black('320x240')},format=yuv420p,geq=lum=125:cb=95:cr=175`;
  const picture = pictureOf(await encoded(made('master.mkv', source, '-c:v', 'ffv1'), 'bt709', 'h264-720p-HD'));
  expect([picture(213, 120), picture(10, 120)]).toEqual([near([500, 380, 700], 4), near([64, 512, 512], 4)]);
});

it.each(['h264-720p-HD', 'h265-720p-HD'])(
  "%s does not state the master's chroma siting once it has moved",
  async (op) => {
    const input = made('master.mp4', black(), '-c:v', 'libx264', '-x264-params', 'chromaloc=1');
    // H.265 E.3.1: an absent type is 0.
    expect(traced(await encoded(input, 'bt709', op))('chroma_sample_loc_type_top_field').filter(Boolean)).toEqual([]);
  },
);

const words = (...values) => Buffer.from(Int32Array.from(values).buffer).swap32();

const withBox = (path, entryType, added) => asFile(withEntryBox(readFileSync(path), added, entryType), 'master.mp4');

describe('a square stays square', () => {
  const cropped = (width, height) => (path) =>
    withBox(path, 'avc1', box('clap', words(width, 1, height, 1, 0, 1, 0, 1)));
  const turned = (path) => {
    const bytes = readFileSync(path);
    // ISO/IEC 14496-12 8.3.2: the matrix of a version 0 track header.
    words(0, 0x10000, 0, -0x10000, 0, 0, 0, 0, 0x40000000).copy(bytes, bytes.lastIndexOf('tkhd') + 44);
    return asFile(bytes, 'master.mp4');
  };

  it.each([
    ['a clean aperture that is wider than 16:9', '426x240', 1, [cropped(426, 160)]],
    ['a clean aperture that is narrower', '426x240', 1, [cropped(300, 240)]],
    ['a clean aperture that makes it 16:9', '426x320', 1, [cropped(426, 240)]],
    ['rotation', '426x240', 1, [turned]],
    ['wide samples', '320x240', 4 / 3, []],
    ['narrow samples', '480x240', 2 / 3, []],
    ['all three', '320x240', 4 / 3, [cropped(240, 200), turned]],
  ])('with %s', async (_, size, sar, edits) => {
    const square = `drawbox=(iw-w)/2:(ih-h)/2:${120 / sar}:120:white:fill,setsar=${sar}`;
    const plain = made('plain.mp4', `${black(size)},${square}`, '-c:v', 'libx264');
    const picture = pictureOf(
      await encoded(
        edits.reduce((path, edit) => edit(path), plain),
        'bt709',
      ),
    );
    const white = (length, at) => Array.from({ length }, (_, i) => at(i)[0]).filter((luma) => luma > 512).length;
    const height = white(HEIGHT, (y) => picture(WIDTH / 2, y));
    expect(height).toBeGreaterThan(60);
    expect([white(WIDTH, (x) => picture(x, HEIGHT / 2))]).toEqual(near([height], 2));
  });
});

it('keeps the frame rate of a bare byte stream', async () => {
  const input = made('master.h264', 'testsrc2=s=426x240:r=30:d=0.4', '-c:v', 'libx264');
  expect(frames(await encoded(input, 'bt709'))).toHaveLength(12);
});

describe('Dolby Vision', () => {
  const hevc = (name) => made(name, black(), '-pix_fmt', 'yuv420p10le', '-c:v', 'libx265', '-frames:v', 1);
  /** Version 1.0, level 1, with an RPU and a base layer. */
  const withRecord = (profile, compatibilityId) => {
    const record = Buffer.concat([Buffer.from([1, 0, profile << 1, 0b1101, compatibilityId << 4]), Buffer.alloc(19)]);
    return withBox(hevc('plain.mp4'), 'hev1', box(profile > 7 ? 'dvvC' : 'dvcC', record));
  };
  const withRpu = (profile) =>
    asFile(Buffer.concat([readFileSync(hevc('plain.hevc')), annexB([rpuOf(profile)])]), 'master.hevc');

  it.each([
    ['its record', () => withRecord(5, 0)],
    ['its RPU alone', () => withRpu(5)],
  ])('profile 5 is refused, by %s', async (_, input) => {
    await expect(encoded(input(), 'bt2100-pq')).rejects.toMatchObject({
      code: 'REFUSED',
      message: expect.stringMatching(/Dolby Vision.*profile 5.*IPT/),
    });
  });

  it.each([
    ['a record', () => withRecord(8, 1)],
    ['an RPU alone', () => withRpu(8)],
  ])('profile 8.1 with %s is encoded from its base layer', async (_, input) => {
    expect(frames(await encoded(input(), 'bt2100-pq'))).toHaveLength(1);
  });
});

describe('audio', () => {
  /** A master with a track for each layout. Channel n of a track has a tone with a peak of (n + 1) / 16. */
  function withTracks(layouts) {
    const tracks = layouts.map((layout, i) => {
      const tones = layout.split('+').map((_, n) => `${(n + 1) / 16}*sin(2*PI*${50 + 10 * n}*t)`);
      const order = layout.split('+').map((_, n) => n);
      return `aevalsrc=${tones.join('|')}:s=48000:d=0.3,channelmap=${order.join('|')}:${layout}[a${i}]`;
    });
    const maps = layouts.map((_, i) => ['-map', `[a${i}]`]);
    const options = ['-filter_complex', tracks.join(';'), '-map', 0, maps, '-c:v', 'libx264', '-c:a', 'pcm_s24le'];
    return made('master.mov', black(), options);
  }

  /** The peak of each channel of a track in sixteenths, from its RMS over 0.1 s, a whole number of periods. */
  function levels(path, track, channels) {
    const bytes = ffmpeg(['-i', path, '-map', `0:a:${track}`, '-f', 'f32le', '-']).stdout;
    return Array.from({ length: channels }, (_, channel) => {
      let energy = 0;
      for (let i = 4800; i < 9600; i++) energy += bytes.readFloatLE(4 * (i * channels + channel)) ** 2;
      return Math.round(16 * Math.sqrt((2 * energy) / 4800));
    });
  }

  it('a track for each loudspeaker or pair keeps its level, LFE too', async () => {
    const layouts = ['FL', 'FR', 'FC', 'LFE', 'BL', 'FC+LFE', 'DL+DR'];
    const output = await encoded(withTracks(layouts), 'bt709');
    const found = layouts.map((layout, track) => levels(output, track, layout.split('+').length));
    expect(found).toEqual([[1], [1], [1], [1], [1], [1, 2], [1, 2]]);
  });

  it('5.1 in the order of film is encoded', async () => {
    const bytes = readFileSync(withTracks(['FL+FR+FC+LFE+BL+BR']));
    // The layout tag of the chan box: kAudioChannelLayoutTag_MPEG_5_1_C, which is L C R Ls Rs LFE.
    bytes.writeUInt32BE((123 << 16) | 6, bytes.lastIndexOf('chan') + 8);
    const input = asFile(bytes, 'master.mov');
    // Before 7, ffmpeg does not read the order, and takes the track as its own L R C LFE Ls Rs.
    const knowsOrder = ffmpeg(['-v', 'info', '-i', input, '-c', 'copy', '-f', 'null', '-']).stderr.includes('FL+FC+FR');
    expect(levels(await encoded(input, 'bt709'), 0, 6)).toEqual(knowsOrder ? [1, 3, 2, 6, 4, 5] : [1, 2, 3, 4, 5, 6]);
  });

  it('a failure names the layout that AAC cannot carry', async () => {
    const sound = ['-f', 's16le', '-ar', 48000, '-ac', 11, '-i', asFile(Buffer.alloc(105_600))];
    await expect(
      encoded(made('master.mkv', black(), sound, '-c:v', 'ffv1', '-c:a', 'copy'), 'bt709'),
    ).rejects.toMatchObject({
      code: 'FFMPEG_FAILED',
      message: expect.stringContaining('Unsupported channel layout'),
    });
  });
});
