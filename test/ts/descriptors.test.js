import { expect, it } from 'vitest';
import { hevcTimingDescriptor, timeBaseOf } from '../../src/containers/ts/descriptors/hevc-timing.ts';
import { hevcVideoDescriptor } from '../../src/containers/ts/descriptors/hevc-video.ts';
import { parityOf } from '../../src/containers/ts/packet/reed-solomon.ts';
import { hex } from '../support/bits.js';

const MAIN_10 = '02 20000000 900000000000 99';

it('puts each temporal id before its reserved bits', () => {
  const main10 = hevcVideoDescriptor.read(hex(`380d ${MAIN_10} 1e`));
  expect(hevcVideoDescriptor.write({ ...main10, stillPresent: true, temporalIds: { min: 0, max: 1 } })).toEqual(
    hex(`380f ${MAIN_10} de 1f 3f`),
  );
});

it.each([
  ['the 2017 layout', '3f 5f', { min: 1, max: 2 }],
  ['the 2014 layout', 'f9 fa', { min: 1, max: 2 }],
  ['reserved bits of 0', '20 40', { min: 1, max: 2 }],
])('reads temporal ids in %s', (_, bytes, temporalIds) => {
  expect(hevcVideoDescriptor.read(hex(`380f ${MAIN_10} 9e ${bytes}`))).toMatchObject({
    temporalIds,
    hdrWcgIdc: 2,
    ptl: { profileIdc: 2, levelIdc: 153 },
  });
});

it.each([
  [{ timeScale: 90_000, numUnitsInTick: 3600 }, '3f07 03 7f ff 00000e10'],
  [{ timeScale: 30_000, numUnitsInTick: 1001 }, '3f0f 03 7f 7f 00000001 00000384 000003e9'],
])('sets 90kHz_flag only where it leaves out N and K', (timing, bytes) => {
  const value = { hrdManagementValid: false, timeBase: timeBaseOf(timing) };
  expect(hevcTimingDescriptor.write(value)).toEqual(hex(bytes));
  expect(hevcTimingDescriptor.read(hex(bytes))).toEqual(value);
});

it('makes Reed-Solomon code words that have the sixteen roots of the generator', () => {
  const packet = Buffer.from(Array.from({ length: 188 }, (_, i) => (i * 37 + 71) & 255));
  const timesTwo = (value) => ((value << 1) ^ (value & 0x80 ? 0x11d : 0)) & 255;
  const timesRoot = (value, power) => (power === 0 ? value : timesRoot(timesTwo(value), power - 1));
  const syndromes = Array.from({ length: 16 }, (_, power) =>
    [...packet, ...parityOf(packet)].reduce((sum, byte) => timesRoot(sum, power) ^ byte, 0),
  );
  expect(syndromes).toEqual(Array(16).fill(0));
});
