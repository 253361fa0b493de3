/** Where the bytes of the input lie in the output. */

import { appended, countUpTo } from './number-queue.ts';

/** A stretch of the input in which bytes are added or removed. */
export interface Resized {
  from: number;
  to: number;
  growth: number;
}

export class OffsetMap {
  /** Where the first stretch that changes its length begins. */
  movedAfter = Number.POSITIVE_INFINITY;
  /** Of the input, as far as it has been read. */
  length = 0;
  /** Of each stretch. `shifts` add up the growth so far. A presentation keeps a map for each file, so it is kept small. */
  private starts: number[] = [];
  private ends: number[] = [];
  private shifts: number[] = [];

  /** Stretches are given in rising order. */
  resize({ from, to, growth }: Resized): void {
    this.movedAfter = Math.min(this.movedAfter, from);
    this.starts = appended(this.starts, from);
    this.ends = appended(this.ends, to);
    this.shifts = appended(this.shifts, (this.shifts.at(-1) ?? 0) + growth);
  }

  /** An offset within a resized stretch moves as the start of that stretch does. */
  map(offset: number): number {
    return offset + (this.shifts[countUpTo(this.ends, offset, Number) - 1] ?? 0);
  }

  /** Undefined within a resized stretch, and beyond the end. */
  mapExactly(offset: number): number | undefined {
    const isWithin = countUpTo(this.starts, offset - 1, Number) > countUpTo(this.ends, offset, Number);
    return isWithin || !(offset <= this.length) ? undefined : this.map(offset);
  }
}
