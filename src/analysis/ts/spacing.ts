/** Follows whether the pictures of a PID are evenly spaced, which decides whether its frame rate can be declared fixed. */

import type { TimedAccessUnit, VideoStream } from '../../ts/demux/video-stream.ts';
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

  /** A base that `hasSubsets` holds only some of the pictures, so it cannot show that they are evenly spaced. */
  next({ afterLoss, dts, irap, startsSequence }: TimedAccessUnit, { hasSubsets }: VideoStream): void {
    if (this.facts.unevenlySpaced) return;
    if (afterLoss) this.meter.end();
    this.meter.add(this.times.next(dts), irap, undefined);
    if ((this.meter.varies || hasSubsets) && startsSequence) this.facts = { unevenlySpaced: true };
  }
}
