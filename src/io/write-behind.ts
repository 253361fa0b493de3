/** Writes a file on another thread, one batch behind the work. The batches do not depend on each other's order. */
import { write } from 'node:fs';
import { copyOf } from '../bits/bytes.ts';
import { writeAll } from '../streams/file-io.ts';

const BATCH_BYTES = 2 << 20;

export class WriteBehind {
  /** The write that is under way. The descriptor has to stay open until it is over. It never rejects. */
  running: Promise<void> | undefined;
  private readonly fd: number;
  /** Each has room for more than a batch, since a core cannot wait in the middle of a chunk. */
  private filling = Buffer.allocUnsafeSlow(2 * BATCH_BYTES);
  private spare = Buffer.allocUnsafeSlow(2 * BATCH_BYTES);
  private length = 0;
  /** Where in the file `filling` goes. */
  private position: number;
  /** They wait until what they overwrite has been written. */
  private patches: { bytes: Buffer; position: number }[] = [];
  private failure: unknown;

  constructor(fd: number, position: number) {
    this.fd = fd;
    this.position = position;
  }

  /** The bytes are valid only during the call. */
  append(bytes: Buffer): void {
    if (this.failure) throw this.failure;
    if (this.length + bytes.length <= this.filling.length) {
      this.filling.set(bytes, this.length);
      this.length += bytes.length;
    } else {
      writeAll(this.fd, bytes, this.position + this.length);
      this.writeNow();
      this.position += bytes.length;
    }
  }

  patch(bytes: Buffer, position: number): void {
    this.patches.push({ bytes: copyOf(bytes), position });
  }

  /** Starts on a batch that is ready. Returns what to wait for if the one before is still being written. */
  whenFull(): Promise<void> | undefined {
    if (this.length < BATCH_BYTES && this.patches.length === 0) return undefined;
    if (this.running) return this.running.then(() => this.whenFull());
    this.running = this.writeLater();
    return undefined;
  }

  async finish(): Promise<void> {
    await this.running;
    await this.writeLater();
    if (this.failure) throw this.failure;
  }

  private writeNow(): void {
    writeAll(this.fd, this.filling.subarray(0, this.length), this.position);
    this.position += this.length;
    this.length = 0;
  }

  private writeLater(): Promise<void> {
    const { fd, filling, length, position, patches } = this;
    [this.filling, this.spare] = [this.spare, filling];
    this.position += length;
    this.length = 0;
    this.patches = [];
    return new Promise((resolve) =>
      write(fd, filling, 0, length, position, (error, count) => {
        try {
          if (error) throw error;
          writeAll(fd, filling.subarray(count, length), position + count);
          for (const patch of patches) writeAll(fd, patch.bytes, patch.position);
        } catch (failure) {
          this.failure ??= failure;
        }
        this.running = undefined;
        resolve();
      }),
    );
  }
}
