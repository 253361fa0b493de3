/** Whether a stream is padded to a constant rate, so that growth must go into its null packets. */
import type { Pcr } from '../clock.ts';
import type { Demuxer, DemuxListener } from '../demuxer.ts';

/** How far into the stream a first null packet is looked for. */
const LOOK_SECONDS = 1;
const LOOK_BYTES = 16 << 20;

export class Padding implements DemuxListener {
  private readonly demuxer: Demuxer;
  private verdict: boolean | undefined;
  private previous: Pcr | undefined;
  private readonly rates: number[] = [];

  constructor(demuxer: Demuxer) {
    this.demuxer = demuxer;
  }

  /** Undefined while it is too soon to tell. The answer for an offset never changes once it is given. */
  at(offset: number): boolean | undefined {
    const { firstNull } = this.demuxer;
    if (this.verdict === undefined) return firstNull === Number.POSITIVE_INFINITY ? undefined : true;
    return this.verdict || firstNull <= offset;
  }

  clock(pcr: Pcr): void {
    if (this.verdict !== undefined || (this.previous && this.previous.pid !== pcr.pid)) return;
    if (this.previous && pcr.step) this.rates.push((pcr.offset - this.previous.offset) / pcr.step);
    this.previous = pcr;
  }

  tick(offset: number): void {
    if (this.verdict === undefined && (this.demuxer.clocks.elapsed > LOOK_SECONDS || offset > LOOK_BYTES))
      this.decide(false);
  }

  end(): void {
    this.decide(true);
  }

  /** A stream may run full for a while; its PCRs then show the constant rate. */
  private decide(ended: boolean): void {
    const { rates } = this;
    const constant = !ended && rates.length > 4 && rates.every((rate) => Math.abs(rate - rates[0]) < rates[0] / 1000);
    this.verdict ??= constant || this.demuxer.firstNull !== Number.POSITIVE_INFINITY;
  }
}
