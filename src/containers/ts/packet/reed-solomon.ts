/** ETSI EN 300 421 4.4.2: the RS(204,188) parity that follows each packet in a 204-byte stream. */
export const PARITY_BYTES = 16;

/** In GF(256) with the field polynomial x^8 + x^4 + x^3 + x^2 + 1. */
function multiply(a: number, b: number): number {
  let product = 0;
  for (let x = a, y = b; y > 0; y >>= 1, x = x & 0x80 ? (x << 1) ^ 0x11d : x << 1) if (y & 1) product ^= x;
  return product;
}

/** For each feedback byte, its products with the generator (x + 1)(x + 2)...(x + 2^15), highest power first. */
function makeTable(): Uint8Array[] {
  let generator = [1];
  for (let i = 0, root = 1; i < PARITY_BYTES; i++, root = multiply(root, 2)) {
    const lower = generator;
    generator = [...lower, 0].map((term, j) => term ^ multiply(lower[j - 1] ?? 0, root));
  }
  return Array.from({ length: 256 }, (_, byte) => Uint8Array.from(generator.slice(1), (term) => multiply(term, byte)));
}

let table: Uint8Array[] | undefined;

export function parityOf(packet: Buffer): Buffer {
  table ??= makeTable();
  const parity = Buffer.alloc(PARITY_BYTES + 1);
  for (const byte of packet) {
    const products = table[byte ^ parity[0]];
    for (let i = 0; i < PARITY_BYTES; i++) parity[i] = parity[i + 1] ^ products[i];
  }
  return parity.subarray(0, PARITY_BYTES);
}
