/** How access units follow each other: the frame rate, and the spacing of random access points (RAPs). */

import { showSeconds } from '../../phrases.ts';
import { rateFraction, showRate } from '../../video/frame-rate.ts';
import { AMOUNT, FLAG, optional } from '../parameters.ts';
import { rule, violation } from '../rule.ts';
import { allowedRates, limitsOn } from './constraints.ts';
import { frameRateHint } from './hints.ts';

export const frameRate = rule({
  id: 'video/frame-rate',
  on: 'rateRun',
  parameters: limitsOn('name', 'frameRates'),
  summary: "The decode times give one of the target's frame rates.",
  check: ({ run }, constraints) =>
    !constraints.frameRates.some(run.fits) &&
    violation(`the frame rate is ${showRate(run.rate)}, and ${constraints.name} allows ${allowedRates(constraints)}`, {
      hint: frameRateHint(run.rate, constraints),
    }),
});

export const constantFrameRate = rule({
  id: 'video/constant-frame-rate',
  on: 'rateRun',
  parameters: limitsOn('frameRates'),
  summary: 'The frame rate changes only at a random access point.',
  check: ({ run: { changedFrom, rate } }, constraints) =>
    changedFrom !== undefined &&
    violation(`the frame rate goes from ${showRate(changedFrom)} to ${showRate(rate)} between random access points`, {
      hint: frameRateHint(Math.max(changedFrom, rate), constraints),
    }),
});

export const vuiTimingConsistent = rule({
  id: 'video/vui-timing-consistent',
  on: 'rateRun',
  summary: "Timing in the VUI agrees with the container's.",
  applies: ({ vuiRate }) => vuiRate !== undefined,
  check: ({ run, vuiRate = 0 }) =>
    !run.fits(vuiRate) &&
    violation(`the VUI gives ${showRate(vuiRate)} frames a second, and the container ${showRate(run.rate)}`, {
      hint: `encode again with -fps_mode cfr -r ${rateFraction(run.rate)}`,
    }),
});

/** In seconds. */
const PERIODS = { longest: AMOUNT, average: AMOUNT };

const keyframesHint = (average: number): string =>
  `encode again with -force_key_frames "expr:gte(t,n_forced*${average})" -forced-idr 1`;

export const randomAccessPeriod = rule({
  id: 'video/random-access-period',
  on: 'rapPeriod',
  parameters: PERIODS,
  summary: 'There is a random access point at least as often as the target requires: for 3GPP, every 5 seconds.',
  check({ seconds }, periods) {
    if (seconds <= periods.longest + 0.001) return;
    const amount = { value: seconds, text: showSeconds(seconds) };
    return violation(`${amount.text} pass without a random access point; at most ${periods.longest} may`, {
      amount,
      hint: keyframesHint(Math.min(periods.average, periods.longest)),
    });
  },
});

export const randomAccessAverage = rule({
  id: 'video/random-access-average',
  on: 'rapPeriod',
  parameters: { average: AMOUNT, idrOnly: optional(FLAG) },
  summary:
    'On average, random access points come as often as the target recommends: every 2 seconds. Apple counts only IDR pictures.',
  applies: ({ mean }) => mean !== undefined,
  check({ mean }, { average, idrOnly }) {
    const seconds = (idrOnly ? mean?.ofIdrs : mean?.ofRaps) ?? 0;
    // Sixty frames at 30/1.001 count as two seconds.
    if (seconds <= average * 1.001 + 0.001) return;
    const points = idrOnly ? 'IDR pictures' : 'random access points';
    return violation(`${points} are ${showSeconds(seconds)} apart on average; ${average} s is recommended`, {
      // In an open GOP, which is its default, x265 codes even a forced IDR picture as a CRA picture.
      hint: keyframesHint(average) + (idrOnly ? ' -flags +cgop' : ''),
    });
  },
});
