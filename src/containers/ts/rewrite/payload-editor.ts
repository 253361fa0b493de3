/** Takes the payload out of the packets of one input PID, applies the cuts to it, and hands it to a packetizer. */
import type { Splice } from '../../../bits/bytes.ts';
import { Queue } from '../../../bits/queue.ts';
import * as packet from '../packet/packet.ts';
import { NO_PID, type PidPacketizer } from './pid-packetizer.ts';
import { unpack } from './repack.ts';

/** Replaces the payload bytes of a PID between two input offsets. Packet headers between them are not affected. */
export interface Cut extends Splice {
  /** Runs when the cut is reached, ahead of its insertion. */
  reached?(): void;
}

/** What the next packet of a PID that carries sections is to hold in place of its payload. */
export interface SectionPieces {
  pieces: { bytes: Buffer; starts: boolean; ends: boolean }[];
  changed: boolean;
}

/** The adaptation field flags that describe the payload, and so move with it. */
const PAYLOAD_FLAGS = packet.RANDOM_ACCESS | packet.PRIORITY;

export class PayloadEditor {
  /** The packetizer of this PID. */
  readonly packetizer: PidPacketizer;
  /** Where the payload goes: `packetizer`, or that of another PID when layers are split or merged. */
  target: PidPacketizer;
  readonly cuts = new Queue<Cut>();
  /** Whether the PID's PES headers are replaced by cuts, so that every packet has to pass through here. */
  rebuildsPes = false;
  sections: SectionPieces | undefined;
  /** Whether the next packet is a duplicate of the one before it (2.4.3.3). */
  duplicate = false;
  /** Whether `counter` and that of `packetizer` are up to date. They go stale while the editor is inactive. */
  countersKnown = false;

  /** The continuity_counter of the latest input packet. */
  private counter = 15;
  /** The input offset at which the latest cut ends. */
  private droppingUntil = 0;
  /** A random_access_indicator that waits for the next payload byte to go with. */
  private pendingFlags = 0;
  private queuedSections: Buffer[] = [];

  constructor(packetizer: PidPacketizer) {
    this.packetizer = packetizer;
    this.target = packetizer;
  }

  /** Whether the PID's packets from `offset` on could go out untouched. */
  idle(offset: number): boolean {
    const upToDate = this.packetizer.isEmpty && this.packetizer.counter === this.counter && this.pendingFlags === 0;
    return upToDate && !this.rebuildsPes && this.droppingUntil <= offset && this.queuedSections.length === 0;
  }

  /** By how much the continuity_counter that went out last is ahead of the one that came in, from 0 to 15. */
  get counterShift(): number {
    return this.countersKnown ? (this.packetizer.counter - this.counter) & 15 : 0;
  }

  /** Adds a new section, as soon as no other is under way. */
  addSection(section: Buffer): void {
    this.countersKnown = true;
    this.queuedSections.push(section);
    this.appendQueuedSections();
  }

  /**
   * If the packet needs no more than a new PID and counter, accounts for it and returns the counter. Otherwise -1,
   * as also when it `mustWait` for room in the transport buffer.
   */
  tryPassThrough(bytes: Buffer, at: number, offset: number, mustWait: boolean): number {
    const control = bytes[at + 3];
    const hasPayload = (control & packet.HAS_PAYLOAD) !== 0;
    if (!this.countersKnown) {
      this.countersKnown = true;
      this.counter = (control - (hasPayload ? 1 : 0)) & 15;
      this.packetizer.counter = this.counter;
    }
    const { target } = this;
    if (!hasPayload) return this.packetizer.counter;
    const readable = !(control & packet.SCRAMBLED) && !(bytes[at + 1] & packet.TRANSPORT_ERROR);
    const edited = this.droppingUntil > offset || (this.cuts.first?.from ?? Infinity) < offset + packet.PACKET_BYTES;
    if (
      !target.isEmpty ||
      target.pid === NO_PID ||
      (readable && (mustWait || edited || this.sections?.changed || this.pendingFlags !== 0))
    )
      return -1;
    if (target !== this.packetizer && packet.adaptationFlagsAt(bytes, at) & ~PAYLOAD_FLAGS) return -1;
    if (this.duplicate && this.rebuildsPes) return -1;
    target.counter = (target.counter + control - this.counter) & 15;
    target.unitEnded = this.sections?.pieces.at(-1)?.ends ?? target.unitEnded;
    this.counter = control & 15;
    return target.counter;
  }

  /**
   * For the fast path, while idle: overwrites the payload of a packet that starts with a section and has no adaptation
   * field. Returns false for any other packet.
   */
  replacePayload(bytes: Buffer, at: number, payload: Buffer | null): boolean {
    const payloadOnly = (bytes[at + 1] & 0xe0) === packet.UNIT_START && (bytes[at + 3] & 0xf0) === packet.HAS_PAYLOAD;
    if (!payloadOnly || bytes[at + 4] !== 0 || !this.packetizer.carriesSections) return false;
    if (payload) bytes.set(payload, at + 4);
    this.counter = bytes[at + 3] & 15;
    this.packetizer.counter = this.counter;
    this.packetizer.unitEnded = true;
    return true;
  }

  /** Whether this is a continuation packet and no cut is pending, so that `repack` may take it and those after it. */
  canRepack(bytes: Buffer, at: number, offset: number): boolean {
    // With no backlog the packet passes through whole and keeps its transport_priority, which repacking would clear.
    if (bytes[at + 1] & packet.TRANSPORT_PRIORITY && this.target.isEmpty) return false;
    const payloadOnly = bytes[at + 1] < packet.UNIT_START && bytes[at + 3] === packet.payloadOnlyAfter(this.counter);
    return (
      payloadOnly &&
      this.countersKnown &&
      this.droppingUntil <= offset &&
      this.cuts.length === 0 &&
      this.pendingFlags === 0
    );
  }

  /** Takes up to `most` continuation packets of 188 bytes. Returns the packets of `sender` that fill their slots. */
  repack(bytes: Buffer, at: number, most: number, sender: PidPacketizer): Buffer {
    const count = unpack(bytes, at, most);
    this.counter = (this.counter + count) & 15;
    return sender.repack(count, this.target);
  }

  /** Moves the payload of a packet that cannot pass through to `target`. `offset` is that of its sync byte. */
  take(bytes: Buffer, at: number, offset: number): void {
    if (this.duplicate) return;
    const flags = packet.adaptationFlagsAt(bytes, at);
    const gap = (bytes[at + 3] - this.counter - 1) & 15;
    this.counter = bytes[at + 3] & 15;
    if (gap > 0 && !(flags & packet.DISCONTINUITY) && (gap < 15 || this.target.isEmpty)) this.target.mark({ gap });
    if (this.sections) {
      this.takeSections(this.sections);
      return;
    }
    const from = packet.payloadAt(bytes, at);
    if (bytes[at + 1] & packet.UNIT_START && !this.rebuildsPes) this.target.mark({ start: true });
    this.pendingFlags |= flags & packet.RANDOM_ACCESS;
    this.takePayload(bytes, from, at + packet.PACKET_BYTES, offset - at);
    if (flags & packet.PRIORITY && this.target.backlog > 0) this.target.mark({ flags: packet.PRIORITY }, true);
    // Stuffing in the adaptation field shows that the PES packet ends here.
    if (from - at > 4 && (flags === 0 || from > packet.adaptationEnd(bytes, at))) this.target.unitEnded = true;
  }

  /** Ends the current packet: clears what applied only to it, and appends any queued sections. */
  done(): void {
    this.sections = undefined;
    this.duplicate = false;
    if (this.queuedSections.length > 0) this.appendQueuedSections();
  }

  private takeSections({ pieces }: SectionPieces): void {
    for (const { bytes, starts, ends } of pieces) {
      if (starts) this.target.mark({ start: true });
      this.target.append(bytes);
      this.target.unitEnded = ends;
    }
  }

  private appendQueuedSections(): void {
    if (!this.packetizer.unitEnded) return;
    const pieces = this.queuedSections.map((bytes) => ({ bytes, starts: true, ends: true }));
    this.queuedSections = [];
    this.takeSections({ pieces, changed: true });
  }

  private takePayload(bytes: Buffer, from: number, to: number, base: number): void {
    let at = Math.max(from, this.droppingUntil - base);
    for (let cut = this.cuts.first; cut && cut.from - base < to; cut = this.cuts.first) {
      this.cuts.shift();
      this.append(bytes, at, cut.from - base);
      cut.reached?.();
      this.append(cut.insert, 0, cut.insert.length);
      this.droppingUntil = Math.max(this.droppingUntil, cut.to);
      at = Math.max(at, cut.to - base);
    }
    this.append(bytes, at, to);
  }

  private append(bytes: Buffer, from: number, to: number): void {
    if (from >= to) return;
    if (this.pendingFlags) this.target.mark({ flags: this.pendingFlags });
    this.pendingFlags = 0;
    this.target.append(bytes, from, to);
  }
}

/** The part of a packet's adaptation field that is bound to its place in time, such as its PCR. */
export function slotAdaptation(bytes: Buffer, at: number): { flags: number; fields: Buffer } | undefined {
  const flags = packet.adaptationFlagsAt(bytes, at) & ~PAYLOAD_FLAGS;
  return flags === 0 ? undefined : { flags, fields: bytes.subarray(at + 6, packet.adaptationEnd(bytes, at)) };
}
