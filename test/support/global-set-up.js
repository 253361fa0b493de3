// Runs once, ahead of the tests: finds or fetches the ffmpeg that they all use.
import { findFfmpeg } from '../../scripts/find-ffmpeg.js';

export function setup() {
  const path = findFfmpeg();
  if (path) {
    process.env.FFMPEG_PATH = path;
    return undefined;
  }
  const message = 'There is no ffmpeg with libx264 and libx265, and none could be fetched.';
  if (process.env.REQUIRE_PROGRAMS) throw new Error(message);
  const warn = () =>
    console.warn(`\nWARNING: ${message}\nThe tests that need it are SKIPPED. Install it, or set FFMPEG_PATH.\n`);
  warn();
  return warn;
}
