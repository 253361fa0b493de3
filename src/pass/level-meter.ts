/** Measures the pictures under one SPS against the levels: picture rate, and bit rate with a leaky bucket a level. */

import type { Facts } from '../rules/rule.ts';
import { vuiFrameRate } from '../video/format.ts';
import type { Level } from '../video/levels.ts';
import { allowsPictures, avcNalFactor, LEVELS, levelOf, MAX_PICTURE_RATE, nalFactor } from '../video/levels.ts';
import type { Sps } from '../video/parameter-sets.ts';

/** Bits per unit of MaxBR and MaxCPB for the VCL HRD, which is stricter than the NAL HRD. */
const VCL_FACTOR = 1000;

/** The picture rate is taken over this many seconds, so that jitter in the decode times does not count. */
const WINDOW = 1;

/** In doubt, the meter takes the stream to meet its stated level, and not to fit a lower one. */
export class LevelMeter {
  private readonly sps: Sps;
  /** The lower levels whose buffers have not overflowed. */
  private readonly lower: { level: Level; rate: number; size: number; bits: number }[];
  private readonly stated: { rate: number; size: number; bits: number; excess: number } | undefined;
  private window = { pictures: 0, seconds: 0 };
  private peakRate: number | undefined;

  constructor(sps: Sps) {
    this.sps = sps;
    this.lower = LEVELS[sps.codec].flatMap((level) =>
      level.idc < sps.levelIdc
        ? { level, rate: level.maxBitRate[0] * VCL_FACTOR, size: level.maxCpb[0] * VCL_FACTOR, bits: 0 }
        : [],
    );
    const level = levelOf(sps.codec, sps.levelIdc);
    const [tier, factor] =
      sps.codec === 'hevc' ? [+sps.ptl.highTier, nalFactor(sps.ptl)] : [0, avcNalFactor(sps.profileIdc)];
    this.stated = level && {
      rate: level.maxBitRate[tier] * factor,
      size: level.maxCpb[tier] * factor,
      bits: 0,
      excess: 0,
    };
  }

  /** Adds a picture of `bytes`. `seconds` is the time from its decoding to that of the next. */
  add(bytes: number, seconds: number): void {
    const { lower, stated, window } = this;
    for (let i = lower.length - 1; i >= 0; i--) {
      const bucket = lower[i];
      const bits = bucket.bits + bytes * 8;
      if (bits > bucket.size) lower.splice(i, 1);
      else bucket.bits = Math.max(0, bits - bucket.rate * seconds);
    }
    if (stated) {
      stated.bits = Math.max(0, stated.bits + bytes * 8 - stated.rate * seconds);
      stated.excess = Math.max(stated.excess, stated.bits - stated.size);
    }
    window.pictures++;
    window.seconds += seconds;
    if (window.seconds < WINDOW) return;
    this.peakRate = Math.max(this.peakRate ?? 0, this.windowRate);
    this.window = { pictures: 0, seconds: 0 };
  }

  /** `frameRate` is that of the stream as a whole, and `timed` says whether there were pictures to measure. */
  facts(frameRate: number | undefined, timed: boolean): Facts['level'] {
    const { sps, stated, window } = this;
    const peakRate = this.peakRate ?? (window.seconds > 0 ? this.windowRate : (vuiFrameRate(sps) ?? 0));
    // A higher rate comes from a time scale that is no frame rate, which the rules on frame rates report.
    const isRate = peakRate <= MAX_PICTURE_RATE;
    const highestRate = Math.max(vuiFrameRate(sps) ?? 0, frameRate ?? 0);
    return {
      sps,
      pictureRate: isRate ? peakRate : 0,
      excessBits: isRate && stated ? stated.excess : 0,
      lowestIdc: timed && highestRate > 0 ? this.lowest(highestRate) : undefined,
    };
  }

  /** One picture is left out, which allows for rounding and for a first sample of odd length. */
  private get windowRate(): number {
    return (this.window.pictures - 1) / this.window.seconds;
  }

  private lowest(frameRate: number): number {
    const { sps } = this;
    const hrd = sps.codec === 'hevc' ? sps.vui?.hrd?.subLayers.at(-1) : undefined;
    const schedules = [...(hrd?.nal ?? []), ...(hrd?.vcl ?? [])];
    const lowest = this.lower.find(
      ({ level, rate, size }) =>
        allowsPictures(level, sps, frameRate) &&
        schedules.every(({ bitRate, cpbSize }) => bitRate <= rate && cpbSize <= size),
    );
    return lowest?.level.idc ?? sps.levelIdc;
  }
}
