import type { Sink, Write } from '../bits/bytes.ts';

export const GATHER_BYTES = 1 << 20;
const DIRECT_FROM = 1 << 17;

/** Gathers small writes, and passes large ones straight on. */
export abstract class GatheringSink implements Sink {
  private readonly buffer: Buffer;
  private length = 0;
  /** How many bytes have been passed on. */
  protected sent = 0;

  constructor(buffer: Buffer = Buffer.allocUnsafeSlow(GATHER_BYTES)) {
    this.buffer = buffer;
  }

  write(bytes: Buffer): void {
    if (bytes.length >= DIRECT_FROM || this.length + bytes.length > this.buffer.length) this.flush();
    if (bytes.length >= DIRECT_FROM) this.pass(bytes);
    else {
      this.buffer.set(bytes, this.length);
      this.length += bytes.length;
    }
  }

  reserve(length: number): Write {
    const position = this.sent + this.length;
    this.write(Buffer.alloc(length));
    return (bytes) => this.patch(bytes, position);
  }

  /** Writes over what one earlier `write` gave. */
  patch(bytes: Buffer, position: number): void {
    if (position >= this.sent) this.buffer.set(bytes, position - this.sent);
    else {
      this.flush();
      this.send(bytes, position);
    }
  }

  flush(): void {
    const { gathered } = this;
    this.length = 0;
    if (gathered.length > 0) this.pass(gathered);
  }

  protected get gathered(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  /** Without a `position`, the bytes follow those sent before. They are valid only during the call. */
  protected abstract send(bytes: Buffer, position?: number): void;

  private pass(bytes: Buffer): void {
    this.send(bytes);
    this.sent += bytes.length;
  }
}
