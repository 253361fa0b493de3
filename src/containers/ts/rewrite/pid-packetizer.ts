/** The packetizer of one output PID: queues PES or section bytes (its backlog), and makes packets of them. */
import { copyInto } from '../../../bits/bytes.ts';
import { Queue } from '../../../bits/queue.ts';
import { memory } from '../../../bits/wasm.ts';
import { PACKET_BYTES, PAYLOAD_BYTES, writePacketHead } from '../packet/packet.ts';
import { STUFFING } from '../psi/sections.ts';
import { JOINED_AT, pack } from './repack.ts';

/** A property of the packet in which the byte at `at` goes out. */
interface Mark {
  at: number;
  /** A PES packet or a section starts here. */
  start?: boolean;
  /** Packets that were lost ahead of this byte. The counter skips as many, so that the loss still shows. */
  gap?: number;
  /** Flags of the adaptation field. */
  flags?: number;
  /** The byte does not go out until another packetizer has sent so many bytes. */
  after?: { packetizer: PidPacketizer; sent: number };
}

/** The PID of a packetizer that only stores payload, until another takes it over with `appendFrom`. */
export const NO_PID = -1;

export class PidPacketizer {
  readonly pid: number;
  readonly carriesSections: boolean;
  /** The continuity_counter of the latest packet. */
  counter = 15;
  /** Whether the payload so far ends a PES packet or section, so that no more will join it. */
  unitEnded = true;

  /** Nothing goes out until another packetizer has sent so many bytes. */
  private waitsFor: Mark['after'];
  /** Another packetizer waits until this one has sent so many bytes. */
  private awaited = 0;
  private readonly marks = new Queue<Mark>();
  private data = Buffer.allocUnsafe(2 * PACKET_BYTES);
  /** Positions among all bytes ever appended: of `data[0]`, of the next to send, and of the next to append. */
  private dropped = 0;
  private head = 0;
  private tail = 0;

  constructor(pid: number, carriesSections: boolean) {
    this.pid = pid;
    this.carriesSections = carriesSections;
  }

  /** How many bytes wait to be sent. */
  get backlog(): number {
    return this.tail - this.head;
  }

  /** Whether the next byte has to wait for another packetizer. */
  get blocked(): boolean {
    if (this.waitsFor) {
      if (this.waitsFor.packetizer.head < this.waitsFor.sent) return true;
      this.waitsFor = undefined;
    }
    const next = this.marks.first;
    return next?.after !== undefined && next.at === this.head && next.after.packetizer.head < next.after.sent;
  }

  /** Sends nothing more until the other's present backlog has gone out. */
  yieldTo(other: PidPacketizer): void {
    this.waitsFor = { packetizer: other, sent: other.tail };
    other.awaited = other.tail;
  }

  /** What is appended next goes out after the other's present backlog. This one's own backlog is not held up. */
  follow(other: PidPacketizer): void {
    this.mark({ after: { packetizer: other, sent: other.tail } });
    other.awaited = other.tail;
  }

  /** Whether the backlog holds the start of a PES packet or section, or a wait for another packetizer. */
  hasMark(kind: 'start' | 'after'): boolean {
    return this.marks.length > 0 && [...this.marks].some((mark) => mark[kind]);
  }

  /** Starts a PES packet that goes out after the other's present backlog. */
  startAfter(other: PidPacketizer): void {
    this.mark({
      start: true,
      after: other.backlog > 0 && other !== this ? { packetizer: other, sent: other.tail } : undefined,
    });
  }

  /** How many full packets could go out before a mark needs attention, if payload kept coming. */
  get unmarkedPackets(): number {
    if (this.pid === NO_PID || this.carriesSections || this.blocked) return 0;
    return Math.floor(((this.marks.first?.at ?? Infinity) - this.head) / PAYLOAD_BYTES);
  }

  /**
   * Fast path: returns `count` full packets, made of the backlog and then of the payload that `unpack` has just joined.
   * What is left of that payload is appended to `into`. If `into` is another packetizer, this one must have the backlog
   * to fill all the packets.
   */
  repack(count: number, into: PidPacketizer): Buffer {
    const length = count * PAYLOAD_BYTES;
    const ahead = Math.min(this.backlog, length);
    const at = this.head - this.dropped;
    copyInto(memory(), JOINED_AT - ahead, this.data, at, at + ahead);
    const packets = pack(JOINED_AT - ahead, count, this.pid, this.counter);
    this.counter = (this.counter + count) & 15;
    this.head += length;
    // What went straight through was never in `data`.
    this.tail += length - ahead;
    this.dropped += length - ahead;
    into.append(memory(), JOINED_AT + length - ahead, JOINED_AT + length);
    return packets;
  }

  /** Whether nothing is queued or blocked, so that an input packet can pass through without overtaking anything. */
  get isEmpty(): boolean {
    return this.tail === this.head && this.marks.length === 0 && !this.blocked;
  }

  /** Whether the next packet is worth an extra slot: it is full, it cannot grow, or another PID waits for it. */
  get ready(): boolean {
    if (this.backlog === 0 || this.blocked) return false;
    if (this.unitEnded || this.backlog >= PAYLOAD_BYTES || this.head < this.awaited) return true;
    for (let i = 0; i < this.marks.length; i++) if (this.endsPacket(this.marks.at(i) as Mark)) return true;
    return false;
  }

  /** Marks the next byte to be appended, or with `back`, the latest. */
  mark(mark: Omit<Mark, 'at'>, back = false): void {
    const { start, gap, flags, after } = mark;
    this.marks.push({ at: back ? this.tail - 1 : this.tail, start, gap, flags, after });
  }

  append(bytes: Buffer, from = 0, to = bytes.length): void {
    const needed = this.backlog + to - from;
    if (this.tail - this.dropped + to - from > this.data.length) {
      const data = needed * 2 > this.data.length ? Buffer.allocUnsafe(Math.max(needed * 4, 8192)) : this.data;
      this.data.copy(data, 0, this.head - this.dropped, this.tail - this.dropped);
      this.data = data;
      this.dropped = this.head;
    }
    this.tail += copyInto(this.data, this.tail - this.dropped, bytes, from, to);
    this.unitEnded = false;
  }

  /** Moves the other's backlog to the end of this one. */
  appendFrom(other: PidPacketizer): void {
    for (const mark of other.marks) this.marks.push({ ...mark, at: mark.at - other.head + this.tail });
    this.append(other.data, other.head - other.dropped, other.tail - other.dropped);
    this.unitEnded = other.unitEnded;
  }

  /** Makes the next packet. `slotFlags` and `fields` are the adaptation fields bound to the slot, such as a PCR. */
  writePacket(packet: Buffer, slotFlags = 0, fields?: Buffer): void {
    let flags = slotFlags;
    const roomWith = (adaptation: number): number => PAYLOAD_BYTES - (adaptation ? 2 + (fields?.length ?? 0) : 0);
    let count = this.blocked ? 0 : Math.min(this.backlog, roomWith(flags));
    let pointer = -1;
    let gap = 0;
    let endsSection = false;
    for (let mark = this.marks.first; mark && mark.at - this.head < count; mark = this.marks.first) {
      const index = mark.at - this.head;
      const pointerBytes = this.carriesSections && (mark.start || pointer >= 0) ? 1 : 0;
      const room = roomWith(flags | (mark.flags ?? 0)) - pointerBytes;
      if (index >= room || this.endsPacket(mark)) {
        count = index;
        endsSection = mark.start === true;
        break;
      }
      count = Math.min(count, room);
      flags |= mark.flags ?? 0;
      gap += mark.gap ?? 0;
      if (mark.start && pointer < 0) pointer = index;
      this.marks.shift();
    }

    // Sections are stuffed with 0xFF after their end, and PES packets in the adaptation field.
    const padded = this.carriesSections && count > 0 && (endsSection || (this.unitEnded && count === this.backlog));
    const pointerBytes = this.carriesSections && pointer >= 0 ? 1 : 0;
    const payloadBytes = padded ? roomWith(flags) : pointerBytes + count;
    if (count > 0) this.counter = (this.counter + 1 + gap) & 15;
    const head = { pid: this.pid, unitStart: pointer >= 0, counter: this.counter, flags, fields };
    writePacketHead(packet, head, payloadBytes);
    let at = PACKET_BYTES - payloadBytes;
    if (pointerBytes) packet[at++] = pointer;
    at += copyInto(packet, at, this.data, this.head - this.dropped, this.head - this.dropped + count);
    if (padded) packet.fill(STUFFING, at, PACKET_BYTES);
    this.head += count;
  }

  /** Whether the marked byte has to begin a new packet: it follows a loss, or starts a PES packet. */
  private endsPacket(mark: Mark): boolean {
    return mark.at > this.head && (mark.gap !== undefined || (mark.start === true && !this.carriesSections));
  }
}
