// The boxes are written from the syntax of ISO/IEC 14496-12 8.2.2, 8.3.2 and 8.4.2.
import { describe, expect, it } from 'vitest';
import { fieldOf, parseBox } from '../../src/containers/mp4/read/box.ts';
import {
  durationField,
  isTurned,
  matrixOf,
  presentationSizeOf,
  timescaleOf,
  trackIdOf,
} from '../../src/containers/mp4/read/headers.ts';
import { DEFAULT_LIMITS } from '../../src/limits.ts';
import { be, join } from '../support/bits.js';
import { full, words } from '../support/mp4-writer.js';

const QUARTER_TURN = [0, 0x10000, 0, -0x10000, 0, 0, 0, 0, 0x40000000];

describe.each([0, 1])('version %i', (version) => {
  const time = (value) => be(4 << version, value);
  const duration = version ? 2 ** 40 : 2 ** 31;
  const bodies = {
    mvhd: [words(1000), time(duration), words(0x10000, 0x1000000, 0, 0, ...QUARTER_TURN), Buffer.alloc(24), words(3)],
    tkhd: [words(7, 0), time(duration), words(0, 0, 0, 0, ...QUARTER_TURN, 1920 * 0x10000, 1080.5 * 0x10000)],
    mdhd: [words(90_000), time(duration), words(0x55c40000)],
  };
  const read = (type, end) =>
    parseBox(full(type, version, 0, time(11), time(12), join(bodies[type]).subarray(0, end)), 0, DEFAULT_LIMITS);

  it.each(Object.keys(bodies))('of %s has its duration found', (type) => {
    const { box, at, length } = durationField(read(type));
    expect(fieldOf(box, at, length)).toBe(duration);
  });

  it.each(['mvhd', 'tkhd'])('of %s gives its matrix, with signs', (type) => {
    expect(matrixOf(read(type))).toEqual(QUARTER_TURN);
  });

  it('gives the id, the size, the turn and the timescale of a track', () => {
    const tkhd = read('tkhd');
    const found = [trackIdOf(tkhd), presentationSizeOf(tkhd), isTurned(tkhd), timescaleOf(read('mdhd'))];
    expect(found).toEqual([7, { width: 1920, height: 1080.5 }, true, 90_000]);
  });

  it('is refused if it lacks its last byte', () => {
    expect(() => trackIdOf(read('tkhd', -1))).toThrow("the 'tkhd' box at byte 0 is too short for its fields");
    expect(() => timescaleOf(read('mdhd', -1))).toThrow("the 'mdhd' box at byte 0 is too short for its fields");
  });
});
