/** H.265 8.3.1 and 8.3.2: picture order counts, and which pictures are kept for reference. */

import type { AccessUnit } from '../access-unit.ts';
import { isLeading } from '../codec.ts';

export interface PictureOrder {
  count: number;
  output: boolean;
  /** Whether the picture with this order count is still needed for reference. */
  keeps(count: number): boolean;
}

export class PictureOrderCounter {
  /** The order count of prevTid0Pic. */
  private previous: number | undefined;
  /** Whether the last IRAP picture began a sequence, so that its RASL pictures are not output. */
  private skipsLeading = false;

  /** Undefined until a coded video sequence begins, at the start and after a loss. */
  next(accessUnit: AccessUnit): PictureOrder | undefined {
    const { references: slice, firstSlice: nal } = accessUnit;
    if (accessUnit.afterLoss || !slice) this.previous = undefined;
    if (!slice) return undefined;
    const maxLsb = slice.maxPocLsb;
    const lsbOf = (count: number): number => ((count % maxLsb) + maxLsb) % maxLsb;
    let count = slice.pocLsb;
    if (accessUnit.irap) this.skipsLeading = accessUnit.startsSequence;
    if (!accessUnit.startsSequence) {
      if (this.previous === undefined) return undefined;
      const step = lsbOf(slice.pocLsb - this.previous);
      count = this.previous + (step > maxLsb / 2 ? step - maxLsb : step);
    }

    const subLayerNonReference = nal.type <= 14 && nal.type % 2 === 0;
    if (nal.temporalId === 0 && !isLeading(accessUnit.picture) && !subLayerNonReference) this.previous = count;
    return {
      count,
      output: slice.output && !(accessUnit.picture === 'RASL' && this.skipsLeading),
      keeps: (other) =>
        !accessUnit.startsSequence &&
        (slice.shortTerm.includes(other - count) || slice.longTermPocLsbs.includes(lsbOf(other))),
    };
  }
}
