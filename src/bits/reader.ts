import { malformed } from '../errors.ts';

/** Reads the descriptors of H.265 7.2. Every read carries its field's name, so an error says which field failed. */
export class BitReader {
  /** Bits read so far. */
  position = 0;
  private readonly data: Uint8Array;
  private readonly structure: string;

  constructor(data: Uint8Array, structure: string) {
    this.data = data;
    this.structure = structure;
  }

  get bitsLeft(): number {
    return this.data.length * 8 - this.position;
  }

  /** An unsigned integer of up to 53 bits. */
  u(count: number, field: string, max = Number.POSITIVE_INFINITY): number {
    this.need(count, field);
    let value = 0;
    for (let left = count; left > 0; ) {
      const available = 8 - (this.position & 7);
      const taken = Math.min(available, left);
      value = value * (1 << taken) + ((this.data[this.position >> 3] >> (available - taken)) & ((1 << taken) - 1));
      this.position += taken;
      left -= taken;
    }
    return this.within(value, 0, max, field);
  }

  flag(field: string): boolean {
    this.need(1, field);
    const bit = this.data[this.position >> 3] & (0x80 >> (this.position & 7));
    this.position++;
    return bit !== 0;
  }

  /** An unsigned Exp-Golomb code (9.2). */
  ue(field: string, max = 2 ** 32 - 2): number {
    let zeros = 0;
    while (!this.flag(field)) {
      if (++zeros > 31) this.fail(`${field} is not a valid Exp-Golomb code`);
    }
    return zeros === 0 ? 0 : this.within(((1 << zeros) >>> 0) - 1 + this.u(zeros, field), 0, max, field);
  }

  /** A signed Exp-Golomb code (9.2.2). */
  se(field: string, min = -(2 ** 31), max = 2 ** 31): number {
    const code = this.ue(field);
    return this.within(code % 2 ? (code + 1) / 2 : 0 - code / 2, min, max, field);
  }

  bytes(count: number, field: string): Buffer {
    this.need(count * 8, field);
    const bytes = Buffer.allocUnsafe(count);
    for (let i = 0; i < count; i++) bytes[i] = this.u(8, field);
    return bytes;
  }

  skip(count: number, field: string): void {
    this.need(count, field);
    this.position += count;
  }

  within(value: number, min: number, max: number, field: string): number {
    if (value < min || value > max) this.fail(`${field} is ${value}, outside ${min} to ${max}`);
    return value;
  }

  fail(problem: string): never {
    throw malformed(`${this.structure}: ${problem}`);
  }

  private need(count: number, field: string): void {
    if (count > this.bitsLeft) this.fail(`it ends within ${field}`);
  }
}

/** Reads a loop of a syntax table. */
export function repeat<T>(count: number, read: (index: number) => T): T[] {
  const items: T[] = [];
  for (let i = 0; i < count; i++) items.push(read(i));
  return items;
}
