/** H.265 C.3: the decoded picture buffer, run by decode and presentation times. */

import type { AccessUnit } from '../../../video/access-unit.ts';
import { PictureOrderCounter } from '../../../video/hevc/picture-order.ts';

export class PictureBuffer {
  private readonly counter = new PictureOrderCounter();
  private stored: { count: number; reference: boolean; outputTime: number }[] = [];

  /** Decodes a picture, and returns how many the buffer then holds; 0 while that cannot be told. */
  decode(accessUnit: AccessUnit, decodeTime: number, outputTime: number): number {
    const order = this.counter.next(accessUnit);
    if (!order) {
      this.stored = [];
      return 0;
    }
    for (const other of this.stored) other.reference &&= order.keeps(other.count);
    this.stored = this.stored
      .filter((other) => other.reference || other.outputTime > decodeTime + 1e-6)
      .slice(-MAX_STORED);
    return this.stored.push({
      count: order.count,
      reference: true,
      outputTime: order.output ? outputTime : decodeTime,
    });
  }
}

/** Far more than any level allows; an overflow is not followed further. */
const MAX_STORED = 255;
