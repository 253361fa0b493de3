/** Drives a synchronous core as a Transform. */
import { Transform, type TransformCallback } from 'node:stream';
import { type Consumer, copyOf, type Sink } from '../bits/bytes.ts';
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

/** The output of one chunk is gathered up to this much, since the reader pays more for each chunk than a copy costs. */
const GATHER_BYTES = 1 << 17;

export class CoreStream extends Transform {
  private readonly core: Core;
  private readonly sink = new GapSink((bytes) => this.send(bytes));
  private readonly stopListening: () => void;
  private chunk: Buffer | undefined;
  private readonly gathered = Buffer.allocUnsafeSlow(GATHER_BYTES);
  private length = 0;
  private failure: Error | undefined;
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
    resume?.();
    super._read(size);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.stopListening();
    this.sink.close();
    this.core.close?.(error);
    done(error);
  }

  private run(step: () => void, done: TransformCallback): void {
    try {
      // Node hands over the chunks that it has buffered even after a failure, and a core that has failed cannot go on.
      if (this.failure) throw this.failure;
      step();
      this.chunk = undefined;
      this.pushGathered();
      for (let piece = this.sink.take(); piece; piece = this.sink.take()) {
        if (this.push(copyOf(piece))) continue;
        this.resumeDrain = () => this.run(() => {}, done);
        return;
      }
    } catch (error) {
      this.failure = error as Error;
      done(this.failure);
      return;
    }
    done();
  }

  /** The caller's own chunk is passed on as it is; anything else is only lent, and is copied. */
  private send(bytes: Buffer): void {
    const whole = bytes === this.chunk || bytes.length > GATHER_BYTES;
    if (whole || this.length + bytes.length > GATHER_BYTES) this.pushGathered();
    if (whole) this.push(bytes === this.chunk ? bytes : copyOf(bytes));
    else this.length += bytes.copy(this.gathered, this.length);
  }

  private pushGathered(): void {
    const { length } = this;
    this.length = 0;
    if (length > 0) this.push(copyOf(this.gathered, 0, length));
  }
}
