import { expect, it } from 'vitest';
import { FrameRateMeter } from '../../src/video/frame-rate.ts';

function stretchesOf(timescale, times, keys = []) {
  const found = [];
  const meter = new FrameRateMeter(timescale, ({ rate, changedFrom }) => found.push({ rate, changedFrom }));
  for (const [i, time] of times.entries()) meter.add(time, keys.includes(i), i);
  meter.end();
  return found;
}

const evenly = (count, step, from = 0) => Array.from({ length: count }, (_, i) => Math.round(from + i * step));

it.each(
  [1000, 600, 10_000, 90_000, 10_000_000].flatMap((timescale) =>
    [24, 25, 24000 / 1001, 60000 / 1001, 60].map((rate) => [rate, timescale]),
  ),
)('finds %f a second in times rounded to 1/%i s', (rate, timescale) => {
  expect(stretchesOf(timescale, evenly(600, timescale / rate))).toEqual([{ rate, changedFrom: undefined }]);
});

it('counts pictures that have no time', () => {
  expect(stretchesOf(90_000, [0, undefined, undefined, 10_800, undefined, 18_000])).toMatchObject([{ rate: 25 }]);
});

it('tells a change at a random access point from one between two', () => {
  const times = [...evenly(10, 3600), ...evenly(10, 1800, 36_000)];
  expect(stretchesOf(90_000, times, [0, 10])).toEqual([
    { rate: 25, changedFrom: undefined },
    { rate: 50, changedFrom: undefined },
  ]);
  expect(stretchesOf(90_000, times, [0])[1]).toEqual({ rate: 50, changedFrom: 25 });
});

it('does not take a dropped picture for rounding in a coarse timescale', () => {
  expect(stretchesOf(25, [0, 1, 2, 3, 5, 6, 7]).map(({ rate }) => rate)).toEqual([25, 12.5, 25]);
});
