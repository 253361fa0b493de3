/** Writes a file on another thread, one batch behind the work. The batches do not depend on each other's order. */
import { write } from 'node:fs';
import { allocateForIo, copyOf } from '../bits/bytes.ts';
import { writeAll } from './descriptors.ts';

const BATCH_BYTES = 2 << 20;
const PAGE_BYTES = 4096;

export class WriteBehind {
  /** The write that is under way. The descriptor has to stay open until it is over. It never rejects. */
  running: Promise<void> | undefined;
  private readonly fd: number;
  /** Each has room for more than a batch, since a core cannot wait in the middle of a chunk. */
  private filling = allocateForIo(2 * BATCH_BYTES);
  private spare = allocateForIo(2 * BATCH_BYTES);
  private length = 0;
  /** Where in the file the batch goes. */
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
    const at = this.batchAt + this.length;
    if (at + bytes.length <= this.filling.length) {
      this.filling.set(bytes, at);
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

  /** A batch begins as far into `filling` as into a page of the file, for the reason given at `allocateForIo`. */
  private get batchAt(): number {
    return this.position % PAGE_BYTES;
  }

  private get batch(): Buffer {
    return this.filling.subarray(this.batchAt, this.batchAt + this.length);
  }

  private writeNow(): void {
    writeAll(this.fd, this.batch, this.position);
    this.position += this.length;
    this.length = 0;
  }

  private writeLater(): Promise<void> {
    const { fd, batch, position, patches } = this;
    [this.filling, this.spare] = [this.spare, this.filling];
    this.position += batch.length;
    this.length = 0;
    this.patches = [];
    return new Promise((resolve) =>
      write(fd, batch, 0, batch.length, position, (error, count) => {
        try {
          if (error) throw error;
          writeAll(fd, batch.subarray(count), position + count);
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
