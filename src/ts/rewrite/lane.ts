/** The payload that waits to go out on one PID, and the packets that are made of it. */
import { copyInto } from '../../bits/bytes.ts';
import { Queue } from '../../bits/queue.ts';
import { memory } from '../../bits/wasm.ts';
import { PACKET_BYTES, PAYLOAD_BYTES, writePacketHead } from '../packet.ts';
import { STUFFING } from '../sections.ts';
import { JOINED_AT, pack } from './repack.ts';

/** Something that holds for the packet in which the byte at `at` goes out. */
interface Mark {
  at: number;
  /** A PES packet or a section starts here. */
  start?: boolean;
  /** Packets that were lost ahead of this byte. The counter skips as many, so that the loss still shows. */
  gap?: number;
  /** Flags of the adaptation field. */
  flags?: number;
  /** It does not go out until another lane has sent so many bytes. */
  after?: { lane: Lane; sent: number };
}

/** The PID of a lane that only keeps payload until another absorbs it. */
export const STASHED = -1;

export class Lane {
  readonly pid: number;
  readonly carriesSections: boolean;
  /** The continuity_counter of the latest packet. */
  counter = 15;
  /** Whether the payload so far ends a PES packet or section, so that no more will join it. */
  closed = true;

  /** Nothing goes out until another lane has sent so many bytes. */
  private waitsFor: Mark['after'];
  /** Another lane waits until this one has sent so many bytes. */
  private awaited = 0;
  private readonly marks = new Queue<Mark>();
  private data = Buffer.allocUnsafe(2 * PACKET_BYTES);
  /** Counts of bytes since the lane began: before `data[0]`, sent, and appended. */
  private dropped = 0;
  private head = 0;
  private tail = 0;

  constructor(pid: number, carriesSections: boolean) {
    this.pid = pid;
    this.carriesSections = carriesSections;
  }

  /** Bytes that wait. */
  get backlog(): number {
    return this.tail - this.head;
  }

  get blocked(): boolean {
    if (this.waitsFor) {
      if (this.waitsFor.lane.head < this.waitsFor.sent) return true;
      this.waitsFor = undefined;
    }
    const next = this.marks.first;
    return next?.after !== undefined && next.at === this.head && next.after.lane.head < next.after.sent;
  }

  /** Sends nothing more until all that waits in another lane now has gone out. */
  yieldTo(other: Lane): void {
    this.waitsFor = { lane: other, sent: other.tail };
    other.awaited = other.tail;
  }

  /** What is appended next goes out after all that waits in another lane now. What waits here is not held up. */
  follow(other: Lane): void {
    this.mark({ after: { lane: other, sent: other.tail } });
    other.awaited = other.tail;
  }

  /** Whether any of its marks is of this kind: a start that has not gone out, or a wait for another lane. */
  holds(kind: 'start' | 'after'): boolean {
    return this.marks.length > 0 && [...this.marks].some((mark) => mark[kind]);
  }

  /** Starts a PES packet that goes out after all that waits in another lane now. */
  startAfter(other: Lane): void {
    this.mark({
      start: true,
      after: other.backlog > 0 && other !== this ? { lane: other, sent: other.tail } : undefined,
    });
  }

  /** How many full packets could go out before a mark needs attention, if payload kept coming. */
  get unmarkedPackets(): number {
    if (this.pid === STASHED || this.carriesSections || this.blocked) return 0;
    return Math.floor(((this.marks.first?.at ?? Infinity) - this.head) / PAYLOAD_BYTES);
  }

  /**
   * Returns full packets for the `count` that have just been unpacked. Their payload joins `into`: this lane, or
   * another as long as this one has the backlog to fill them all.
   */
  flow(count: number, into: Lane): Buffer {
    const length = count * PAYLOAD_BYTES;
    const ahead = Math.min(this.backlog, length);
    const at = this.head - this.dropped;
    copyInto(memory, JOINED_AT - ahead, this.data, at, at + ahead);
    const packets = pack(JOINED_AT - ahead, count, this.pid, this.counter);
    this.counter = (this.counter + count) & 15;
    this.head += length;
    // What went straight through was never in `data`.
    this.tail += length - ahead;
    this.dropped += length - ahead;
    into.append(memory, JOINED_AT + length - ahead, JOINED_AT + length);
    return packets;
  }

  /** Whether a packet could go in a slot of the lane's own without passing anything. */
  get clear(): boolean {
    return this.tail === this.head && this.marks.length === 0 && !this.blocked;
  }

  /** Whether a packet is worth a slot that is not its own: it is full or awaited, or nothing more can join it. */
  get ready(): boolean {
    if (this.backlog === 0 || this.blocked) return false;
    if (this.closed || this.backlog >= PAYLOAD_BYTES || this.head < this.awaited) return true;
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
    this.closed = false;
  }

  /** Moves all that waits in another lane to the end of this one. */
  absorb(other: Lane): void {
    for (const mark of other.marks) this.marks.push({ ...mark, at: mark.at - other.head + this.tail });
    this.append(other.data, other.head - other.dropped, other.tail - other.dropped);
    this.closed = other.closed;
  }

  /** Makes the next packet. `flags` and `fields` are the part of an adaptation field that is bound to the slot. */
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

    // Sections are padded after their end, and anything else in the adaptation field.
    const padded = this.carriesSections && count > 0 && (endsSection || (this.closed && count === this.backlog));
    const pointerBytes = this.carriesSections && pointer >= 0 ? 1 : 0;
    const payloadBytes = padded ? roomWith(flags) : pointerBytes + count;
    if (count > 0) this.counter = (this.counter + 1 + gap) & 15;
    writePacketHead(
      packet,
      { pid: this.pid, unitStart: pointer >= 0, counter: this.counter, flags, fields },
      payloadBytes,
    );
    let at = PACKET_BYTES - payloadBytes;
    if (pointerBytes) packet[at++] = pointer;
    at += copyInto(packet, at, this.data, this.head - this.dropped, this.head - this.dropped + count);
    if (padded) packet.fill(STUFFING, at, PACKET_BYTES);
    this.head += count;
  }

  private endsPacket(mark: Mark): boolean {
    return mark.at > this.head && (mark.gap !== undefined || (mark.start === true && !this.carriesSections));
  }
}
