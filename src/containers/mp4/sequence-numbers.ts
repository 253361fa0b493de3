/** Counts fragments, to give the sequence_number that each mfhd should have. */

import type { Facts } from '../../rules/rule.ts';
import type { Fragment } from './read/fragment.ts';

export class SequenceNumbers {
  private wanted: number | undefined;

  /** With `keepsNumbering` the first fragment may have any number; otherwise it should have 1. */
  constructor(keepsNumbering = false) {
    this.wanted = keepsNumbering ? undefined : 1;
  }

  next({ sequenceNumber }: Fragment): Facts['fragment'] {
    const wanted = this.wanted ?? sequenceNumber;
    this.wanted = (wanted + 1) % 2 ** 32;
    return { sequenceNumber, wanted };
  }

  /** Fragments are missing, so the next may have any number. */
  interrupt(): void {
    this.wanted = undefined;
  }
}
