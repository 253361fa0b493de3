/** Bytes that have to wait and may be too many for memory, in a temporary file that has no name. */

import { closeSync, openSync, unlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type ByteStore, readStored } from '../bits/byte-store.ts';
import { NO_BYTES, type Sink, type Write } from '../bits/bytes.ts';
import { withIo } from '../system-errors.ts';
import { readAt, writeAll } from './descriptors.ts';

export function uniqueSuffix(): string {
  return `${process.pid.toString(36)}-${Math.random().toString(36).slice(2, 10)}`;
}

export class Spool implements ByteStore {
  private fd: number | undefined;

  keep(bytes: Buffer, offset: number): void {
    withIo(`spool to ${tmpdir()} (set TMPDIR to use another folder)`, () => {
      if (this.fd === undefined) {
        const path = join(tmpdir(), `hevc-signal-${uniqueSuffix()}`);
        this.fd = openSync(path, 'wx+', 0o600);
        unlinkSync(path);
      }
      writeAll(this.fd, bytes, offset);
    });
  }

  readInto(target: Buffer, offset: number, from?: number, to?: number): number {
    const { fd } = this;
    return fd === undefined ? 0 : withIo('read the spool', () => readAt(fd, target, offset, from, to));
  }

  close(): void {
    if (this.fd !== undefined) closeSync(this.fd);
    this.fd = undefined;
  }
}

/** The first bytes of an input stay in memory up to this much, which covers an init segment. */
const HEAD_BYTES = 4 << 20;

/** An input as it comes, in order: in memory while it is short, and then in a spool. */
export class SpooledInput implements ByteStore {
  length = 0;
  private readonly spool = new Spool();
  private head: Buffer | undefined = NO_BYTES;

  keep(bytes: Buffer): void {
    if (this.head && this.length + bytes.length > HEAD_BYTES) {
      this.spool.keep(this.head.subarray(0, this.length), 0);
      this.head = undefined;
    }
    const needed = this.length + bytes.length;
    if (this.head && needed > this.head.length)
      this.head = Buffer.concat([this.head], Math.max(needed, 2 * this.head.length));
    if (this.head) bytes.copy(this.head, this.length);
    else this.spool.keep(bytes, this.length);
    this.length += bytes.length;
  }

  readInto(target: Buffer, offset: number, from?: number, to?: number): number {
    if (!this.head) return this.spool.readInto(target, offset, from, to);
    return offset < this.length ? this.head.copy(target.subarray(from, to), 0, offset, this.length) : 0;
  }

  close(): void {
    this.head = undefined;
    this.spool.close();
  }
}

/** What waits behind a gap stays in memory up to this much, which covers a segment with its own index. */
const MEMORY_BYTES = 16 << 20;
const PIECE_BYTES = 1 << 18;

/** A sink for outputs that cannot seek: what follows an open gap waits until the gap is filled. */
export class GapSink implements Sink {
  private readonly direct: Write;
  private readonly spool = new Spool();
  private memory = Buffer.alloc(0);
  private spilled = false;
  /** Positions among all the bytes that have had to wait: the store's first byte, the next to take, and the end. */
  private origin = 0;
  private taken = 0;
  private written = 0;
  private readonly gaps = new Set<{ at: number }>();

  /** `direct` gets the bytes that need not wait. */
  constructor(direct: Write) {
    this.direct = direct;
  }

  write(bytes: Buffer): void {
    if (this.taken === this.written && this.gaps.size === 0) this.direct(bytes);
    else this.append(bytes);
  }

  reserve(length: number): Write {
    const gap = { at: this.written };
    this.gaps.add(gap);
    this.append(Buffer.alloc(length));
    return (bytes) => {
      this.store(bytes, gap.at);
      this.gaps.delete(gap);
    };
  }

  /** The next piece that has waited and is now free to go. It is valid until the next call. */
  take(): Buffer | undefined {
    const until: number = this.gaps.values().next().value?.at ?? this.written;
    const length = Math.min(until - this.taken, PIECE_BYTES);
    if (length === 0) {
      this.compact();
      return undefined;
    }
    const at = this.taken - this.origin;
    this.taken += length;
    return this.spilled ? readStored(this.spool, at, length) : this.memory.subarray(at, at + length);
  }

  close(): void {
    this.spool.close();
  }

  private append(bytes: Buffer): void {
    const held = this.written - this.origin;
    if (!this.spilled && held + bytes.length > MEMORY_BYTES) {
      this.spool.keep(this.memory.subarray(0, held), 0);
      this.spilled = true;
    }
    if (this.memory.length === 0) this.memory = Buffer.allocUnsafeSlow(MEMORY_BYTES);
    this.store(bytes, this.written);
    this.written += bytes.length;
  }

  private store(bytes: Buffer, at: number): void {
    if (this.spilled) this.spool.keep(bytes, at - this.origin);
    else bytes.copy(this.memory, at - this.origin);
  }

  /** Moves what still waits to the start of memory, once it fits there. */
  private compact(): void {
    const left = this.written - this.taken;
    if (this.taken === this.origin || left > MEMORY_BYTES) return;
    const at = this.taken - this.origin;
    (this.spilled ? readStored(this.spool, at, left) : this.memory.subarray(at, at + left)).copy(this.memory);
    this.spool.close();
    this.spilled = false;
    this.origin = this.taken;
  }
}
