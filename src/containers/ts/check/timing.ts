/** Checks the timestamps of one HEVC stream, re-assembled with its temporal subsets. */

import type { Findings } from '../../../pass/findings.ts';
import { PictureOrderCounter } from '../../../video/hevc/picture-order.ts';
import type { TimedAccessUnit } from '../demux/video-stream.ts';
import type { ReassembledUnit, ReassemblyListener } from '../layers/reassembly.ts';
import { TIMESTAMP_HZ, ticksAhead, Unwrapper } from '../pes/timestamps.ts';
import type { TimingFacts } from '../rules/facts.ts';

/** How many earlier pictures each PTS is compared with, which is more than a DPB can reorder. */
const ORDER_WINDOW = 16;

type HrdFacts = Pick<TimingFacts, 'removal' | 'outputDelay'>;
const NO_HRD_FACTS: HrdFacts = {};

export class TimingChecker implements ReassemblyListener {
  private readonly findings: Findings;
  private readonly counter = new PictureOrderCounter();
  private readonly presentation = new Unwrapper();
  private decodable = false;
  private timeBase = 0;
  private previousDts: number | undefined;
  private recent: { count: number; pts: number; time: number }[] = [];
  /** The DTS of the latest picture with a buffering period. */
  private periodDts: number | undefined;

  constructor(findings: Findings) {
    this.findings = findings;
  }

  accessUnit({ pid, accessUnit }: ReassembledUnit): void {
    const { dts, afterLoss, timeBase } = accessUnit;
    if (afterLoss || timeBase !== this.timeBase) this.forgetTimes();
    this.timeBase = timeBase;
    this.decodable = (accessUnit.irap && !accessUnit.partial) || (this.decodable && !afterLoss);
    const { decodable, previousDts } = this;
    this.previousDts = dts ?? previousDts;
    const outOfOrderWith = this.outOfOrderWith(accessUnit);
    const { removal, outputDelay } = this.hrdFacts(accessUnit);
    this.findings.check(
      'tsTiming',
      { pid, accessUnit, decodable, previousDts, outOfOrderWith, removal, outputDelay },
      { offset: accessUnit.first.start, pid },
    );
  }

  private forgetTimes(): void {
    this.previousDts = undefined;
    this.periodDts = undefined;
    this.recent = [];
  }

  /** The PTS of an earlier picture whose PTS order and POC order, relative to this picture, disagree. */
  private outOfOrderWith(accessUnit: TimedAccessUnit): number | undefined {
    const order = this.counter.next(accessUnit);
    const { pts } = accessUnit;
    if (accessUnit.startsSequence || !order) this.recent = [];
    if (!order?.output || pts === undefined) return undefined;
    const { count } = order;
    const time = this.presentation.next(pts) as number;
    const { recent } = this;
    let other = 0;
    while (other < recent.length && Math.sign(count - recent[other].count) === Math.sign(time - recent[other].time))
      other++;
    const otherPts = other < recent.length ? recent[other].pts : undefined;
    if (recent.push({ count, pts, time }) > ORDER_WINDOW) recent.shift();
    return otherPts;
  }

  /** H.265 C.2.3 and C.3.3: the CPB removal and DPB output delays. Dropping upper sub-layers does not change them. */
  private hrdFacts({ sei, format, dts, startsSequence }: TimedAccessUnit): HrdFacts {
    const timing = format?.sps.vui?.timing;
    const { cpbRemovalDelay, dpbOutputDelay } = sei.pictureTiming ?? {};
    const { periodDts } = this;
    if (sei.bufferingPeriod) this.periodDts = dts;
    if (!timing || dts === undefined || cpbRemovalDelay === undefined || dpbOutputDelay === undefined)
      return NO_HRD_FACTS;
    const tick = (timing.numUnitsInTick * TIMESTAMP_HZ) / timing.timeScale;
    // A new sequence may have been spliced on, and the delay is coded modulo a length that may be short.
    const wrap = 2 ** (format.sps.codec === 'hevc' ? (format.sps.vui?.hrd?.auCpbRemovalDelayLength ?? 32) : 32) * tick;
    const stamped = periodDts === undefined || startsSequence ? undefined : ticksAhead(dts, periodDts);
    const coded = cpbRemovalDelay * tick;
    const removal =
      stamped === undefined
        ? undefined
        : { stamped, coded: coded + wrap * Math.max(0, Math.round((stamped - coded) / wrap)) };
    return { removal, outputDelay: dpbOutputDelay * tick };
  }
}
