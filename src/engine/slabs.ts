/** Gathers bytes in slabs that are never used again, so that what is taken out can be given away without a copy. */
import { NO_BYTES } from '../bits/bytes.ts';

export class Slabs {
  private readonly slabBytes: number;
  private readonly allocate: (length: number) => Buffer;
  private slab = NO_BYTES;
  private from = 0;
  private to = 0;

  constructor(slabBytes: number, allocate: (length: number) => Buffer = Buffer.allocUnsafeSlow) {
    this.allocate = allocate;
    this.slabBytes = slabBytes;
  }

  /** Copies bytes in. If they need a new slab, it returns what had been gathered in the old one. */
  add(bytes: Buffer): Buffer | undefined {
    let earlier: Buffer | undefined;
    if (this.to + bytes.length > this.slab.length) {
      earlier = this.take();
      this.slab = this.allocate(Math.max(bytes.length, this.slabBytes));
      this.from = 0;
      this.to = 0;
    }
    this.slab.set(bytes, this.to);
    this.to += bytes.length;
    return earlier;
  }

  take(): Buffer | undefined {
    const { from, to } = this;
    this.from = to;
    return to > from ? this.slab.subarray(from, to) : undefined;
  }
}
