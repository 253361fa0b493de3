/** A Transform whose output need not be read, so that it can be the last stream of a pipeline. */
import type { TransformCallback } from 'node:stream';
import { HevcSignalError } from '../errors.ts';
import { CoreStream } from './core-stream.ts';

/** A reader may be attached late. Up to KEPT_BYTES of output are kept for it, and then the input waits for it a while. */
const KEPT_BYTES = 16 << 20;
const WAIT_MILLISECONDS = 1000;

export class OptionallyReadStream extends CoreStream {
  private reader: 'awaited' | 'present' | 'given up' = 'awaited';
  private kept: (Buffer | null)[] = [];
  private keptBytes = 0;
  private stopWaiting: (() => void) | undefined;

  /** Node calls `_read` of its own accord only after a push, so nothing is pushed until a reader has asked. */
  override push(chunk: Buffer | null): boolean {
    if (this.reader === 'present') return super.push(chunk);
    if (this.reader === 'awaited') this.kept.push(chunk);
    this.keptBytes += chunk?.length ?? 0;
    return true;
  }

  override _read(size: number): void {
    if (this.reader === 'given up') {
      const message = 'the check stream was read too late, and its output is gone; attach the reader before the input';
      this.destroy(new HevcSignalError('USAGE', message));
      return;
    }
    this.reader = 'present';
    for (const chunk of this.kept.splice(0)) super.push(chunk);
    this.stopWaiting?.();
    super._read(size);
  }

  override _transform(chunk: Buffer, encoding: string, done: TransformCallback): void {
    if (this.reader !== 'awaited' || this.keptBytes < KEPT_BYTES) {
      super._transform(chunk, encoding, done);
      return;
    }
    const timer = setTimeout(() => {
      this.reader = 'given up';
      this.kept = [];
      this.stopWaiting?.();
    }, WAIT_MILLISECONDS);
    this.stopWaiting = () => {
      clearTimeout(timer);
      this.stopWaiting = undefined;
      if (!this.destroyed) super._transform(chunk, encoding, done);
    };
  }
}
