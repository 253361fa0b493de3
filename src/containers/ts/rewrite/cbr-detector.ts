/** Tells whether a stream has a constant bit rate (CBR), so that what is added must take the place of null packets. */

import type { Demuxer, DemuxListener } from '../demux/demuxer.ts';
import type { Pcr } from '../packet/clock.ts';

/** How far into the stream a first null packet is looked for. */
const DETECT_SECONDS = 1;
const DETECT_BYTES = 16 << 20;

export class CbrDetector implements DemuxListener {
  private readonly demuxer: Demuxer;
  private isCbr: boolean | undefined;
  private previous: Pcr | undefined;
  private readonly rates: number[] = [];

  constructor(demuxer: Demuxer) {
    this.demuxer = demuxer;
  }

  /** Whether the stream counts as CBR at `offset`, or undefined if it is too soon to tell. An answer never changes. */
  isCbrAt(offset: number): boolean | undefined {
    const { firstNull } = this.demuxer;
    if (this.isCbr === undefined) return firstNull === Number.POSITIVE_INFINITY ? undefined : true;
    return this.isCbr || firstNull <= offset;
  }

  /** Whether the first PCRs show a constant rate. Null packets alone do not prove one. */
  get isSteady(): boolean {
    const { rates } = this;
    return rates.length > 4 && rates.every((rate) => Math.abs(rate - rates[0]) < rates[0] / 1000);
  }

  clock(pcr: Pcr): void {
    if (this.isCbr !== undefined || (this.previous && this.previous.pid !== pcr.pid)) return;
    if (this.previous && pcr.sincePrevious) this.rates.push((pcr.offset - this.previous.offset) / pcr.sincePrevious);
    this.previous = pcr;
  }

  tick(offset: number): void {
    if (this.isCbr === undefined && (this.demuxer.clocks.elapsed > DETECT_SECONDS || offset > DETECT_BYTES))
      this.decide(false);
  }

  end(): void {
    this.decide(true);
  }

  /** A CBR stream may have no null packet for a while; the spacing of its PCRs then shows the constant rate. */
  private decide(ended: boolean): void {
    this.isCbr ??= (!ended && this.isSteady) || this.demuxer.firstNull !== Number.POSITIVE_INFINITY;
  }
}
