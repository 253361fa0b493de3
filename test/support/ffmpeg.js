// The ffmpeg of the tests. Where the machine has none, a test that asks for it is skipped.
import { TestRunner } from 'vitest';
import { ffmpeg as run } from '../../scripts/ffmpeg.js';

export { colourFlags, colourTags, HDR10 } from '../../scripts/ffmpeg.js';

export function ffmpegPath() {
  if (!process.env.FFMPEG_PATH) TestRunner.getCurrentTest().context.skip('there is no ffmpeg');
  return process.env.FFMPEG_PATH;
}

export function ffmpeg(args, options) {
  ffmpegPath();
  return run(args, options);
}
