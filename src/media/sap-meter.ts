/** ISO/IEC 14496-12 Annex I: the types of stream access point (SAP) that segments or subsegments start with. */

import type { AccessUnit } from '../video/access-unit.ts';
import { isLeading } from '../video/codec.ts';

export class SapMeter {
  /** The highest SAP type so far; 0 once a segment has started with no SAP. */
  type = 1;
  /** Whether only leading pictures have followed the latest start. They decide its type. */
  isLeading = false;

  /** `starts` marks the first access unit of a segment. If that is encrypted, the container's sync flag is trusted. */
  add(accessUnit: AccessUnit, starts: boolean, encrypted: boolean): void {
    const { picture, irap, intra, containerRap } = accessUnit;
    const leads = isLeading(picture);
    this.isLeading = starts || (this.isLeading && leads);
    if (this.type === 0) return;
    if (starts && !irap) this.type = intra || (encrypted && containerRap) ? 3 : 0;
    else if (this.isLeading && leads) this.type = Math.max(this.type, picture === 'RASL' ? 3 : 2);
  }
}
