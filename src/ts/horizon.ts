/** The hold limits, as an offset before which nothing may be waited for any longer. */
import { Queue } from '../bits/queue.ts';
import type { Limits } from '../limits.ts';
import type { Clocks } from './clock.ts';
import type { DemuxListener } from './demuxer.ts';

/** The limit in seconds is kept to within this share of it. */
const STEPS = 50;

/** It must come ahead of its users among the listeners. */
export class Horizon implements DemuxListener {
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
