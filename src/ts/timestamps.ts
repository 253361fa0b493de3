/** H.222.0 2.4.3.7: 33-bit times at 90 kHz. */
import type { BitReader } from '../bits/reader.ts';
import type { BitWriter } from '../bits/writer.ts';

export const TIMESTAMP_HZ = 90_000;
export const TIMESTAMP_WRAP = 2 ** 33;

/** How far `a` is ahead of `b`, the short way round the wrap. */
export function ticksAhead(a: number, b: number, wrap = TIMESTAMP_WRAP): number {
  const forward = (((a - b) % wrap) + wrap) % wrap;
  return forward >= wrap / 2 ? forward - wrap : forward;
}

/** Forty bits: a prefix, then the value in three parts with a marker bit after each. */
export function readTimestamp(bits: BitReader, field: string): { prefix: number; value: number; marked: boolean } {
  const prefix = bits.u(4, field);
  let value = 0;
  let marked = true;
  for (const width of [3, 15, 15]) {
    value = value * 2 ** width + bits.u(width, field);
    marked = bits.flag('marker_bit') && marked;
  }
  return { prefix, value, marked };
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
