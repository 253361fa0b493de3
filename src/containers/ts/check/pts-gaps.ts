/** H.222.0 2.7.4: measures the time from each coded PTS of a stream to the next, in presentation order. */

import type { Findings } from '../../../pass/findings.ts';
import { vuiFrameRate } from '../../../video/format.ts';
import { MAX_PICTURE_RATE } from '../../../video/levels.ts';
import type { TimedAccessUnit } from '../demux/video-stream.ts';
import type { ReassembledUnit, ReassemblyListener } from '../layers/reassembly.ts';
import { TIMESTAMP_HZ, ticksAhead, Unwrapper } from '../pes/timestamps.ts';

/** More pictures than this are never reordered. */
const MAX_REORDERED = 32;

interface Stamp {
  time: number;
  pid: number;
  accessUnit: TimedAccessUnit;
}

export class PtsGapChecker implements ReassemblyListener {
  private readonly findings: Findings;
  private readonly times = new Unwrapper();
  /** `reordered` holds, by PTS, the pictures that a later one may still precede. `shown` is the last to leave it. */
  private reordered: Stamp[] = [];
  private shown: Stamp | undefined;
  /** The pictures since the latest PTS: a lower bound on their duration, and the place of the first. */
  private untimed: { seconds: number; pid: number; offset: number } | undefined;

  constructor(findings: Findings) {
    this.findings = findings;
  }

  accessUnit({ pid, accessUnit, followsOn }: ReassembledUnit): void {
    if (!followsOn) this.close();
    const { pts, dts, format, first } = accessUnit;
    if (pts === undefined || dts === undefined) {
      this.untimed ??= { seconds: 0, pid, offset: first.start };
      this.untimed.seconds += 1 / ((format && vuiFrameRate(format.sps)) || MAX_PICTURE_RATE);
      return;
    }
    const { reordered } = this;
    if (!this.shown && reordered.length === 0) this.checkUntimed();
    this.untimed = undefined;
    // Ahead of an IRAP picture, a recording may lack pictures that are shown between those that it has.
    if (!this.shown && reordered.length === 0 && !accessUnit.irap) return;
    const time = this.times.next(pts) as number;
    let at = reordered.length;
    for (; at > 0 && reordered[at - 1].time > time; at--) reordered[at] = reordered[at - 1];
    reordered[at] = { time, pid, accessUnit };
    const decodeTime = time - ticksAhead(pts, dts);
    while (reordered.length > MAX_REORDERED || reordered[0]?.time <= decodeTime) this.show(reordered.shift() as Stamp);
  }

  /** Pictures still in `reordered` are not checked, since pictures between them may be missing. */
  close(): void {
    this.checkUntimed();
    this.untimed = undefined;
    this.reordered = [];
    this.shown = undefined;
  }

  private show(stamp: Stamp): void {
    const { shown } = this;
    if (shown && stamp.time < shown.time) return;
    this.shown = stamp;
    if (!shown) return;
    const { pid, accessUnit, time } = stamp;
    const still = shown.accessUnit.still !== false || accessUnit.still !== false;
    const seconds = (time - shown.time) / TIMESTAMP_HZ;
    this.findings.check('ptsGap', { pid, seconds, still }, { offset: accessUnit.first.start, pid });
  }

  /** Pictures without a PTS at either end of the stream lie in a gap that is at least as long as they last. */
  private checkUntimed(): void {
    if (!this.untimed) return;
    const { seconds, pid, offset } = this.untimed;
    this.findings.check('ptsGap', { pid, seconds, still: false }, { offset, pid });
  }
}
