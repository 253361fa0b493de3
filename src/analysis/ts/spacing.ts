/** Follows whether the pictures of a PID are evenly spaced, which decides whether its frame rate can be declared fixed. */

import type { TimedAccessUnit } from '../../ts/demux/video-stream.ts';
import { TIMESTAMP_HZ, Unwrapper } from '../../ts/pes/timestamps.ts';
import { FrameRateMeter } from '../../video/frame-rate.ts';
import type { ContainerFacts } from '../parameter-set-fixer.ts';

export class PictureSpacing {
  /** It changes only as a coded video sequence starts, since the SPS can change only there. */
  facts: ContainerFacts = {};
  private readonly meter = new FrameRateMeter<undefined>(TIMESTAMP_HZ);
  private readonly times = new Unwrapper();

  get varies(): boolean {
    return this.meter.varies;
  }

  next({ afterLoss, dts, irap, startsSequence }: TimedAccessUnit): void {
    if (this.facts.unevenlySpaced) return;
    if (afterLoss) this.meter.end();
    this.meter.add(this.times.next(dts), irap, undefined);
    if (this.meter.varies && startsSequence) this.facts = { unevenlySpaced: true };
  }
}
