/** Reads a descriptor into a core: in place, ahead on another thread, or as its bytes come. */
import type { Stats } from 'node:fs';
import type { Consumer } from '../bits/bytes.ts';
import { borrowReadBuffer } from '../bits/wasm.ts';
import { fastPathsOn } from '../fast-paths.ts';
import { throwIfAborted, unlessAborted, withIo } from '../system-errors.ts';
import { readLater, readSome } from './descriptors.ts';
import { type Pacing, runPaced } from './pacing.ts';
import { ReadAhead } from './read-ahead.ts';

export interface Fed extends Pick<Consumer, 'chunkLength' | 'hasEnough'> {
  /** It may return a promise, which is waited for before the next chunk. */
  push(bytes: Buffer): unknown;
}

/**
 * Read-ahead starts once SAMPLE_BYTES have been read, have taken SAMPLE_MILLISECONDS, and have come below this speed.
 * From the page cache a read is only a copy, and another thread gains nothing for a core that looks at every byte.
 */
const SAMPLE_BYTES = 8 << 20;
const SAMPLE_MILLISECONDS = 30;
const SLOW_BYTES_PER_MILLISECOND = 1 << 20;

/** The size of the first read of a file. It is small, since the core may need no more. */
const HEAD_BYTES = 1 << 16;

/**
 * A pipe holds 64 KiB. What `fix` writes after a read is a few packets more or less than it has read, and if that does
 * not fit into the next pipe, it has to sleep until its reader has woken.
 */
const PIPE_READ_BYTES = 60 << 10;

/** A feeder reads its descriptor once, and is not reused. */
export class Feeder {
  private readonly fd: number;
  private readonly core: Fed;
  private readonly pacing: Pacing;
  /** The size of a regular file. */
  private readonly total: number | undefined;
  private readonly isPipe: boolean;
  private readonly fromStart: boolean;
  private borrowed: ReturnType<typeof borrowReadBuffer> | undefined;
  private done = 0;

  /** With `fromStart`, a file is read from its first byte, wherever its descriptor is. */
  constructor(fd: number, stats: Stats, core: Fed, pacing: Pacing, fromStart = false) {
    this.fromStart = fromStart;
    this.fd = fd;
    this.total = stats.isFile() ? stats.size : undefined;
    this.isPipe = stats.isFIFO();
    this.core = core;
    this.pacing = pacing;
  }

  /** Reads on the main thread: for a regular file, or a pipe on which the process may block. */
  async feedBlocking(): Promise<void> {
    try {
      const next = await runPaced(this.readInPlace(), this.pacing.signal, () => this.report());
      if (next === 'read ahead') await this.readAhead();
    } finally {
      this.borrowed?.giveBack();
    }
  }

  /** For a pipe that must not keep the process from acting on a signal. */
  async feedWhenReady(): Promise<void> {
    const { fd, pacing } = this;
    const buffer = this.chunkBuffer();
    await this.takeAll(async () => buffer.subarray(0, await unlessAborted(readLater(fd, buffer), pacing.signal)));
    // A read that is abandoned may still complete, so the buffer is given back only after a clean end.
    this.borrowed?.giveBack();
  }

  private wholeBuffer(): Buffer {
    this.borrowed ??= borrowReadBuffer();
    return this.borrowed.buffer;
  }

  /** The first half of the buffer, or less for a pipe. The second half is for reading ahead. */
  private chunkBuffer(): Buffer {
    const whole = this.wholeBuffer();
    return whole.subarray(0, this.isPipe ? PIPE_READ_BYTES : whole.length / 2);
  }

  private *readInPlace(): Generator<unknown, 'read ahead' | 'done'> {
    const { fd, core } = this;
    const mayReadAhead = this.total !== undefined && fastPathsOn();
    for (let waited = 0; !core.hasEnough; ) {
      const { done } = this;
      const isSlow = waited >= SAMPLE_MILLISECONDS && done < waited * SLOW_BYTES_PER_MILLISECOND;
      if (mayReadAhead && done >= SAMPLE_BYTES && (isSlow || core.chunkLength?.(done))) return 'read ahead';
      const buffer = done === 0 && this.total !== undefined ? Buffer.allocUnsafeSlow(HEAD_BYTES) : this.chunkBuffer();
      const start = Date.now();
      const count = withIo('read it', () => readSome(fd, buffer, this.fromStart ? done : null));
      waited += Date.now() - start;
      if (count === 0) break;
      yield this.push(buffer.subarray(0, count));
    }
    return 'done';
  }

  private readAhead(): Promise<void> {
    const buffer = this.wholeBuffer();
    const lengthAt = (offset: number): number => this.core.chunkLength?.(offset) ?? buffer.length / 2;
    const read = (target: Buffer, offset: number): Promise<number> =>
      readLater(this.fd, target, this.fromStart ? offset : null);
    const ahead = new ReadAhead(read, this.done, buffer, lengthAt);
    return this.takeAll(() => ahead.next()).finally(() => ahead.stop());
  }

  private async takeAll(next: () => Promise<Buffer>): Promise<void> {
    while (!this.core.hasEnough) {
      const chunk = await next();
      throwIfAborted(this.pacing.signal);
      if (chunk.length === 0) return;
      await this.push(chunk);
      this.report();
    }
  }

  private push(chunk: Buffer): unknown {
    this.done += chunk.length;
    return this.core.push(chunk);
  }

  private report(): void {
    this.pacing.onProgress?.({ done: this.done, total: this.total, unit: 'bytes' });
  }
}
