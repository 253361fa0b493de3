/** Checks the access units of one HEVC PID: their AUDs, parameter sets and timestamps. */

import type { TimingFacts } from '../../rules/ts/facts.ts';
import type { Findings } from '../../targets/findings.ts';
import type { TimedAccessUnit, VideoListener, VideoStream } from '../../ts/demux/video-stream.ts';
import { valueIn } from '../../ts/descriptors/descriptor.ts';
import { hevcVideoDescriptor } from '../../ts/descriptors/hevc-video.ts';
import type { Pcr } from '../../ts/packet/clock.ts';
import { TIMESTAMP_HZ, TIMESTAMP_WRAP, ticksAhead, Unwrapper } from '../../ts/pes/timestamps.ts';
import { type PmtStream, STREAM_TYPE } from '../../ts/psi/pmt.ts';
import { PictureOrderCounter } from '../../video/hevc/picture-order.ts';

const HOUR = 3600 * TIMESTAMP_HZ;
/** Pictures are compared with this many before them, which is more than can be reordered. */
const ORDER_WINDOW = 16;

type HrdFacts = Pick<TimingFacts, 'removal' | 'outputDelay'>;
const NO_HRD_FACTS: HrdFacts = {};

export class AccessUnitChecker implements VideoListener {
  private readonly stream: VideoStream;
  private readonly findings: Findings;
  private readonly entry: () => PmtStream | undefined;
  private readonly counter = new PictureOrderCounter();
  private decodable = false;
  private previousDts: number | undefined;
  private recent: { count: number; pts: number; time: number }[] = [];
  private readonly presentation = new Unwrapper();
  /** The DTS of the latest picture with a buffering period. */
  private periodDts: number | undefined;
  private clockValue: number | undefined;
  /** The least lead of a picture that has to be weighed against the next PCR too, in case the time base is changing. */
  private farAhead: { pts: number; offset: number } | undefined;

  constructor(stream: VideoStream, findings: Findings, entry: () => PmtStream | undefined) {
    this.stream = stream;
    this.findings = findings;
    this.entry = entry;
  }

  clock({ value, sincePrevious }: Pcr): void {
    if (sincePrevious === undefined) this.forgetTimes();
    this.clockValue = value;
    if (this.farAhead) this.checkLead(this.farAhead.pts, this.farAhead.offset);
    this.farAhead = undefined;
  }

  problem(problem: string, offset: number): void {
    this.findings.check('tsSyntax', { pid: this.stream.pid, problem }, { offset, pid: this.stream.pid });
  }

  begin(accessUnit: TimedAccessUnit): void {
    const { pid, type } = this.stream;
    const { pts, dts, afterLoss } = accessUnit;
    const at = { offset: accessUnit.first.start, pid };
    if (afterLoss) this.forgetTimes();
    this.decodable = (accessUnit.irap && !accessUnit.partial) || (this.decodable && !afterLoss);
    const { decodable, previousDts } = this;
    this.previousDts = dts ?? previousDts;
    const isBase = type === STREAM_TYPE.hevc;
    const outOfOrderWith = isBase ? this.outOfOrderWith(accessUnit) : undefined;
    const { removal, outputDelay } = isBase ? this.hrdFacts(accessUnit) : NO_HRD_FACTS;
    this.findings.check('tsAccessUnit', { pid, accessUnit }, at);
    this.findings.check(
      'tsTiming',
      { pid, accessUnit, decodable, previousDts, outOfOrderWith, removal, outputDelay },
      at,
    );
    if (accessUnit.temporalId === 0) this.findings.check('streamType', { pid, type, holds: 'TemporalId 0' }, at);
    if (accessUnit.irap) this.findings.check('tsSyntax', { pid }, at);
    if (pts === undefined || this.clockValue === undefined) return;
    if (this.hoursAhead(pts) > 24) this.farAhead ??= { pts, offset: at.offset };
    else if (accessUnit.irap) this.checkLead(pts, at.offset);
  }

  private forgetTimes(): void {
    this.previousDts = undefined;
    this.periodDts = undefined;
    this.recent = [];
  }

  /** The clock wraps after 26.5 hours, so a time up to an hour behind it counts as late rather than as far ahead. */
  private hoursAhead(pts: number): number {
    return (((pts - (this.clockValue ?? pts) + HOUR + TIMESTAMP_WRAP) % TIMESTAMP_WRAP) - HOUR) / HOUR;
  }

  private checkLead(pts: number, offset: number): void {
    const { pid } = this.stream;
    const stated = valueIn(this.entry()?.descriptors ?? [], hevcVideoDescriptor);
    if (stated)
      this.findings.check(
        'presentationLead',
        { pid, hoursAhead: this.hoursAhead(pts), announced: stated.picture24HourPresent },
        { offset, pid },
      );
  }

  /** The PTS of an earlier picture whose order with this one is not that of their picture order counts. */
  private outOfOrderWith(accessUnit: TimedAccessUnit): number | undefined {
    const order = this.counter.next(accessUnit);
    const { pts } = accessUnit;
    if (accessUnit.startsSequence || !order) this.recent = [];
    if (!order?.output || pts === undefined) return undefined;
    const { count } = order;
    const time = this.presentation.next(pts) as number;
    const other = this.recent.find((earlier) => Math.sign(count - earlier.count) !== Math.sign(time - earlier.time));
    if (this.recent.push({ count, pts, time }) > ORDER_WINDOW) this.recent.shift();
    return other?.pts;
  }

  /** H.265 C.2.3 and C.3.3. The delays of a stream that lacks upper sub-layers are still those of the whole. */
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
