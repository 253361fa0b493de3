/** Drives a synchronous core as a Transform. */

import { Transform, type TransformCallback } from 'node:stream';
import { type Consumer, copyOf, editable, NO_BYTES, type Sink } from '../bits/bytes.ts';
import { type Notice, Notifier } from '../events.ts';
import { fastPathsOn } from '../fast-paths.ts';
import type { Finding } from '../pass/findings.ts';
import { GapSink } from '../storage/spool.ts';
import { aborted } from '../system-errors.ts';
import { Slabs } from './slabs.ts';

export interface StreamEvents {
  /** Something was fixed, added or moved. Each kind of change is emitted once. */
  change: Notice;
  warning: Notice;
  /** A rule is broken. Repeats are counted in the report, and not emitted again. */
  finding: Finding;
}

interface TypedEvents {
  on<Name extends keyof StreamEvents>(name: Name, listener: (event: StreamEvents[Name]) => void): this;
  once<Name extends keyof StreamEvents>(name: Name, listener: (event: StreamEvents[Name]) => void): this;
  off<Name extends keyof StreamEvents>(name: Name, listener: (event: StreamEvents[Name]) => void): this;
}

/** A Transform with typed events. */
export type SignalStream = TypedEvents & Transform;

/**
 * A fast path. Each chunk costs the core and the reader more than a copy does. So input that comes in bulk is gathered into
 * batches, for a moment at most, and the small pieces of output that a batch gives are gathered too.
 */
const BULK_BYTES = 1 << 14;
const BATCH_BYTES = 1 << 19;
const BATCH_MILLISECONDS = 2;
const OUTPUT_SLAB_BYTES = 1 << 17;

export class CoreStream extends Transform {
  private readonly core: Consumer;
  private readonly sink = new GapSink((bytes) => this.send(bytes));
  private readonly stopListening: () => void;
  private readonly input = new Slabs(BATCH_BYTES, (length) => editable(Buffer.allocUnsafeSlow(length)));
  private readonly output = new Slabs(OUTPUT_SLAB_BYTES);
  private readonly batches = fastPathsOn();
  private timer: NodeJS.Timeout | undefined;
  /** What the core is reading: the caller's chunk, or a batch. */
  private chunk: Buffer | undefined;
  private batch: Buffer | undefined;
  private failure: Error | undefined;
  /** Resumes the output that backpressure has paused. `_read` calls it. */
  private resumeDrain: (() => void) | undefined;

  constructor(open: (sink: Sink, notifier: Notifier, stream: Transform) => Consumer, signal?: AbortSignal) {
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
    if (!this.batches || chunk.length < BULK_BYTES || chunk.length >= BATCH_BYTES)
      this.run(() => this.feed(chunk), done);
    // Waiting one turn of the event loop lets the source start reading its next chunk while this one is processed.
    else setImmediate(() => (this.destroyed ? done() : this.run(() => this.gather(chunk), done)));
  }

  override _flush(done: TransformCallback): void {
    this.run(
      () => {
        this.feedBatch(this.input.take());
        this.core.end();
      },
      (error) => (error ? done(error) : this.runSteps(this.core.remainingSteps?.(), done)),
    );
  }

  override _read(size: number): void {
    const resume = this.resumeDrain;
    this.resumeDrain = undefined;
    resume?.();
    super._read(size);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.stopListening();
    clearTimeout(this.timer);
    this.sink.close();
    this.core.close?.(error);
    done(error);
  }

  private gather(chunk: Buffer): void {
    this.feedBatch(this.input.add(chunk));
    // Writing an empty chunk flushes the batch, in order with the caller's writes.
    this.timer ??= setTimeout(() => this.writableEnded || this.write(NO_BYTES), BATCH_MILLISECONDS);
  }

  private feed(chunk: Buffer): void {
    this.feedBatch(this.input.take());
    this.chunk = chunk;
    if (chunk.length > 0) this.core.push(chunk);
    this.chunk = undefined;
  }

  private feedBatch(batch: Buffer | undefined): void {
    if (!batch) return;
    clearTimeout(this.timer);
    this.timer = undefined;
    this.batch = batch;
    this.core.push(batch);
    this.batch = undefined;
  }

  /** Runs one step at a time, as the reader makes room. */
  private runSteps(steps: Iterator<unknown> | undefined, done: TransformCallback): void {
    if (!steps || this.destroyed) return void done();
    let isOver: boolean | undefined;
    const next = (): void => void setImmediate(() => this.runSteps(steps, done));
    this.run(
      () => {
        isOver = steps.next().done;
      },
      (error) => {
        if (error || isOver) done(error);
        else if (this.readableLength < this.readableHighWaterMark) next();
        else this.resumeDrain = next;
      },
    );
  }

  private run(step: () => void, done: TransformCallback): void {
    try {
      // Node hands over the chunks that it has buffered even after a failure, and a core that has failed cannot go on.
      if (this.failure) throw this.failure;
      step();
      this.pushAny(this.output.take());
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

  /** Pushes the caller's chunk and large parts of a batch without a copy. Other bytes are only lent, so are copied. */
  private send(bytes: Buffer): void {
    if (bytes === this.chunk || (bytes.length >= BULK_BYTES && bytes.buffer === this.batch?.buffer)) {
      this.pushAny(this.output.take());
      this.push(bytes);
    } else this.pushAny(this.output.add(bytes));
  }

  private pushAny(bytes: Buffer | undefined): void {
    if (bytes) this.push(bytes);
  }
}
