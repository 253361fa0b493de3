/** Finds packet sync: splits the input into whole packets and junk, in the same way however it is chunked. */
import { type Consumer, copyOf, NO_BYTES } from '../../../bits/bytes.ts';
import { SCAN_BYTES } from '../../../bits/wasm.ts';
import { type Framing, locksAt, SYNCS_TO_LOCK } from './framing.ts';
import { SYNC } from './packet.ts';
import type { PacketScan, PacketScanner } from './packet-scan.ts';

export type JunkKind = 'lost-sync' | 'cut-off';

/** In each call `base` is the offset in the input of `bytes[0]`. */
export interface FrameListener {
  /** `scan` may cover packets beyond `to`. */
  packets(bytes: Buffer, from: number, to: number, base: number, scan: PacketScan): void;
  /** Bytes that are no packet. A stretch of junk may take several calls, and only the first has a `kind`. */
  junk(bytes: Buffer, from: number, to: number, base: number, kind: JunkKind | undefined): void;
  /** Called at fixed distances in the input, so that limits in bytes do not depend on the chunks. */
  tick(offset: number): void;
  end(): void;
}

export class Framer implements Consumer {
  private readonly framing: Framing;
  private readonly scanner: PacketScanner;
  private readonly tickBytes: number;
  private readonly listener: FrameListener;
  /** The end of the previous chunk, which could not be framed yet. */
  private leftover = NO_BYTES;
  /** The offset of the first byte not yet passed on. */
  private offset = 0;
  private nextTick: number;
  private locked = false;
  private inJunk = false;

  constructor(framing: Framing, scanner: PacketScanner, tickBytes: number, listener: FrameListener) {
    this.framing = framing;
    this.scanner = scanner;
    this.tickBytes = tickBytes;
    this.nextTick = tickBytes;
    this.listener = listener;
  }

  push(chunk: Buffer): void {
    let at = 0;
    // To avoid copying the whole chunk, only as much of it is joined to the leftover as it takes to use that up.
    for (let window = this.framing.size + this.framing.prefix + 1; this.leftover.length > 0; ) {
      if (at === chunk.length) return;
      const taken = Math.min(window, chunk.length - at);
      const joined = Buffer.concat([this.leftover, chunk.subarray(at, at + taken)]);
      const left = joined.length - this.frame(joined, 0, false);
      at += left <= taken ? taken - left : taken;
      this.leftover = left <= taken ? NO_BYTES : joined.subarray(joined.length - left);
      window = this.framing.size * (SYNCS_TO_LOCK + 1);
    }
    this.leftover = copyOf(chunk, this.frame(chunk, at, false));
  }

  end(): void {
    this.frame(this.leftover, 0, true);
    this.listener.end();
  }

  /** Passes on all that is known to be packets or junk, and returns the index it got to. */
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
    const { size, prefix } = this.framing;
    const count = Math.min(Math.ceil((limit - from) / size), Math.floor((bytes.length - from) / size));
    if (count === 0) {
      this.locked = !atEnd;
      return from;
    }
    const scan = this.scanner.scan(bytes, from, from + count * size);
    const end = scan.runEnds[scan.runEnds.length - 1] - prefix;
    const to = this.isWhole(bytes, end - size, atEnd) ? end : end - size;
    if (to === from) return to;
    this.inJunk = false;
    this.listener.packets(bytes, from, to, base, scan);
    return to;
  }

  /**
   * A packet is whole if a sync byte follows it, or at least if sync is not found again within it. Also false when more
   * input is needed to tell.
   */
  private isWhole(bytes: Buffer, unit: number, atEnd: boolean): boolean {
    const next = unit + this.framing.size + this.framing.prefix;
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
    const { size, prefix } = this.framing;
    const stop = Math.min(limit, bytes.length);
    let to = from;
    while (to < stop && locksAt(bytes, to, this.framing, atEnd) === false) to++;
    this.locked = to < stop && locksAt(bytes, to, this.framing, atEnd) === true;
    if (to === from) return to;
    const cutOff = atEnd && bytes.length - from < size && (bytes[from + prefix] ?? SYNC) === SYNC;
    this.listener.junk(bytes, from, to, base, this.inJunk ? undefined : cutOff ? 'cut-off' : 'lost-sync');
    this.inJunk = true;
    return to;
  }
}
