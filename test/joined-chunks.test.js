// Real encodes that are joined as a farm joins them, so that the track changes part-way. A viewer sees the same after `fix`.

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { colourFlags, ffmpeg, HDR10 } from './support/ffmpeg.js';
import { asFile } from './support/oracle.js';
import { fixed, fixedAsFile, RUNS, scratch } from './support/run.js';

const PQ = colourFlags('bt2020', 'smpte2084', 'bt2020nc');
const CHUNKS = {
  plain: {},
  'other PPS': { x265: 'cbqpoffs=4:weightp=1' },
  'other SPS': { x265: 'ctu=16:sao=0' },
  larger: { source: 's=192x108' },
  faster: { source: 'r=50' },
  hlg: { colour: colourFlags('bt2020', 'arib-std-b67', 'bt2020nc'), hdr: 'no-hdr10=1' },
  untagged: { colour: [], hdr: 'no-hdr10=1' },
  brighter: { hdr: HDR10.replace('1000,400', '4000,900') },
  'unknown light': { hdr: HDR10.replace('1000,400', '0,0') },
};

const FRAGMENTED = ['-movflags', 'frag_keyframe+empty_moov+default_base_moof'];
const MUXERS = {
  hvc1: ['-tag:v', 'hvc1', '-f', 'mp4'],
  hev1: ['-tag:v', 'hev1', '-f', 'mp4'],
  'anamorphic QuickTime': ['-tag:v', 'hvc1', '-aspect', '4:3', '-f', 'mov'],
  'fragmented hvc1': ['-tag:v', 'hvc1', FRAGMENTED, '-f', 'mp4'],
  'fragmented hev1': ['-tag:v', 'hev1', FRAGMENTED, '-f', 'mp4'],
  'MPEG-TS': ['-f', 'mpegts'],
};

const encoded = new Map();

function chunk(folder, name) {
  const { source = 'r=25', colour = PQ, hdr = HDR10, x265 = 'bframes=2' } = CHUNKS[name];
  const path = join(folder, `${name}.mp4`);
  if (encoded.has(name)) writeFileSync(path, encoded.get(name));
  else {
    const encoder = ['-c:v', 'libx265', '-preset', 'ultrafast', '-pix_fmt', 'yuv420p10le'];
    const parameters = `log-level=none:keyint=5:open-gop=0:repeat-headers=1:${hdr}:${x265}`;
    const timing = ['-frames:v', 10, '-video_track_timescale', 90_000];
    ffmpeg([
      '-f',
      'lavfi',
      '-i',
      `testsrc2=s=128x72:${source}`,
      colour,
      encoder,
      '-x265-params',
      parameters,
      timing,
      path,
    ]);
    encoded.set(name, readFileSync(path));
  }
  return `file '${name}.mp4'\n`;
}

function joined(names, muxer) {
  const folder = scratch();
  writeFileSync(join(folder, 'list'), names.map((name) => chunk(folder, name)).join(''));
  ffmpeg(['-f', 'concat', '-safe', 0, '-i', join(folder, 'list'), '-c', 'copy', MUXERS[muxer], join(folder, 'joined')]);
  return readFileSync(join(folder, 'joined'));
}

/** The time, shape, size and checksum of each frame, played to the end and then again after a seek back. */
function playedTwice(bytes) {
  const { stderr } = ffmpeg([
    '-v',
    'info',
    '-threads',
    1,
    '-stream_loop',
    1,
    '-i',
    asFile(bytes),
    '-vf',
    'showinfo',
    '-f',
    'null',
    '-',
  ]);
  // showinfo logs a line in parts, and the message of another thread can come between them.
  return [...stderr.toString().matchAll(/(pts: *\d+).* (sar:\S+ s:\S+)[\s\S]*?\b(checksum:\w+)/g)].map((row) =>
    row.slice(1).join(' '),
  );
}

it('are shown as before, from a file always and from a pipe unless fix says to give a file', async () => {
  const numRuns = Math.ceil(RUNS.numRuns / 2);
  const completed = { file: 0, pipe: 0, changed: 0 };
  const names = fc.array(fc.constantFrom(...Object.keys(CHUNKS)), { minLength: 2, maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(names, fc.constantFrom(...Object.keys(MUXERS)), async (chunks, muxer) => {
      const input = joined(chunks, muxer);
      const before = playedTwice(input);
      expect(before.length).toBeGreaterThan(10 * chunks.length);
      const { output, changes } = await fixedAsFile(input);
      expect(playedTwice(output)).toEqual(before);
      completed.file++;
      if (changes.length > 0) completed.changed++;
      const piped = await fixed(input).catch((error) => void expect(error.message).toMatch(/give the input as a file/));
      if (!piped) return;
      if (!piped.equals(output)) expect(playedTwice(piped)).toEqual(before);
      completed.pipe++;
    }),
    { ...RUNS, numRuns },
  );
  expect(completed.file).toBe(numRuns);
  expect(Math.min(completed.pipe, completed.changed)).toBeGreaterThan(numRuns / 3);
}, 600_000);
