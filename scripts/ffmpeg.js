// Runs ffmpeg for the scripts and the tests.
import { spawnSync } from 'node:child_process';
import { findFfmpeg } from './find-ffmpeg.js';

let chosen;

export function ffmpegPath() {
  chosen ??= findFfmpeg();
  if (!chosen) throw new Error('there is no ffmpeg with libx264 and libx265; install one, or set FFMPEG_PATH');
  return chosen;
}

/** Arguments may be nested lists. It throws if ffmpeg fails. */
export function ffmpeg(args, options = {}) {
  const all = ['-v', 'error', '-nostdin', '-y', ...args.flat(Number.POSITIVE_INFINITY).map(String)];
  const done = spawnSync(ffmpegPath(), all, { maxBuffer: 1 << 28, ...options });
  if (done.status !== 0) throw new Error(`ffmpeg ${all.join(' ')}\n${done.error ?? done.stderr}`);
  return done;
}

export const HDR10 =
  'master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50):max-cll=1000,400';

/** The filter that tags frames. From 7.1, ffmpeg takes colour from the frames and ignores -color_primaries and -color_trc. */
export const colourTags = (primaries, transfer, matrix) =>
  `setparams=color_primaries=${primaries}:color_trc=${transfer}:colorspace=${matrix}`;

export const colourFlags = (...colour) => ['-vf', colourTags(...colour)];
