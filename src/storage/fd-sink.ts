import type { Sink, Write } from '../bits/bytes.ts';
import { withIo } from '../system-errors.ts';
import { writeAll } from './descriptors.ts';

export const GATHER_BYTES = 1 << 20;
const DIRECT_FROM = 1 << 17;

/** Gathers small writes, and passes large ones straight on. */
export class FdSink implements Sink {
  protected readonly fd: number;
  protected readonly doing: string;
  private readonly gathered: Buffer;
  private length = 0;
  private position = 0;

  constructor(fd: number, name: string, gathered: Buffer = Buffer.allocUnsafeSlow(GATHER_BYTES)) {
    this.fd = fd;
    this.doing = `write ${name}`;
    this.gathered = gathered;
  }

  write(bytes: Buffer): void {
    if (bytes.length >= DIRECT_FROM || this.length + bytes.length > this.gathered.length) this.flush();
    if (bytes.length >= DIRECT_FROM) this.send(bytes);
    else {
      this.gathered.set(bytes, this.length);
      this.length += bytes.length;
    }
    this.position += bytes.length;
  }

  reserve(length: number): Write {
    const { position } = this;
    this.write(Buffer.alloc(length));
    return (bytes) => {
      this.flush();
      this.patch(bytes, position);
    };
  }

  flush(): void {
    const { length } = this;
    this.length = 0;
    if (length > 0) this.send(this.gathered.subarray(0, length));
  }

  /** The bytes are valid only during the call. */
  protected send(bytes: Buffer): void {
    withIo(this.doing, () => writeAll(this.fd, bytes));
  }

  /** Writes over bytes that have been sent. */
  protected patch(bytes: Buffer, position: number): void {
    withIo(this.doing, () => writeAll(this.fd, bytes, position));
  }
}
