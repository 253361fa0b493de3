/** Cuts a byte stream into runs of whole packets and stretches of junk, in the same way however it is chunked. */
import { type Consumer, copyOf, NO_BYTES } from '../bits/bytes.ts';
import { SCAN_BYTES } from '../bits/wasm.ts';
import { type Framing, locksAt, SYNCS_TO_LOCK } from './framing.ts';
import { SYNC } from './packet.ts';
import type { Survey, Surveyor } from './survey.ts';

export type JunkKind = 'lost-sync' | 'cut-off';

/** In each call `base` is the offset in the input of `bytes[0]`. */
export interface FrameListener {
  /** The survey may reach beyond `to`. */
  packets(bytes: Buffer, from: number, to: number, base: number, surveyed: Survey): void;
  /** `kind` is given with the first piece of a stretch. */
  junk(bytes: Buffer, from: number, to: number, base: number, kind: JunkKind | undefined): void;
  /** Comes at fixed places in the input, so that limits in bytes do not depend on the chunks. */
  tick(offset: number): void;
  end(): void;
}

export class Framer implements Consumer {
  private readonly framing: Framing;
  private readonly survey: Surveyor;
  private readonly tickBytes: number;
  private readonly listener: FrameListener;
  private carried = NO_BYTES;
  /** The offset of the first byte not yet passed on. */
  private offset = 0;
  private nextTick: number;
  private locked = false;
  private inJunk = false;

  constructor(framing: Framing, survey: Surveyor, tickBytes: number, listener: FrameListener) {
    this.framing = framing;
    this.survey = survey;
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
      const limit = Math.min(this.nextTick - base, at + SCAN_BYTES - 2 * this.framing.size);
      const to = wasLocked ? this.packets(bytes, at, limit, base, atEnd) : this.junk(bytes, at, limit, base, atEnd);
      if (to === at && this.locked === wasLocked) break;
      at = to;
      this.offset = base + to;
      if (this.offset < this.nextTick) continue;
      this.nextTick = this.offset + this.tickBytes;
      this.listener.tick(this.offset);
    }
    return at;
  }

  /** Passes on the whole packets that start before `limit`, and returns the index after them. */
  private packets(bytes: Buffer, from: number, limit: number, base: number, atEnd: boolean): number {
    const { size, lead } = this.framing;
    const count = Math.min(Math.ceil((limit - from) / size), Math.floor((bytes.length - from) / size));
    if (count === 0) {
      this.locked = !atEnd;
      return from;
    }
    const surveyed = this.survey(bytes, from, from + count * size);
    const end = surveyed.runEnds[surveyed.runEnds.length - 1] - lead;
    const to = this.isWhole(bytes, end - size, atEnd) ? end : end - size;
    if (to === from) return to;
    this.inJunk = false;
    this.listener.packets(bytes, from, to, base, surveyed);
    return to;
  }

  /** A packet is whole if the next one follows it, or at least does not begin within it. False if it is too soon to tell. */
  private isWhole(bytes: Buffer, unit: number, atEnd: boolean): boolean {
    const next = unit + this.framing.size + this.framing.lead;
    if (next < bytes.length && bytes[next] === SYNC) return true;
    const whole = next < bytes.length ? this.staysWhole(bytes, unit, atEnd) : atEnd || undefined;
    this.locked = whole === undefined;
    return whole === true;
  }

  private staysWhole(bytes: Buffer, unit: number, atEnd: boolean): boolean | undefined {
    for (let at = unit + 1; at < unit + this.framing.size; at++) {
      const locks = locksAt(bytes, at, this.framing, atEnd);
      if (locks !== false) return locks === undefined ? undefined : false;
    }
    return true;
  }

  /** Passes on what lies ahead of the next packets, or of `limit`, and returns the index after it. */
  private junk(bytes: Buffer, from: number, limit: number, base: number, atEnd: boolean): number {
    const { size, lead } = this.framing;
    const stop = Math.min(limit, bytes.length);
    let to = from;
    while (to < stop && locksAt(bytes, to, this.framing, atEnd) === false) to++;
    this.locked = to < stop && locksAt(bytes, to, this.framing, atEnd) === true;
    if (to === from) return to;
    const cutOff = atEnd && bytes.length - from < size && (bytes[from + lead] ?? SYNC) === SYNC;
    this.listener.junk(bytes, from, to, base, this.inJunk ? undefined : cutOff ? 'cut-off' : 'lost-sync');
    this.inJunk = true;
    return to;
  }
}
