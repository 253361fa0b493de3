/** Drives a synchronous core as a Transform. */
import { Transform, type TransformCallback } from 'node:stream';
import type { Consumer, Sink } from '../bits/bytes.ts';
import { type Notice, Notifier } from '../events.ts';
import type { Finding } from '../rules/findings.ts';
import { aborted } from '../system-errors.ts';
import { GapSink } from './spool.ts';

export interface StreamEvents {
  /** Something was repaired, added or moved. Each kind of change is told of once. */
  change: Notice;
  warning: Notice;
  /** A rule is broken. Repeats are counted in the report, and not told of again. */
  finding: Finding;
}

type Listen<Self> = <Name extends keyof StreamEvents>(
  name: Name,
  listener: (event: StreamEvents[Name]) => void,
) => Self;

/** A Transform with typed events. */
export type SignalStream = {
  on: Listen<SignalStream>;
  once: Listen<SignalStream>;
  off: Listen<SignalStream>;
} & Transform;

export interface Core extends Consumer {
  /** Lets go of its files, whether it ended or not. */
  close?(error: Error | null): void;
}

/** Output smaller than this is copied together, so that the reader gets few chunks. */
const SLAB_BYTES = 1 << 16;
const SHARED_FROM = 4096;

export class CoreStream extends Transform {
  private readonly core: Core;
  private readonly sink = new GapSink((bytes) => this.send(bytes));
  private readonly stopListening: () => void;
  private chunk: Buffer | undefined;
  private slab = Buffer.alloc(0);
  private slabFrom = 0;
  private slabTo = 0;
  /** Goes on with what waited behind a gap, when the reader wants more. */
  private resumeDrain: (() => void) | undefined;

  constructor(open: (sink: Sink, notifier: Notifier, stream: Transform) => Core, signal?: AbortSignal) {
    super();
    const notifier = new Notifier({
      change: (notice) => this.emit('change', notice),
      warning: (notice) => this.emit('warning', notice),
    });
    this.core = open(this.sink, notifier, this);
    const abort = (): void => void this.destroy(aborted(signal as AbortSignal));
    this.stopListening = () => signal?.removeEventListener('abort', abort);
    if (signal?.aborted) abort();
    else signal?.addEventListener('abort', abort);
  }

  override _transform(chunk: Buffer, _encoding: string, done: TransformCallback): void {
    this.chunk = chunk;
    this.run(() => this.core.push(chunk), done);
  }

  override _flush(done: TransformCallback): void {
    this.run(() => this.core.end(), done);
  }

  override _read(size: number): void {
    const resume = this.resumeDrain;
    this.resumeDrain = undefined;
    if (resume) resume();
    else super._read(size);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.stopListening();
    this.sink.close();
    this.core.close?.(error);
    done(error);
  }

  private run(step: () => void, done: TransformCallback): void {
    try {
      step();
      this.chunk = undefined;
      this.flushSlab();
      for (let piece = this.sink.take(); piece; piece = this.sink.take()) {
        if (this.push(Buffer.from(piece))) continue;
        this.resumeDrain = () => this.run(() => {}, done);
        return;
      }
    } catch (error) {
      done(error as Error);
      return;
    }
    done();
  }

  /** A long piece of the caller's chunk is passed on as it is; anything else is only lent, and is copied. */
  private send(bytes: Buffer): void {
    const { chunk } = this;
    const from = chunk?.buffer === bytes.buffer ? bytes.byteOffset - chunk.byteOffset : -1;
    const shared = chunk !== undefined && from >= 0 && from + bytes.length <= chunk.length;
    if (bytes.length >= (shared ? SHARED_FROM : SLAB_BYTES / 2) || bytes === chunk) {
      this.flushSlab();
      this.push(shared ? bytes : Buffer.from(bytes));
      return;
    }
    if (this.slabTo + bytes.length > this.slab.length) {
      this.flushSlab();
      this.slab = Buffer.allocUnsafeSlow(SLAB_BYTES);
      this.slabFrom = 0;
      this.slabTo = 0;
    }
    this.slabTo += bytes.copy(this.slab, this.slabTo);
  }

  private flushSlab(): void {
    if (this.slabTo > this.slabFrom) this.push(this.slab.subarray(this.slabFrom, this.slabTo));
    this.slabFrom = this.slabTo;
  }
}
