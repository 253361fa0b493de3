import { afterEach, expect, it, vi } from 'vitest';
import { AccessUnitReader } from '../../src/video/access-unit-reader.ts';
import { ByteStreamReader } from '../../src/video/byte-stream.ts';
import * as v from '../support/video.js';

afterEach(() => void vi.unstubAllEnvs());

it.each([
  ['1', 3],
  ['0', 4],
])('reads the same SEI with HEVC_SIGNAL_FAST_PATHS=%s, and parses it %i times in 4', (setting, parsed) => {
  vi.stubEnv('HEVC_SIGNAL_FAST_PATHS', setting);
  const levels = [1000, 1000, 600, 1000];
  const found = [];
  const accessUnits = new AccessUnitReader('hevc', { begin: ({ sei }) => found.push(sei) });
  const nals = new ByteStreamReader('hevc', 16, (nal) => accessUnits.push(nal));
  nals.pushAll(v.annexB(levels.flatMap((level) => v.video({ count: 1, messages: [v.contentLight(level, 400)] }))), 0);
  nals.end();
  expect(found.map(({ contentLight }) => contentLight.maxCll)).toEqual(levels);
  expect(new Set(found).size).toBe(parsed);
});
