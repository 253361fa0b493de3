/** H.222.0 2.4.2.2: when each byte arrives, by interpolation between the PCRs of its program. */
import { Queue } from '../../../bits/queue.ts';
import type { Pcr } from '../packet/clock.ts';
import type { Framing } from '../packet/framing.ts';
import { TIMESTAMP_HZ, ticksAhead } from '../pes/timestamps.ts';

/** The packets from one PCR up to the next. Times are seconds, and run on across discontinuities. */
export interface Interval {
  from: number;
  to: number;
  /** When the packet at `from` begins to arrive, and how long each packet takes. */
  start: number;
  packetSeconds: number;
  /** When the packet at an offset begins to arrive. */
  arrival(offset: number): number;
  /** The time that a PTS or DTS sent within the interval stands for. */
  timeOf(timestamp: number): number;
}

/** A PCR is the time of the byte that ends its base. */
const PCR_SHARE_OF_PACKET = 10 / 188;

export class Arrivals {
  private readonly size: number;
  private previous: { pcr: Pcr; time: number } | undefined;
  private packetSeconds: number | undefined;

  constructor({ size }: Framing) {
    this.size = size;
  }

  /** Returns the interval that this PCR ends. Ahead of a new time base, the rate before it goes on. */
  next(pcr: Pcr): Interval | undefined {
    const { previous, size } = this;
    const packets = previous ? (pcr.offset - previous.pcr.offset) / size : 0;
    if (pcr.sincePrevious !== undefined && previous) this.packetSeconds = pcr.sincePrevious / packets;
    const { packetSeconds } = this;
    this.previous = { pcr, time: (previous?.time ?? 0) + packets * (packetSeconds ?? 0) };
    if (!previous || packetSeconds === undefined) return undefined;
    const from = previous.pcr.offset;
    const start = previous.time - packetSeconds * PCR_SHARE_OF_PACKET;
    return {
      from,
      to: pcr.offset,
      start,
      packetSeconds,
      arrival: (offset) => start + ((offset - from) / size) * packetSeconds,
      timeOf: (timestamp) => previous.time + ticksAhead(timestamp, previous.pcr.value) / TIMESTAMP_HZ,
    };
  }
}

/** The intervals that packets not yet fed to the T-STD may lie in. */
export class Intervals extends Queue<Interval> {
  /** The interval of a packet: undefined if it has not ended yet, and null if the packet's time is unknown. */
  holding(offset: number): Interval | null | undefined {
    while (this.first && this.first.to <= offset) this.shift();
    return this.first && (this.first.from <= offset ? this.first : null);
  }
}
