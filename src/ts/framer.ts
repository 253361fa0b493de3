/** Cuts a byte stream into runs of whole packets and stretches of junk, in the same way however it is chunked. */
import { type Consumer, copyOf, NO_BYTES } from '../bits/bytes.ts';
import { SCAN_BYTES } from '../bits/start-codes.ts';
import { type Framing, locksAt, SYNCS_TO_LOCK } from './framing.ts';
import { SYNC } from './packet.ts';

export type JunkKind = 'lost-sync' | 'cut-off';

/** In each call `base` is the offset in the input of `bytes[0]`. */
export interface FrameListener {
  packets(bytes: Buffer, from: number, to: number, base: number): void;
  /** `kind` is given with the first piece of a stretch. */
  junk(bytes: Buffer, from: number, to: number, base: number, kind: JunkKind | undefined): void;
  /** Comes at fixed places in the input, so that limits in bytes do not depend on the chunks. */
  tick(offset: number): void;
  end(): void;
}

export class Framer implements Consumer {
  private readonly framing: Framing;
  private readonly tickBytes: number;
  private readonly listener: FrameListener;
  private carried = NO_BYTES;
  /** The offset of the first byte not yet passed on. */
  private offset = 0;
  private nextTick: number;
  private locked = false;
  private inJunk = false;

  constructor(framing: Framing, tickBytes: number, listener: FrameListener) {
    this.framing = framing;
    this.tickBytes = tickBytes;
    this.nextTick = tickBytes;
    this.listener = listener;
  }

  push(chunk: Buffer): void {
    let at = 0;
    // Joins only as much of the chunk to the carried bytes as it takes to get past them.
    for (let window = this.framing.size + this.framing.lead + 1; this.carried.length > 0; ) {
      if (at === chunk.length) return;
      const taken = Math.min(window, chunk.length - at);
      const joined = Buffer.concat([this.carried, chunk.subarray(at, at + taken)]);
      const left = joined.length - this.frame(joined, 0, false);
      at += left <= taken ? taken - left : taken;
      this.carried = left <= taken ? NO_BYTES : joined.subarray(joined.length - left);
      window = this.framing.size * (SYNCS_TO_LOCK + 1);
    }
    this.carried = copyOf(chunk, this.frame(chunk, at, false));
  }

  end(): void {
    this.frame(this.carried, 0, true);
    this.listener.end();
  }

  /** Passes on all that can be told apart, and returns the index it got to. */
  private frame(bytes: Buffer, from: number, atEnd: boolean): number {
    const base = this.offset - from;
    let at = from;
    while (at < bytes.length) {
      const wasLocked = this.locked;
      const limit = Math.min(this.nextTick - base, at + SCAN_BYTES - this.framing.size);
      const to = wasLocked ? this.wholePackets(bytes, at, limit, atEnd) : this.junk(bytes, at, limit, atEnd);
      if (to === at && this.locked === wasLocked) break;
      if (to > at) this.passOn(bytes, at, to, base, wasLocked, atEnd);
      at = to;
    }
    return at;
  }

  private passOn(bytes: Buffer, from: number, to: number, base: number, packets: boolean, atEnd: boolean): void {
    if (packets) this.listener.packets(bytes, from, to, base);
    else {
      const { size, lead } = this.framing;
      const cutOff = atEnd && bytes.length - from < size && (bytes[from + lead] ?? SYNC) === SYNC;
      this.listener.junk(bytes, from, to, base, this.inJunk ? undefined : cutOff ? 'cut-off' : 'lost-sync');
    }
    this.inJunk = !packets;
    this.offset = base + to;
    if (this.offset < this.nextTick) return;
    this.nextTick = this.offset + this.tickBytes;
    this.listener.tick(this.offset);
  }

  /** A packet is whole if the next one follows it, or at least does not begin within it. */
  private wholePackets(bytes: Buffer, from: number, limit: number, atEnd: boolean): number {
    const { size, lead } = this.framing;
    const stop = Math.min(limit, bytes.length - size - lead);
    let at = from;
    while (at < stop && bytes[at + size + lead] === SYNC) at += size;
    if (at >= limit || (at >= stop && !atEnd)) return at;
    const whole = at + size <= bytes.length && (at >= stop || this.staysWhole(bytes, at, atEnd));
    if (whole === undefined) return at;
    this.locked = false;
    return whole ? at + size : at;
  }

  private staysWhole(bytes: Buffer, unit: number, atEnd: boolean): boolean | undefined {
    for (let at = unit + 1; at < unit + this.framing.size; at++) {
      const locks = locksAt(bytes, at, this.framing, atEnd);
      if (locks !== false) return locks === undefined ? undefined : false;
    }
    return true;
  }

  private junk(bytes: Buffer, from: number, limit: number, atEnd: boolean): number {
    const stop = Math.min(limit, bytes.length);
    for (let at = from; at < stop; at++) {
      const locks = locksAt(bytes, at, this.framing, atEnd);
      if (locks === false) continue;
      this.locked = locks === true;
      return at;
    }
    return stop;
  }
}
