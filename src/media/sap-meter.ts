/** ISO/IEC 14496-12 Annex I: the types of stream access point (SAP) that segments or subsegments start with. */

import type { AccessUnit } from '../video/access-unit.ts';
import { isLeading } from '../video/codec.ts';

export class SapMeter {
  /** The highest so far; 0 once one has started with none. */
  type = 1;
  /** Whether only leading pictures have followed the latest start. They decide its type. */
  isLeading = false;

  /** Takes each access unit, and whether one `starts` with it. Of an encrypted one, only its flags can tell. */
  add(accessUnit: AccessUnit, starts: boolean, encrypted: boolean): void {
    const { picture, irap, intra, containerRap } = accessUnit;
    const leads = isLeading(picture);
    this.isLeading = starts || (this.isLeading && leads);
    if (this.type === 0) return;
    if (starts && !irap) this.type = intra || (encrypted && containerRap) ? 3 : 0;
    else if (this.isLeading && leads) this.type = Math.max(this.type, picture === 'RASL' ? 3 : 2);
  }
}
