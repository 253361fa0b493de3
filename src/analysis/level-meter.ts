/** Finds the lowest level that a stream's pictures and bit rate fit, by a leaky bucket for each. */
import { allowsPictures, LEVELS } from '../video/levels.ts';
import type { Sps } from '../video/parameter-sets.ts';

/** Bits for each unit of MaxBR and MaxCPB: those of the video coding layer, which are the stricter. */
const FACTOR = 1000;

export class LevelMeter {
  private readonly sps: Sps;
  private readonly buckets: { index: number; bits: number; overflowed: boolean }[];

  constructor(sps: Sps) {
    this.sps = sps;
    this.buckets = LEVELS[sps.codec].flatMap(({ idc }, index) =>
      idc < sps.levelIdc ? { index, bits: 0, overflowed: false } : [],
    );
  }

  /** A picture of `bytes` is followed by the next after `seconds`. */
  add(bytes: number, seconds: number): void {
    for (const bucket of this.buckets) {
      const { maxCpb, maxBitRate } = LEVELS[this.sps.codec][bucket.index];
      bucket.overflowed ||= bucket.bits + bytes * 8 > maxCpb[0] * FACTOR;
      bucket.bits = Math.max(0, bucket.bits + bytes * 8 - maxBitRate[0] * FACTOR * seconds);
    }
  }

  lowest(frameRate: number): number {
    const { sps } = this;
    const hrd = sps.codec === 'hevc' ? sps.vui?.hrd?.subLayers.at(-1) : undefined;
    const schedules = [...(hrd?.nal ?? []), ...(hrd?.vcl ?? [])];
    const fitting = this.buckets.filter(({ overflowed }) => !overflowed).map(({ index }) => LEVELS[sps.codec][index]);
    const lowest = fitting.find(
      (level) =>
        allowsPictures(level, sps, frameRate) &&
        schedules.every(
          ({ bitRate, cpbSize }) => bitRate <= level.maxBitRate[0] * FACTOR && cpbSize <= level.maxCpb[0] * FACTOR,
        ),
    );
    return lowest?.idc ?? sps.levelIdc;
  }
}
