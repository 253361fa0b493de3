/** Turns maxHoldBytes and maxHoldSeconds into one offset: input ahead of it may not be held back any longer. */
import { Queue } from '../../../bits/queue.ts';
import type { Limits } from '../../../limits.ts';
import type { Clocks } from '../packet/clock.ts';
import type { DemuxListener } from './demuxer.ts';

/** The clock is sampled this many times within maxHoldSeconds, which sets the precision of that limit. */
const STEPS = 50;

/** Add it to the demuxer ahead of the listeners that read `offset`, so that they see this tick's value. */
export class HoldLimit implements DemuxListener {
  offset = 0;
  private readonly clocks: Clocks;
  private readonly limits: Limits;
  private readonly history = new Queue<{ elapsed: number; offset: number }>();

  constructor(clocks: Clocks, limits: Limits) {
    this.clocks = clocks;
    this.limits = limits;
  }

  tick(offset: number): void {
    const { history, limits } = this;
    const { elapsed } = this.clocks;
    if (elapsed - (history.last?.elapsed ?? Number.NEGATIVE_INFINITY) >= limits.maxHoldSeconds / STEPS)
      history.push({ elapsed, offset });
    this.offset = Math.max(this.offset, offset - limits.maxHoldBytes);
    for (let first = history.first; first; first = history.first) {
      if (elapsed - first.elapsed <= limits.maxHoldSeconds && first.offset >= this.offset) break;
      this.offset = Math.max(this.offset, first.offset);
      history.shift();
    }
  }
}
