export const NO_BYTES: Buffer = Buffer.alloc(0);

/** A core: bytes are pushed in, and it copies what it keeps. */
export interface Consumer {
  push(bytes: Buffer): void;
  end(): void;
  /** Where it would copy the next bytes to. A driver that reads them straight there, and pushes that, saves the copy. */
  room?(): Buffer | undefined;
  /** Once a core that rewrites has ended: a byte range that begins or ends after this offset is no longer right. */
  readonly movedAfter?: number;
}

/** Where a core writes. The bytes are valid only during the call. */
export type Write = (bytes: Buffer) => void;

/** A place to write in which a gap can be left for bytes that are known only later. */
export interface Sink {
  write: Write;
  /** Leaves a gap of `length` bytes, and returns the function that fills it. */
  reserve(length: number): Write;
}

const editableMemory = new WeakSet<ArrayBufferLike>();

/** Marks memory as our own and no caller's, so that a core may edit the input that lies in it. */
export function editable(bytes: Buffer): Buffer {
  editableMemory.add(bytes.buffer);
  return bytes;
}

export function isEditable(bytes: Buffer): boolean {
  return editableMemory.has(bytes.buffer);
}

/** A view of the source takes longer to make than this many bytes take to move one by one. */
const SHORT = 48;

/** Returns the count. It is `Buffer.copy` without the checks, so the bytes must lie within both buffers. */
export function copyInto(target: Buffer, at: number, source: Buffer, from: number, to: number): number {
  if (to - from > SHORT) target.set(new Uint8Array(source.buffer, source.byteOffset + from, to - from), at);
  else for (let i = from; i < to; i++) target[at + i - from] = source[i];
  return to - from;
}

export function copyOf(bytes: Buffer, from = 0, to = bytes.length): Buffer {
  const copy = Buffer.allocUnsafe(to - from);
  copyInto(copy, 0, bytes, from, to);
  return copy;
}

/** A big-endian unsigned integer of `length` bytes. */
export function uint(length: number, value: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  for (let i = length - 1, rest = value; i >= 0; i--, rest = Math.floor(rest / 256)) bytes[i] = rest % 256;
  return bytes;
}

/** Reads a big-endian unsigned integer, exactly up to 2^53. */
export function readUint(bytes: Buffer, at: number, length: number): number {
  let value = 0;
  for (let i = 0; i < length; i++) value = value * 256 + bytes[at + i];
  return value;
}

export function sameBytes(a: Buffer | undefined, b: Buffer | undefined): boolean {
  return a === b || (a !== undefined && b !== undefined && a.equals(b));
}

export function hexByte(value: number): string {
  return value.toString(16).toUpperCase().padStart(2, '0');
}

/** Replaces the bytes from `from` up to `to` by `insert`. */
export interface Splice {
  from: number;
  to: number;
  insert: Buffer;
}

/** The pieces that make up `bytes` once spliced. `base` is the position of its first byte; splices do not overlap. */
export function splicedPieces(bytes: Buffer, splices: readonly Splice[], base = 0): Buffer[] {
  const pieces: Buffer[] = [];
  let at = 0;
  for (const { from, to, insert } of inOrder(splices)) {
    if (from - base > at) pieces.push(bytes.subarray(at, from - base));
    if (insert.length > 0) pieces.push(insert);
    at = to - base;
  }
  pieces.push(bytes.subarray(at));
  return pieces;
}

/** By position; of two at one position, a pure insertion comes first, and otherwise the earlier in the list. */
export function inOrder<T extends { from: number; to: number }>(splices: readonly T[]): T[] {
  return splices.toSorted((a, b) => a.from - b.from || a.to - b.to);
}

export function growthOf(splices: readonly Splice[]): number {
  return splices.reduce((sum, { from, to, insert }) => sum + insert.length - (to - from), 0);
}
