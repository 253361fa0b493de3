/** H.222.0 2.4.3.7: 33-bit times at 90 kHz. */
import type { BitWriter } from '../../../bits/writer.ts';

export const TIMESTAMP_HZ = 90_000;
export const TIMESTAMP_WRAP = 2 ** 33;

/** How far `a` is ahead of `b`, the short way round the wrap. */
export function ticksAhead(a: number, b: number, wrap = TIMESTAMP_WRAP): number {
  return a - b - wrap * Math.round((a - b) / wrap);
}

/** Five bytes: a prefix, then the value in three parts with a marker bit after each. */
export const TIMESTAMP_BYTES = 5;

export function timestampAt(bytes: Buffer, at: number): number {
  const low = (bytes[at + 1] << 22) | ((bytes[at + 2] >> 1) << 15) | (bytes[at + 3] << 7) | (bytes[at + 4] >> 1);
  return ((bytes[at] >> 1) & 7) * 2 ** 30 + low;
}

export function hasMarkerBits(bytes: Buffer, at: number): boolean {
  return (bytes[at] & bytes[at + 2] & bytes[at + 4] & 1) === 1;
}

export function writeTimestamp(bits: BitWriter, prefix: number, value: number): void {
  bits.u(4, prefix);
  bits.u(3, Math.floor(value / 2 ** 30)).flag(true);
  bits.u(15, Math.floor(value / 2 ** 15)).flag(true);
  bits.u(15, value).flag(true);
}

/** Turns times that wrap into times that run on. */
export class Unwrapper {
  private latest: number | undefined;

  next(timestamp: number | undefined): number | undefined {
    if (timestamp === undefined) return undefined;
    this.latest = this.latest === undefined ? timestamp : this.latest + ticksAhead(timestamp, this.latest);
    return this.latest;
  }
}

/** Whether `a` is decoded ahead of `b`. `timeBase` counts the jumps of their clock, across which DTSs do not compare. */
export function precedes(a: { dts: number; timeBase: number }, b: { dts: number; timeBase: number }): boolean {
  return a.timeBase === b.timeBase ? ticksAhead(a.dts, b.dts) < 0 : a.timeBase < b.timeBase;
}
