/** Judges the access units of one HEVC PID: their delimiters, parameter sets and timestamps. */
import type { Findings } from '../../rules/findings.ts';
import { type AccessUnitFacts, accessUnitRules, dayPictureRules, syntaxRules } from '../../rules/h222/carriage.ts';
import { streamTypeRules } from '../../rules/h222/programs.ts';
import type { Pcr } from '../../ts/clock.ts';
import { valueIn } from '../../ts/descriptors/descriptor.ts';
import { hevcVideoDescriptor } from '../../ts/descriptors/hevc-video.ts';
import { type PmtStream, STREAM_TYPE } from '../../ts/pmt.ts';
import { TIMESTAMP_HZ, TIMESTAMP_WRAP, ticksAhead, Unwrapper } from '../../ts/timestamps.ts';
import type { TimedPicture, VideoListener, VideoStream } from '../../ts/video-stream.ts';
import { PictureOrderCounter } from '../../video/hevc/picture-order.ts';

const HOUR = 3600 * TIMESTAMP_HZ;
/** Pictures are compared with this many before them, which is more than can be reordered. */
const ORDER_WINDOW = 16;

type HrdFacts = Pick<AccessUnitFacts, 'removal' | 'outputDelay'>;
const NO_HRD_FACTS: HrdFacts = {};

export class AccessUnitJudge implements VideoListener {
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

  clock({ value, step }: Pcr): void {
    if (step === undefined) this.forgetTimes();
    this.clockValue = value;
    if (this.farAhead) this.judgeLead(this.farAhead.pts, this.farAhead.offset);
    this.farAhead = undefined;
  }

  problem(problem: string, offset: number): void {
    this.findings.judge(syntaxRules, { pid: this.stream.pid, problem }, { offset, pid: this.stream.pid });
  }

  begin(picture: TimedPicture): void {
    const { pid, type } = this.stream;
    const { pts, dts, afterLoss } = picture;
    const at = { offset: picture.first.start, pid };
    if (afterLoss) this.forgetTimes();
    this.decodable = (picture.irap && !picture.partial) || (this.decodable && !afterLoss);
    const { decodable, previousDts } = this;
    this.previousDts = dts ?? previousDts;
    const isBase = type === STREAM_TYPE.hevc;
    const outOfOrderWith = isBase ? this.outOfOrderWith(picture) : undefined;
    const { removal, outputDelay } = isBase ? this.hrdFacts(picture) : NO_HRD_FACTS;
    this.findings.judge(
      accessUnitRules,
      { pid, picture, decodable, previousDts, outOfOrderWith, removal, outputDelay },
      at,
    );
    if (picture.temporalId === 0) this.findings.judge(streamTypeRules, { pid, type, holds: 'TemporalId 0' }, at);
    if (picture.irap) this.findings.judge(syntaxRules, { pid }, at);
    if (pts === undefined || this.clockValue === undefined) return;
    if (this.hoursAhead(pts) > 24) this.farAhead ??= { pts, offset: at.offset };
    else if (picture.irap) this.judgeLead(pts, at.offset);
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

  private judgeLead(pts: number, offset: number): void {
    const { pid } = this.stream;
    const stated = valueIn(this.entry()?.descriptors ?? [], hevcVideoDescriptor);
    if (stated)
      this.findings.judge(
        dayPictureRules,
        { pid, hoursAhead: this.hoursAhead(pts), announced: stated.picture24HourPresent },
        { offset, pid },
      );
  }

  /** The PTS of an earlier picture whose order with this one is not that of their picture order counts. */
  private outOfOrderWith(picture: TimedPicture): number | undefined {
    const order = this.counter.next(picture);
    const { pts } = picture;
    if (picture.startsSequence || !order) this.recent = [];
    if (!order?.output || pts === undefined) return undefined;
    const { count } = order;
    const time = this.presentation.next(pts) as number;
    const other = this.recent.find((earlier) => Math.sign(count - earlier.count) !== Math.sign(time - earlier.time));
    if (this.recent.push({ count, pts, time }) > ORDER_WINDOW) this.recent.shift();
    return other?.pts;
  }

  /** H.265 C.2.3 and C.3.3. The delays of a stream that lacks upper sub-layers are still those of the whole. */
  private hrdFacts({ sei, format, dts, startsSequence }: TimedPicture): HrdFacts {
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
