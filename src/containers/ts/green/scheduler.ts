/** H.222.0 2.18.5: gives each green access unit section its packets, so that the buffer model holds. */
import { Queue } from '../../../bits/queue.ts';
import { HevcSignalError } from '../../../errors.ts';
import type { Notifier } from '../../../events.ts';
import type { Pcr } from '../packet/clock.ts';
import { NULL_PID, PACKET_BYTES } from '../packet/packet.ts';
import { type Pmt, videoPids } from '../psi/pmt.ts';
import type { PmtOccurrence } from '../psi/programs.ts';
import { PidPacketizer } from '../rewrite/pid-packetizer.ts';
import type { Planner, Rewriter } from '../rewrite/rewriter.ts';
import { Arrivals, type Interval } from '../tstd/arrivals.ts';
import { TB_BYTES, TransportBuffer } from '../tstd/transport-buffer.ts';
import { DisplayTimes } from './display-times.ts';
import { GREEN_LEAD, GREEN_RATE, type GreenAccessUnit, writeGreenSection } from './section.ts';

/** An access unit, with the words that name it in a message. */
export interface NamedUnit extends GreenAccessUnit {
  name: string;
}

interface GreenPacket {
  bytes: Buffer;
  unit: NamedUnit;
}

/** A place for a packet: a null packet to replace, or a packet to be inserted ahead of. */
interface Slot {
  offset: number;
  time: number;
  seconds: number;
}

/** A section is sent once its picture has been, or this many seconds ahead of its PTS, whichever is sooner. */
const SEND_AHEAD = 1;
/** Seconds ahead of its deadline at which a section is inserted even if the video's TB has no room. */
const WAIT_MARGIN = 0.1;
const PACKET_SECONDS = (PACKET_BYTES * 8) / GREEN_RATE;
/** Room in TB for the rounding of PCRs and for the PCR's place within its packet. */
const TB_MARGIN = 32;

export class GreenScheduler implements Planner {
  private readonly rewriter: Rewriter;
  private readonly units: Iterator<NamedUnit>;
  private readonly pidOf: () => number | undefined;
  private readonly arrivals: Arrivals;
  private readonly displayTimes: DisplayTimes<NamedUnit>;
  private readonly packets = new Queue<GreenPacket>();
  private tb = new TransportBuffer();
  private packetizer: PidPacketizer | undefined;
  private pmt: Pmt | undefined;
  private next: NamedUnit | undefined;
  private latestPts: number | undefined;
  /** The offset of the latest PCR, and the null packets since. */
  private from = Number.POSITIVE_INFINITY;
  private nulls: number[] = [];
  /** Intervals between PCRs that wait until it is known whether the stream is CBR. */
  private readonly intervals = new Queue<{ interval: Interval; nulls: number[]; latestPts?: number }>();

  constructor(rewriter: Rewriter, units: Iterator<NamedUnit>, pidOf: () => number | undefined, notifier: Notifier) {
    this.rewriter = rewriter;
    this.units = units;
    this.pidOf = pidOf;
    this.arrivals = new Arrivals(rewriter.demuxer.framing);
    this.next = units.next().value;
    this.displayTimes = new DisplayTimes((unit, dts) => {
      if (dts === undefined) notifier.warning('green-pts', `no picture has the PTS of ${unit.name}`);
    });
    rewriter.demuxer.onNull = (offset) => {
      if (this.from <= offset && offset - this.from < MAX_INTERVAL_BYTES) this.nulls.push(offset);
    };
  }

  get pendingFrom(): number {
    return this.intervals.first?.interval.from ?? this.from;
  }

  table({ pmt }: PmtOccurrence): void {
    const pid = this.pidOf();
    if (pid === undefined || !pmt.streams.some((stream) => stream.pid === pid)) return;
    if (pmt.pcrPid === NULL_PID) throw refusal(`program ${pmt.programNumber} has no PCR to schedule by`);
    this.pmt = pmt;
    this.packetizer ??= new PidPacketizer(pid, true);
  }

  unitStart(pid: number, bytes: Buffer, from: number, to: number): void {
    if (pid === this.packetizer?.pid) throw refusal(`PID ${pid} is already in use; choose another with --pid`);
    const pts =
      this.pmt && videoPids(this.pmt).includes(pid) ? this.displayTimes.videoPes(bytes.subarray(from, to)) : undefined;
    if (pts !== undefined) this.latestPts = pts;
  }

  clock(pcr: Pcr): void {
    if (pcr.pid !== this.pmt?.pcrPid) return;
    const interval = this.arrivals.next(pcr);
    if (interval) this.intervals.push({ interval, nulls: this.nulls, latestPts: this.latestPts });
    if (pcr.sincePrevious === undefined) this.latestPts = undefined;
    this.from = pcr.offset;
    this.nulls = [];
  }

  tick(): void {
    for (let first = this.intervals.first; first; first = this.intervals.first) {
      const isCbr = this.rewriter.cbr.isCbrAt(first.interval.from);
      if (isCbr === undefined) return;
      this.intervals.shift();
      if (first.interval.from < this.rewriter.holdLimit.offset) continue;
      this.packetizeDue(first.interval, first.latestPts);
      if (this.packets.length > 0) this.fill(first.interval, isCbr ? first.nulls : undefined);
    }
  }

  end(): void {
    this.tick();
    this.displayTimes.end();
    const left = this.packets.first?.unit ?? this.next;
    if (left) throw refusal(`${left.name} cannot be scheduled: the stream's last PCR comes before it can be sent`);
  }

  /** Makes the packets of the sections that are due. */
  private packetizeDue(interval: Interval, latestPts: number | undefined): void {
    const { packetizer } = this;
    const dueBy = Math.max(
      interval.arrival(interval.to) + SEND_AHEAD,
      latestPts === undefined ? 0 : interval.timeOf(latestPts),
    );
    for (let unit = this.next; packetizer && unit && interval.timeOf(unit.pts) <= dueBy; unit = this.next) {
      if (this.packets.length >= MAX_WAITING_PACKETS) return;
      packetizer.mark({ start: true });
      packetizer.append(writeGreenSection(unit));
      packetizer.unitEnded = true;
      while (packetizer.backlog > 0) {
        const bytes = Buffer.allocUnsafe(PACKET_BYTES);
        packetizer.writePacket(bytes);
        this.packets.push({ bytes, unit });
      }
      this.displayTimes.section(unit.pts, unit);
      this.next = this.units.next().value;
    }
  }

  /** Null packets are used if they will do; packets are inserted if there are none, or to meet a deadline. */
  private fill(interval: Interval, nulls: number[] | undefined): void {
    const { packetSeconds } = interval;
    const slots = nulls?.map((offset) => ({ offset, time: interval.arrival(offset), seconds: packetSeconds }));
    const inNulls = slots && this.simulate(slots);
    const replaces = inNulls !== undefined && this.keepsDeadlines(inNulls, interval);
    const plan = replaces ? inNulls : this.pacedInsertions(interval);
    const late = this.lateIn(plan.placed, interval);
    if (late) {
      const ahead = Math.round((interval.timeOf(late.packet.unit.pts) - late.completeAt) * 1000);
      const problem = `it would be complete ${ahead} ms ahead of its time, and the buffer model needs ${GREEN_LEAD * 1000}`;
      throw refusal(
        `${late.packet.unit.name} cannot be scheduled: ${problem}; send less metadata, or raise ffmpeg's -muxdelay`,
      );
    }
    if (nulls && !replaces && plan.placed.length > 0) this.rewriter.multiplexer.onGrowth?.(interval.from);
    this.tb = plan.tb;
    for (const { offset, packet } of plan.placed) {
      this.packets.shift();
      this.rewriter.multiplexer.place(offset, packet.bytes, replaces);
    }
  }

  /** Whether a plan's packets are in time, and those that it leaves could be too, with `margin` seconds to spare. */
  private keepsDeadlines({ placed, tb }: Plan, interval: Interval, margin = 0): boolean {
    const end = interval.arrival(interval.to);
    const from = Math.max(end, tb.emptyAt) + 2 * (end - interval.start) + margin;
    for (let i = placed.length, packet = this.packets.at(i); packet; packet = this.packets.at(++i)) {
      if (from + (i - placed.length + 1) * PACKET_SECONDS > deadline(interval, packet)) return false;
    }
    return !this.lateIn(placed, interval);
  }

  private lateIn(placed: Placed[], interval: Interval): Placed | undefined {
    return placed.find(({ packet, completeAt }) => completeAt > deadline(interval, packet));
  }

  /** Puts the waiting packets in the first slots that TB has room for. */
  private simulate(slots: Slot[]): Plan {
    const plan: Plan = { tb: this.tb, placed: [] };
    for (const slot of slots) this.tryIn(plan, slot);
    return plan;
  }

  private tryIn(plan: Plan, { offset, time, seconds }: Slot): boolean {
    const packet = this.packets.at(plan.placed.length);
    if (!packet) return false;
    const tb = plan.tb.clone();
    tb.add(time, seconds, GREEN_RATE);
    if (tb.fullness > TB_BYTES - TB_MARGIN) return false;
    plan.tb = tb;
    plan.placed.push({ offset, packet, completeAt: tb.emptyAt });
    return true;
  }

  /**
   * An inserted packet raises the rate of the video around it, so it waits, while it can, for room in the video's TB.
   */
  private pacedInsertions(interval: Interval): Plan {
    const { pacer, multiplexer } = this.rewriter;
    const all = this.insertions(interval);
    const room = pacer.roomAt(interval.from, all.placed.length);
    if (room === all.placed.length) return all;
    const some = this.insertions(interval, room);
    if (this.keepsDeadlines(some, interval, WAIT_MARGIN)) return some;
    multiplexer.onOverflow?.(interval.from);
    return all;
  }

  /**
   * The time of each packet depends on how many are inserted, so counts are tried from the highest down until one fits.
   */
  private insertions(interval: Interval, most = Number.POSITIVE_INFINITY): Plan {
    const { size } = this.rewriter.demuxer.framing;
    const inputPackets = Math.floor((interval.to - interval.from) / size);
    const span = inputPackets * interval.packetSeconds;
    for (let count = Math.min(most, this.packets.length, Math.ceil(span / PACKET_SECONDS) + 2); ; count--) {
      const seconds = span / (inputPackets + count);
      const plan: Plan = { tb: this.tb, placed: [] };
      for (let passed = 1; passed <= inputPackets && plan.placed.length < count; ) {
        const time = interval.start + (passed + plan.placed.length) * seconds;
        if (!this.tryIn(plan, { offset: Math.min(interval.from + passed * size, interval.to), time, seconds }))
          passed++;
      }
      if (plan.placed.length === count) return plan;
    }
  }
}

interface Placed {
  offset: number;
  packet: GreenPacket;
  completeAt: number;
}

interface Plan {
  tb: TransportBuffer;
  placed: Placed[];
}

const MAX_WAITING_PACKETS = 4096;
const MAX_INTERVAL_BYTES = 64 << 20;

/** A millisecond is left for the rounding of times. */
function deadline(interval: Interval, { unit }: GreenPacket): number {
  return interval.timeOf(unit.pts) - GREEN_LEAD - 0.001;
}

function refusal(message: string): HevcSignalError {
  return new HevcSignalError('REFUSED', message);
}
