/** Takes the packets of one input PID apart, makes the cuts in their payload, and passes it to a lane. */
import type { Splice } from '../../bits/bytes.ts';
import { Queue } from '../../bits/queue.ts';
import * as packet from '../packet.ts';
import { type Lane, STASHED } from './lane.ts';
import { unpack } from './repack.ts';

/** A splice in the payload bytes of a PID, by offsets in the input. */
export interface Cut extends Splice {
  /** Runs when the cut is reached, ahead of its insertion. */
  reached?(): void;
}

/** What the next packet of a PID that carries sections is to hold in place of its payload. */
export interface SectionPieces {
  pieces: { bytes: Buffer; starts: boolean; ends: boolean }[];
  changed: boolean;
}

/** The flags that say something of the payload, and so move with it. */
const PAYLOAD_FLAGS = packet.RANDOM_ACCESS | packet.PRIORITY;

export class Carrier {
  /** The lane of this PID. */
  readonly home: Lane;
  /** The lane that the payload goes to. */
  lane: Lane;
  readonly cuts = new Queue<Cut>();
  /** Whether the PID's PES headers are replaced by cuts, so that every packet has to pass through here. */
  reframes = false;
  sections: SectionPieces | undefined;
  /** Whether the next packet repeats the one before it. */
  duplicate = false;
  /** Whether `counter` and the home lane's are up to date. */
  engaged = false;

  /** The continuity_counter of the latest input packet. */
  private counter = 15;
  private cuttingTo = 0;
  private pendingFlags = 0;
  private deferred: Buffer[] = [];

  constructor(home: Lane) {
    this.home = home;
    this.lane = home;
  }

  /** Whether the PID's packets from `offset` on could go out untouched. */
  idle(offset: number): boolean {
    const inStep = this.home.clear && this.home.counter === this.counter && this.pendingFlags === 0;
    return inStep && !this.reframes && this.cuttingTo <= offset && this.deferred.length === 0;
  }

  /** By how much the continuity_counter that went out last is ahead of the one that came in, from 0 to 15. */
  get counterShift(): number {
    return this.engaged ? (this.home.counter - this.counter) & 15 : 0;
  }

  /** Adds a section of our own, as soon as no other is under way. */
  addSection(section: Buffer): void {
    this.engaged = true;
    this.deferred.push(section);
    this.sendDeferred();
  }

  /**
   * If the packet needs no more than a new PID and counter, accounts for it and returns the counter. Otherwise -1,
   * as also when it `mustWait` for room in the transport buffer.
   */
  pass(bytes: Buffer, at: number, offset: number, mustWait: boolean): number {
    const control = bytes[at + 3];
    const hasPayload = (control & packet.HAS_PAYLOAD) !== 0;
    if (!this.engaged) {
      this.engaged = true;
      this.counter = (control - (hasPayload ? 1 : 0)) & 15;
      this.home.counter = this.counter;
    }
    const { lane } = this;
    if (!hasPayload) return this.home.counter;
    const readable = !(control & packet.SCRAMBLED) && !(bytes[at + 1] & packet.TRANSPORT_ERROR);
    const edited = this.cuttingTo > offset || (this.cuts.first?.from ?? Infinity) < offset + packet.PACKET_BYTES;
    if (
      !lane.clear ||
      lane.pid === STASHED ||
      (readable && (mustWait || edited || this.sections?.changed || this.pendingFlags !== 0))
    )
      return -1;
    if (lane !== this.home && packet.adaptationFlagsAt(bytes, at) & ~PAYLOAD_FLAGS) return -1;
    if (this.duplicate && this.reframes) return -1;
    lane.counter = (lane.counter + control - this.counter) & 15;
    lane.closed = this.sections?.pieces.at(-1)?.ends ?? lane.closed;
    this.counter = control & 15;
    return lane.counter;
  }

  /** While idle: gives a plain packet that starts with a section a new payload, where it lies. False if it is not such. */
  replacePayload(bytes: Buffer, at: number, payload: Buffer | null): boolean {
    const plain = (bytes[at + 1] & 0xe0) === packet.UNIT_START && (bytes[at + 3] & 0xf0) === packet.HAS_PAYLOAD;
    if (!plain || bytes[at + 4] !== 0 || !this.home.carriesSections) return false;
    if (payload) bytes.set(payload, at + 4);
    this.counter = bytes[at + 3] & 15;
    this.home.counter = this.counter;
    this.home.closed = true;
    return true;
  }

  /** Whether a packet is plain and next in turn, and no edit is under way, so that it and its like can go in bulk. */
  takesInBulk(bytes: Buffer, at: number, offset: number): boolean {
    const plain = bytes[at + 1] < packet.UNIT_START && bytes[at + 3] === packet.plainAfter(this.counter);
    return plain && this.engaged && this.cuttingTo <= offset && this.cuts.length === 0 && this.pendingFlags === 0;
  }

  /** Takes up to `most` plain packets of 188 bytes, and returns those of `sender` that go in their place. */
  takeInBulk(bytes: Buffer, at: number, most: number, sender: Lane): Buffer {
    const count = unpack(bytes, at, most);
    this.counter = (this.counter + count) & 15;
    return sender.flow(count, this.lane);
  }

  /** Moves the payload of a packet that cannot pass to the lane. `offset` is that of its sync byte. */
  take(bytes: Buffer, at: number, offset: number): void {
    if (this.duplicate) return;
    const flags = packet.adaptationFlagsAt(bytes, at);
    const gap = (bytes[at + 3] - this.counter - 1) & 15;
    this.counter = bytes[at + 3] & 15;
    if (gap > 0 && !(flags & packet.DISCONTINUITY) && (gap < 15 || this.lane.clear)) this.lane.mark({ gap });
    if (this.sections) {
      this.takeSections(this.sections);
      return;
    }
    const from = packet.payloadAt(bytes, at);
    if (bytes[at + 1] & packet.UNIT_START && !this.reframes) this.lane.mark({ start: true });
    this.pendingFlags |= flags & packet.RANDOM_ACCESS;
    this.takePayload(bytes, from, at + packet.PACKET_BYTES, offset - at);
    if (flags & packet.PRIORITY && this.lane.backlog > 0) this.lane.mark({ flags: packet.PRIORITY }, true);
    // Stuffing shows that the multiplexer had no more of this PES packet.
    if (from - at > 4 && (flags === 0 || from > packet.adaptationEnd(bytes, at))) this.lane.closed = true;
  }

  /** The packet has been dealt with. */
  done(): void {
    this.sections = undefined;
    this.duplicate = false;
    if (this.deferred.length > 0) this.sendDeferred();
  }

  private takeSections({ pieces }: SectionPieces): void {
    for (const { bytes, starts, ends } of pieces) {
      if (starts) this.lane.mark({ start: true });
      this.lane.append(bytes);
      this.lane.closed = ends;
    }
  }

  private sendDeferred(): void {
    if (!this.home.closed) return;
    const pieces = this.deferred.map((bytes) => ({ bytes, starts: true, ends: true }));
    this.deferred = [];
    this.takeSections({ pieces, changed: true });
  }

  private takePayload(bytes: Buffer, from: number, to: number, base: number): void {
    let at = Math.max(from, this.cuttingTo - base);
    for (let cut = this.cuts.first; cut && cut.from - base < to; cut = this.cuts.first) {
      this.cuts.shift();
      this.append(bytes, at, cut.from - base);
      cut.reached?.();
      this.append(cut.insert, 0, cut.insert.length);
      this.cuttingTo = Math.max(this.cuttingTo, cut.to);
      at = Math.max(at, cut.to - base);
    }
    this.append(bytes, at, to);
  }

  private append(bytes: Buffer, from: number, to: number): void {
    if (from >= to) return;
    if (this.pendingFlags) this.lane.mark({ flags: this.pendingFlags });
    this.pendingFlags = 0;
    this.lane.append(bytes, from, to);
  }
}

/** The part of a packet's adaptation field that is bound to its place in time, such as its PCR. */
export function slotAdaptation(bytes: Buffer, at: number): { flags: number; fields: Buffer } | undefined {
  const flags = packet.adaptationFlagsAt(bytes, at) & ~PAYLOAD_FLAGS;
  return flags === 0 ? undefined : { flags, fields: bytes.subarray(at + 6, packet.adaptationEnd(bytes, at)) };
}
