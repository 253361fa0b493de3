/** H.222.0 2.17.2: the transport buffer (TB) of one HEVC stream as the input fills it, from each PCR to the next. */
import { Queue } from '../../../bits/queue.ts';
import type { HevcSps } from '../../../video/hevc/sps.ts';
import type { VideoStream } from '../demux/video-stream.ts';
import type { Pcr } from '../packet/clock.ts';
import type { Framing } from '../packet/framing.ts';
import { PACKET_BYTES } from '../packet/packet.ts';
import { Arrivals, type Interval } from '../tstd/arrivals.ts';
import { TB_BUSY_SECONDS, TB_BYTES, TransportBuffer } from '../tstd/transport-buffer.ts';

/** Rx, the bits a second at which a TB drains: that of the input's PID, and that of each PID that its video goes to. */
export interface LeakRates {
  input: number;
  outputs: ReadonlyMap<number, number>;
}

/** The stream's packets between two PCRs. `tbAt` must be called with rising offsets. */
export class PcrSpan {
  readonly interval: Interval;
  readonly rates: LeakRates;
  /** How many packets the span has, on all PIDs. */
  readonly slots: number;
  /** Whether the input's TB has by now gone too long without being empty. */
  staysBusy = false;
  /** The most that TB has held so far, in bytes. */
  peak = 0;

  /** The offset and the count of each run of packets in a row. */
  private readonly runs: readonly number[];
  private readonly size: number;
  private readonly tb: TransportBuffer;
  private run = 0;
  private taken = 0;

  constructor(interval: Interval, rates: LeakRates, runs: readonly number[], size: number, tb: TransportBuffer) {
    this.interval = interval;
    this.rates = rates;
    this.runs = runs;
    this.size = size;
    this.tb = tb.clone();
    this.slots = (interval.to - interval.from) / size;
  }

  /** Whether packets would still come no faster than `rate` with `more` of them, so that none would wait in a TB. */
  isSlowerThan(rate: number, more = 0): boolean {
    return (this.slots + more) * PACKET_BYTES * 8 <= this.slots * this.interval.packetSeconds * rate;
  }

  /** Whether the input's TB has room to spare when `more` packets of other PIDs share the span's time. */
  hasRoomFor(more: number): boolean {
    const { interval, rates, slots, size } = this;
    if (this.isSlowerThan(rates.input, more)) return true;
    // At worst they all come first, and the stream's packets close up behind them.
    const packetSeconds = (interval.packetSeconds * slots) / (slots + more);
    const arrival = (offset: number): number =>
      interval.start + (more + (offset - interval.from) / size) * packetSeconds;
    const compressed = new PcrSpan({ ...interval, packetSeconds, arrival }, rates, this.runs, size, this.tb);
    compressed.tbAt(interval.to);
    return compressed.peak <= TB_BYTES - PACKET_BYTES / 2;
  }

  /** The input's TB, once it has taken the packets ahead of `offset`. */
  tbAt(offset: number): TransportBuffer {
    const { runs, size, interval, tb } = this;
    for (; this.run < runs.length; this.run += 2, this.taken = 0) {
      const from = runs[this.run] + this.taken * size;
      const left = runs[this.run + 1] - this.taken;
      const count = Math.min(left, Math.ceil((offset - from) / size));
      if (count <= 0) break;
      tb.add(interval.arrival(from), interval.packetSeconds, this.rates.input, count);
      this.peak = Math.max(this.peak, tb.fullness);
      this.staysBusy ||= tb.busySeconds > TB_BUSY_SECONDS;
      this.taken += count;
      if (count < left) break;
    }
    return tb;
  }
}

/** How far to wait for the next PCR. PCRs are at most 0.1 s apart (2.7.2), which this covers up to 335 Mbit/s. */
const MAX_SPAN_BYTES = 4 << 20;

export class InputTb {
  readonly stream: VideoStream;
  private readonly size: number;
  private readonly arrivals: Arrivals;
  private readonly ratesOf: (sps: HevcSps) => LeakRates | undefined;
  private readonly spans = new Queue<PcrSpan>();
  private tb = new TransportBuffer();
  private staysBusy = false;
  private following = true;
  /** The PCR that began the span that is being read, with the packets since and the rates at its start. */
  private open: { pcr: Pcr; runs: number[]; rates?: LeakRates } | undefined;

  constructor(stream: VideoStream, framing: Framing, ratesOf: (sps: HevcSps) => LeakRates | undefined) {
    this.stream = stream;
    this.size = framing.size;
    this.arrivals = new Arrivals(framing);
    this.ratesOf = ratesOf;
    stream.packetListeners.push((last, count) => this.open?.runs.push(last - (count - 1) * framing.size, count));
  }

  /**
   * The span that holds `offset`. Undefined until its second PCR has been read. Null where there is nothing to keep:
   * the packets have no time, the SPS is unknown, or the input has overflowed its TB by itself.
   */
  spanAt(offset: number): PcrSpan | null | undefined {
    this.forget(offset);
    const { first } = this.spans;
    if (first) return first.interval.from <= offset ? first : null;
    return this.open && this.open.pcr.offset <= offset ? undefined : null;
  }

  /** Like `spanAt`, but forgets nothing: for a planner, which works ahead of the multiplexer. */
  peek(offset: number): PcrSpan | undefined {
    for (let i = this.spans.length - 1; i >= 0; i--) {
      const span = this.spans.at(i) as PcrSpan;
      if (span.interval.from <= offset) return offset < span.interval.to ? span : undefined;
    }
    return undefined;
  }

  /** Whether the stream has ended or overflowed its TB, and all its spans have been passed. */
  get isOver(): boolean {
    return !this.following && this.spans.length === 0;
  }

  /** Drops the spans that end by `offset`. */
  forget(offset: number): void {
    while (this.spans.first && this.spans.first.interval.to <= offset) this.spans.shift();
  }

  clock(pcr: Pcr): void {
    if (!this.following || pcr.pid !== this.stream.pcrPid) return;
    const { open } = this;
    const interval = this.arrivals.next(pcr);
    const sps = this.stream.accessUnits.format?.sps as HevcSps | undefined;
    const rates = sps && this.ratesOf(sps);
    this.open = { pcr, runs: [], rates };
    if (open && interval && rates) this.close(interval, open.runs, atSplice(open.rates ?? rates, rates));
  }

  /** Gives up waiting for the next PCR if the last lies before `overdue`, or too far behind `offset`. */
  tick(offset: number, overdue: number): void {
    if (this.open && this.open.pcr.offset < Math.max(overdue, offset - MAX_SPAN_BYTES)) this.open = undefined;
  }

  /** The last packets of the stream are taken to come at the rate of those before them. */
  end(): void {
    const pcr = this.open?.pcr;
    const offset = this.stream.lastPacket + this.size;
    if (pcr && offset > pcr.offset) this.clock({ ...pcr, offset, sincePrevious: undefined });
    this.stop();
  }

  private stop(): void {
    this.following = false;
    this.open = undefined;
  }

  private close(interval: Interval, runs: number[], rates: LeakRates): void {
    const span = new PcrSpan(interval, rates, runs, this.size, this.tb);
    if (!span.isSlowerThan(rates.input) || !this.tb.isEmptyAt(interval.start)) {
      const whole = new PcrSpan(interval, rates, runs, this.size, this.tb);
      this.tb = whole.tbAt(interval.to);
      this.staysBusy ||= whole.staysBusy;
      if (whole.peak > TB_BYTES + 1e-3) {
        this.stop();
        return;
      }
    }
    span.staysBusy = this.staysBusy;
    this.spans.push(span);
  }
}

/** If the level changes within a span, the input gets the higher leak rate and the output the lower. */
function atSplice(before: LeakRates, after: LeakRates): LeakRates {
  if (before === after) return after;
  const outputs = [...after.outputs].map(
    ([pid, rate]) => [pid, Math.min(rate, before.outputs.get(pid) ?? rate)] as const,
  );
  return { input: Math.max(before.input, after.input), outputs: new Map(outputs) };
}
