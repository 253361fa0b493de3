/**
 * RFC 8216 section 3: makes the continuity counters of each segment run on from those of the one before it. All the
 * counters of a PID in a segment are shifted alike, so a gap within a segment still shows.
 */

import { copyOf, NO_BYTES, type Write } from '../../../bits/bytes.ts';
import { HAS_PAYLOAD, NULL_PID, PACKET_BYTES, PID_COUNT, pidAt, SYNC, TRANSPORT_ERROR } from './packet.ts';

export class CounterJoiner {
  /** Whether a segment has held something other than whole packets. From there on nothing is renumbered. */
  lostSync = false;
  private readonly write: Write;
  private readonly onJump: (pid: number) => boolean;
  /** By PID: the latest counter that went out, what is added to each, and the latest segment that had its payload. */
  private readonly counters = new Uint8Array(PID_COUNT);
  private readonly shifts = new Uint8Array(PID_COUNT);
  private readonly segments = new Uint32Array(PID_COUNT);
  /** Counted from 1. What comes ahead of the first segment passes through. */
  private segment = 0;
  private hasJumped = false;
  /** The start of a packet that a chunk ended in. */
  private partial = NO_BYTES;

  /** `onJump` is told of a PID whose counter jumps at the start of a segment, and returns whether to renumber it. */
  constructor(write: Write, onJump: (pid: number) => boolean) {
    this.write = write;
    this.onJump = onJump;
  }

  get hasBegun(): boolean {
    return this.segment > 0;
  }

  beginSegment(): void {
    this.segment++;
    this.hasJumped = false;
  }

  /** It renumbers the packets in `chunk` itself. */
  push(chunk: Buffer): void {
    const bytes = this.partial.length > 0 ? Buffer.concat([this.partial, chunk]) : chunk;
    const whole = bytes.length - (bytes.length % PACKET_BYTES);
    if (this.hasBegun) this.renumber(bytes, whole);
    this.partial = whole < bytes.length ? copyOf(bytes, whole) : NO_BYTES;
    if (whole > 0) this.write(bytes.subarray(0, whole));
  }

  /** Passes on what it holds of a packet. */
  flush(): void {
    if (this.partial.length === 0) return;
    this.lostSync = true;
    this.write(this.partial);
    this.partial = NO_BYTES;
  }

  private renumber(bytes: Buffer, end: number): void {
    const { counters, shifts, segments, segment } = this;
    for (let at = 0; at < end; at += PACKET_BYTES) {
      this.lostSync ||= bytes[at] !== SYNC;
      if (this.lostSync) return;
      const pid = pidAt(bytes, at);
      if (pid === NULL_PID || bytes[at + 1] & TRANSPORT_ERROR) continue;
      const control = bytes[at + 3];
      const opens = segments[pid] !== segment;
      if (control & HAS_PAYLOAD) {
        if (opens) this.join(pid, control);
        counters[pid] = (control + shifts[pid]) & 15;
      }
      // A packet without payload repeats the counter before it, which here is that of the previous segment.
      const repeats = opens && this.hasJumped && segments[pid] > 0;
      bytes[at + 3] = (control & 0xf0) | (repeats ? counters[pid] : (control + shifts[pid]) & 15);
    }
  }

  private join(pid: number, control: number): void {
    const shift = (this.counters[pid] + 1 - control) & 15;
    if (this.segments[pid] > 0 && shift !== this.shifts[pid] && this.onJump(pid)) {
      this.shifts[pid] = shift;
      this.hasJumped = true;
    }
    this.segments[pid] = this.segment;
  }
}
