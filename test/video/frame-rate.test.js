import { expect, it } from 'vitest';
import { FrameRateMeter } from '../../src/video/frame-rate.ts';

function runsOf(timescale, times, raps = []) {
  const found = [];
  const meter = new FrameRateMeter(timescale, ({ rate, changedFrom }) => found.push({ rate, changedFrom }));
  for (const [i, time] of times.entries()) meter.add(time, raps.includes(i), i);
  meter.end();
  return found;
}

const evenly = (count, step, from = 0) => Array.from({ length: count }, (_, i) => Math.round(from + i * step));

it.each(
  [1000, 600, 10_000, 90_000, 10_000_000].flatMap((timescale) =>
    [24, 25, 24000 / 1001, 60000 / 1001, 60].map((rate) => [rate, timescale]),
  ),
)('finds %f a second in times rounded to 1/%i s', (rate, timescale) => {
  expect(runsOf(timescale, evenly(600, timescale / rate))).toEqual([{ rate, changedFrom: undefined }]);
});

it('counts access units that have no time', () => {
  expect(runsOf(90_000, [0, undefined, undefined, 10_800, undefined, 18_000])).toMatchObject([{ rate: 25 }]);
});

it('tells a change at a RAP from one between two', () => {
  const times = [...evenly(10, 3600), ...evenly(10, 1800, 36_000)];
  expect(runsOf(90_000, times, [0, 10])).toEqual([
    { rate: 25, changedFrom: undefined },
    { rate: 50, changedFrom: undefined },
  ]);
  expect(runsOf(90_000, times, [0])[1]).toEqual({ rate: 50, changedFrom: 25 });
});

it('does not take a dropped frame for rounding in a coarse timescale', () => {
  expect(runsOf(25, [0, 1, 2, 3, 5, 6, 7]).map(({ rate }) => rate)).toEqual([25, 12.5, 25]);
});
