import { NumberQueue } from '../bits/number-queue.ts';

/** Where the bytes of the input lie in the output. */
export class OffsetMap {
  /** Where the first part that changes its length begins. */
  movedAfter = Number.POSITIVE_INFINITY;
  private readonly offsets = new NumberQueue();
  private readonly shifts = new NumberQueue();
  private shift = 0;

  /** The input from `offset` on moves by `growth` more. Offsets are given in rising order. */
  grow(offset: number, growth: number): void {
    if (growth === 0) return;
    this.shift += growth;
    this.offsets.push(offset);
    this.shifts.push(this.shift);
  }

  map(offset: number): number {
    const count = this.offsets.countUpTo(offset);
    return count === 0 ? offset : offset + this.shifts.at(count - 1);
  }
}
