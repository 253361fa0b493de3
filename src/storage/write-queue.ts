/**
 * Writes in order, off the main thread. A write to a pipe blocks for as long as its reader stalls, and a process whose
 * main thread is blocked cannot act on a signal.
 */
import { write } from 'node:fs';
import { wouldBlock } from './descriptors.ts';

/** A writer waits while more than this is queued. */
const FULL_BYTES = 1 << 20;

export class WriteQueue {
  /** How many bytes are still to be written. */
  backlog = 0;
  private last: Promise<void> = Promise.resolve();

  /** `bytes` are not copied, so the caller must not change them. */
  add(fd: number, bytes: Buffer, onError: (error: Error) => void): void {
    this.backlog += bytes.length;
    this.last = this.last
      .then(() => writeAllLater(fd, bytes))
      .catch(onError)
      .finally(() => {
        this.backlog -= bytes.length;
      });
  }

  /** Resolves once all that is queued now has been written, or has failed. */
  drained(): Promise<void> {
    return this.last;
  }

  /** Returns a promise to wait for before adding more, if the queue is full. */
  whenFull(): Promise<void> | undefined {
    return this.backlog > FULL_BYTES ? this.last : undefined;
  }
}

function writeAllLater(fd: number, bytes: Buffer): Promise<void> {
  return new Promise((resolve, reject) => {
    const from = (at: number): void => {
      if (at === bytes.length) resolve();
      else
        write(fd, bytes, at, bytes.length - at, null, (error, count) => {
          if (!error) from(at + count);
          else if (wouldBlock(error)) setTimeout(from, 1, at);
          else reject(error);
        });
    };
    from(0);
  });
}
