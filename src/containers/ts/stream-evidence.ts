/**
 * Follows what the pictures of a PID show that bears on the edits to its SPS: whether they are evenly spaced, and whether
 * they are frame-packed. An SPS goes out ahead of its coded video sequence, whose later pictures may prove an edit false.
 */

import type { ContainerFacts } from '../../pass/parameter-set-fixer.ts';
import { ParameterSetFixer } from '../../pass/parameter-set-fixer.ts';
import { disproof } from '../../pass/survey.ts';
import type { Target } from '../../pass/target.ts';
import type { RuleFix } from '../../rules/rule-set.ts';
import type { Codec } from '../../video/codec.ts';
import type { VideoFormat } from '../../video/format.ts';
import { FrameRateMeter } from '../../video/frame-rate.ts';
import { setsOf } from '../../video/in-band-sets.ts';
import type { TimedAccessUnit, VideoStream } from './demux/video-stream.ts';
import { TIMESTAMP_HZ, Unwrapper } from './pes/timestamps.ts';

export class StreamEvidence {
  /** What the pictures have shown so far. The object is replaced on each change. */
  facts: ContainerFacts;
  /** The fixer in force. It is replaced only at the start of a coded video sequence, where an SPS may change. */
  parameterSets: ParameterSetFixer;
  /** The fixer that takes all of `facts` into account, and comes into force at the next coded video sequence. */
  wiser: ParameterSetFixer;
  /** The first edit that a picture has proved false. */
  disproved: RuleFix<unknown> | undefined;
  private readonly open: () => ParameterSetFixer;
  private readonly meter = new FrameRateMeter<undefined>(TIMESTAMP_HZ);
  private readonly times = new Unwrapper();
  private timeBase = 0;
  private format: VideoFormat | undefined;

  /** `known` is what a survey has seen of the whole stream. */
  constructor(codec: Codec, target: Target, known: ContainerFacts = {}) {
    this.facts = known;
    this.open = () => new ParameterSetFixer(codec, [target.requests, target.rulesToFix(codec)], this.facts);
    this.parameterSets = this.open();
    this.wiser = this.parameterSets;
  }

  /** A base that `hasSubsets` holds only some of the pictures, so it cannot show that they are evenly spaced. */
  next(accessUnit: TimedAccessUnit, { hasSubsets }: VideoStream): void {
    const { afterLoss, timeBase, dts, irap, startsSequence, format } = accessUnit;
    const { meter, facts } = this;
    if (afterLoss || timeBase !== this.timeBase) meter.end();
    this.timeBase = timeBase;
    meter.add(this.times.next(dts), irap, undefined);
    if (!facts.unevenlySpaced && (meter.varies || hasSubsets)) this.learn({ unevenlySpaced: true }, false);
    if (!facts.hasFramePacking && format?.framePacking) this.learn({ hasFramePacking: true }, startsSequence);
    if (startsSequence) this.parameterSets = this.wiser;
    if (!accessUnit.partial && (this.format || setsOf(accessUnit).length > 0)) this.format = format;
  }

  /** Adds facts. Those seen at the start of a new coded video sequence disprove no edit to the previous SPS. */
  private learn(more: ContainerFacts, isOfNewSequence: boolean): void {
    this.facts = { ...this.facts, ...more };
    this.wiser = this.open();
    if (!this.format) this.parameterSets = this.wiser;
    else if (!isOfNewSequence) this.disproved ??= this.parameterSets.editLeftOutBy(this.wiser, this.format);
  }
}

/** The refusal for a disproved SPS edit. It offers --ignore too, since a playlist's segments are read only once. */
export function disproofOfSps(pid: number, { rule, change }: RuleFix<unknown>): string {
  return disproof(
    `PID ${pid}`,
    change,
    `give the stream as one file, which can be read twice, or add --ignore ${rule}`,
  );
}
