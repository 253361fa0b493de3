/** Reads a file on another thread, one chunk ahead of the work. */

/** Fills a buffer from an offset in the input, on another thread. */
type Read = (target: Buffer, offset: number) => Promise<number>;

export class ReadAhead {
  private readonly read: Read;
  private readonly lengthAt: (offset: number) => number;
  private filling: Buffer;
  private lent: Buffer;
  private offset: number;
  private running: Promise<number>;

  /**
   * Reading starts at `offset`. The halves of `buffer` are filled in turn, and are replaced by larger buffers if
   * `lengthAt` asks for a longer chunk.
   */
  constructor(read: Read, offset: number, buffer: Buffer, lengthAt: (offset: number) => number) {
    this.read = read;
    this.offset = offset;
    this.lengthAt = lengthAt;
    this.filling = buffer.subarray(0, buffer.length / 2);
    this.lent = buffer.subarray(buffer.length / 2);
    this.running = this.start();
  }

  /** The next chunk, which is valid until the next call. It is empty at the end of the file. */
  async next(): Promise<Buffer> {
    const count = await this.running;
    [this.lent, this.filling] = [this.filling, this.lent];
    this.offset += count;
    if (count > 0) this.running = this.start();
    return this.lent.subarray(0, count);
  }

  /** The descriptor and the buffer are in use until this resolves. */
  async stop(): Promise<void> {
    await this.running.catch(() => {});
  }

  private start(): Promise<number> {
    const length = this.lengthAt(this.offset);
    // Pages that are never touched cost nothing.
    if (length > this.filling.length) this.filling = Buffer.allocUnsafeSlow(2 * length);
    const running = this.read(this.filling.subarray(0, length), this.offset);
    // The read may fail before anything awaits it. `next` reports the failure.
    running.catch(() => {});
    return running;
  }
}
