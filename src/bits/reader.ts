import { malformed } from '../errors.ts';

/** Reads the descriptors of H.265 7.2. Every read carries its field's name, so an error says which field failed. */
export class BitReader {
  /** Bits read so far. */
  position = 0;
  private readonly data: Uint8Array;
  private readonly length: number;
  private readonly structure: string;

  constructor(data: Uint8Array, structure: string) {
    this.data = data;
    this.length = data.length * 8;
    this.structure = structure;
  }

  get bitsLeft(): number {
    return this.length - this.position;
  }

  /** An unsigned integer of up to 53 bits. */
  u(count: number, field: string, max = Number.POSITIVE_INFINITY): number {
    let at = this.position;
    const end = at + count;
    if (end > this.length) this.endsWithin(field);
    let value = 0;
    while (at < end) {
      const available = 8 - (at & 7);
      const taken = Math.min(available, end - at);
      value = value * (1 << taken) + ((this.data[at >> 3] >> (available - taken)) & ((1 << taken) - 1));
      at += taken;
    }
    this.position = end;
    return value <= max ? value : this.within(value, 0, max, field);
  }

  flag(field: string): boolean {
    const at = this.position++;
    if (at >= this.length) this.endsWithin(field);
    return (this.data[at >> 3] & (0x80 >> (at & 7))) !== 0;
  }

  /** An unsigned Exp-Golomb code (9.2). */
  ue(field: string, max = 2 ** 32 - 2): number {
    const { data, position } = this;
    const at = position >> 3;
    // Most codes lie within the next 24 bits. Those behind the end read as 0.
    const next = ((data[at] << 24) | (data[at + 1] << 16) | (data[at + 2] << 8) | data[at + 3]) << (position & 7);
    const width = 2 * Math.clz32(next) + 1;
    const isShort = width <= 24 && position + width <= this.length;
    if (isShort) this.position += width;
    const value = isShort ? (next >>> (32 - width)) - 1 : this.longCode(field);
    return value <= max ? value : this.within(value, 0, max, field);
  }

  /** A signed Exp-Golomb code (9.2.2). */
  se(field: string, min = -(2 ** 31), max = 2 ** 31): number {
    const code = this.ue(field);
    return this.within(code % 2 ? (code + 1) / 2 : 0 - code / 2, min, max, field);
  }

  bytes(count: number, field: string): Buffer {
    if (count * 8 > this.bitsLeft) this.endsWithin(field);
    if (this.position % 8 === 0) {
      this.position += count * 8;
      return Buffer.from(this.data.subarray(this.position / 8 - count, this.position / 8));
    }
    const bytes = Buffer.allocUnsafe(count);
    for (let i = 0; i < count; i++) bytes[i] = this.u(8, field);
    return bytes;
  }

  skip(count: number, field: string): void {
    this.position += count;
    if (this.position > this.length) this.endsWithin(field);
  }

  within(value: number, min: number, max: number, field: string): number {
    if (value < min || value > max) this.fail(`${field} is ${value}, outside ${min} to ${max}`);
    return value;
  }

  fail(problem: string): never {
    throw malformed(`${this.structure}: ${problem}`);
  }

  private longCode(field: string): number {
    let zeros = 0;
    while (!this.flag(field)) if (++zeros === 32) this.fail(`${field} is not a valid Exp-Golomb code`);
    return 2 ** zeros - 1 + this.u(zeros, field);
  }

  private endsWithin(field: string): never {
    this.fail(`it ends within ${field}`);
  }
}

/** Reads a loop of a syntax table. */
export function repeat<T>(count: number, read: (index: number) => T): T[] {
  const items: T[] = [];
  for (let i = 0; i < count; i++) items.push(read(i));
  return items;
}
