// The ffmpeg that scripts and tests run: FFMPEG_PATH, the one on PATH, or the development package's.
import { spawnSync } from 'node:child_process';
import { chmodSync } from 'node:fs';
import { createRequire } from 'node:module';

/** The 2018 build. It comes without its execute bit when install scripts are off. */
export function packagedFfmpeg() {
  const { path } = createRequire(import.meta.url)('@ffmpeg-installer/ffmpeg');
  chmodSync(path, 0o755);
  return path;
}

/** The one on PATH, if it has both encoders. */
export function systemFfmpeg() {
  const encoders = spawnSync('ffmpeg', ['-hide_banner', '-encoders'], { encoding: 'utf8' }).stdout ?? '';
  return /libx264[\s\S]*libx265/.test(encoders) ? 'ffmpeg' : undefined;
}

let chosen;

export function ffmpegPath() {
  chosen ??= process.env.FFMPEG_PATH || systemFfmpeg() || packagedFfmpeg();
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

export const colourFlags = (primaries, transfer, matrix) => [
  '-color_primaries',
  primaries,
  '-color_trc',
  transfer,
  '-colorspace',
  matrix,
];
