/** Flushes a file on another thread while it is still being written, so that little is left for the last flush. */
import { fdatasync } from 'node:fs';

const FLUSH_EVERY = 16 << 20;

export class EarlyFlush {
  /** The first error of a flush. Linux reports a failed write to one flush only, so the last flush would not see it. */
  failure: unknown;
  /** The flush that is under way. The descriptor has to stay open until it is over. */
  running: Promise<void> | undefined;
  private readonly fd: number;
  private unflushed = 0;

  constructor(fd: number) {
    this.fd = fd;
  }

  wrote(length: number): void {
    this.unflushed += length;
    if (this.unflushed < FLUSH_EVERY || this.running) return;
    this.unflushed = 0;
    this.running = new Promise((resolve) =>
      fdatasync(this.fd, (error) => {
        this.failure ??= error ?? undefined;
        this.running = undefined;
        resolve();
      }),
    );
  }
}
