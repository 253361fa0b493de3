/** Random access to regular files, as for reading only the heads of MP4 samples. */

import type { WholeStore } from '../bits/byte-store.ts';
import { NO_BYTES } from '../bits/bytes.ts';
import { fastPathsOn } from '../fast-paths.ts';
import { ioError } from '../system-errors.ts';
import { readAt } from './descriptors.ts';
import { StoragePace } from './storage-pace.ts';

/** How much is read at once if reading through is faster than skipping. A longer gap is always skipped. */
const WINDOW_BYTES = 1 << 20;
/** A longer read gains nothing from the window. */
const SHORT_READ_BYTES = 1 << 16;
/** How many reads go untimed between timed ones. In the page cache, timing all would cost `check` 5% of its time. */
const UNTIMED_STEPS = 15;

/** What the files of one job share. They are read one at a time, and are taken to lie on the same storage. */
export class Storage {
  readonly isTimed = fastPathsOn();
  readonly pace = new StoragePace();
  private buffer: Buffer | undefined;

  get window(): Buffer {
    this.buffer ??= Buffer.allocUnsafeSlow(WINDOW_BYTES);
    return this.buffer;
  }
}

export class FileStore implements WholeStore {
  readonly length: number;
  private readonly fd: number;
  private readonly doing: string;
  private readonly storage: Storage;
  /** How many reads go straight to the file. Timing the others, and the window, are a fast path. */
  private untimed: number;
  private window = NO_BYTES;
  private windowStart = 0;
  /** The offset after the latest read from the file. */
  private reached = 0;

  /** `doing` is for a message, as in `cannot ${doing}`. */
  constructor(fd: number, length: number, doing: string, storage = new Storage()) {
    this.fd = fd;
    this.length = length;
    this.doing = doing;
    this.storage = storage;
    this.untimed = storage.isTimed ? 0 : Number.POSITIVE_INFINITY;
  }

  keep(): void {}

  readInto(target: Buffer, offset: number, from = 0, to = target.length): number {
    try {
      if (this.untimed-- <= 0) return this.readTimed(target, offset, from, to);
      this.reached = offset + to - from;
      return readAt(this.fd, target, offset, from, to);
    } catch (error) {
      throw ioError(error, this.doing);
    }
  }

  private readTimed(target: Buffer, offset: number, from: number, to: number): number {
    const { reached, windowStart, storage } = this;
    const end = offset + to - from;
    if (offset >= windowStart && end <= windowStart + this.window.length) return this.copy(target, offset, from, to);
    this.reached = end;
    const isStep = offset > reached && end - reached <= WINDOW_BYTES && to - from <= SHORT_READ_BYTES;
    if (!isStep) return readAt(this.fd, target, offset, from, to);
    const { readsThrough } = storage.pace;
    const began = Date.now();
    // The window begins where the last read ended, so that the system sees a sequential reader and reads ahead.
    if (readsThrough) this.fillWindow(reached);
    const count = readsThrough ? this.copy(target, offset, from, to) : readAt(this.fd, target, offset, from, to);
    storage.pace.record(this.reached - reached, Date.now() - began);
    if (!storage.pace.readsThrough) this.untimed = UNTIMED_STEPS;
    return count;
  }

  private fillWindow(start: number): void {
    const { window } = this.storage;
    this.window = window.subarray(0, readAt(this.fd, window, start));
    this.windowStart = start;
    this.reached = start + window.length;
  }

  private copy(target: Buffer, offset: number, from: number, to: number): number {
    const at = offset - this.windowStart;
    return at < this.window.length ? this.window.copy(target, from, at, at + to - from) : 0;
  }
}
