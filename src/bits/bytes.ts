import { fastPathsOn } from '../fast-paths.ts';

export const NO_BYTES: Buffer = Buffer.alloc(0);

/** A core: a synchronous parser or rewriter with no I/O. Pushed bytes are valid only during the call. */
export interface Consumer {
  push(bytes: Buffer): void;
  end(): void;
  /** Whether it has no use for the rest of the input, so that `end` may come at once. */
  readonly hasEnough?: boolean;
  /** After `end`: what is still to be written, in steps between which the driver can wait. Each may give the input offset that it has reached. */
  remainingSteps?(): Generator<number | undefined> | undefined;
  /** Lets go of its files, whether it ended or not. */
  close?(error: Error | null): void;
  /**
   * How long the chunk at an offset had best be, to save it a copy. Only a core that looks at few of its bytes has an
   * answer, and then its input is worth reading on another thread.
   */
  chunkLength?(offset: number): number | undefined;
  /**
   * The input offset after which a rewrite has moved bytes, known once it has ended. A playlist's or manifest's byte
   * range that begins or ends after it is no longer right.
   */
  readonly movedAfter?: number;
  /** Finds offsets again in the output, where the core can. */
  readonly relocate?: Relocate;
  /** Of a transport stream that has ended: whether its last packet is cut off, and whether a PID ends on another count. */
  readonly isCutOff?: boolean;
  readonly shiftsCounters?: boolean;
}

/** Gives the new offset of a boundary between two bytes of a file, or undefined if that is not known. */
export type Relocate = (offset: number) => number | undefined;

/** Where a core writes. The bytes are valid only during the call. */
export type Write = (bytes: Buffer) => void;

/** A place to write in which a gap can be left for bytes that are known only later. */
export interface Sink {
  write: Write;
  /** Leaves a gap of `length` bytes, and returns the function that fills it. */
  reserve(length: number): Write;
  /** Offers a range of the input that comes next, unchanged. Returns true if the sink has it, so that it need not be read. */
  keep?(from: number, to: number): boolean;
}

export const DISCARD: Sink = { write() {}, reserve: () => () => {} };

const editableMemory = new WeakSet<ArrayBufferLike>();

/**
 * A fast path: marks the whole ArrayBuffer under `bytes` as ours and no caller's, so that a core may edit input that
 * lies there in place of copying it. Call it once, as the buffer is made or borrowed.
 */
export function editable(bytes: Buffer): Buffer {
  if (fastPathsOn()) editableMemory.add(bytes.buffer);
  return bytes;
}

export function isEditable(bytes: Buffer): boolean {
  return editableMemory.has(bytes.buffer);
}

/** Up to this many bytes, a loop copies faster than `set`, which needs a view of the source to be made first. */
const SHORT_COPY_BYTES = 48;

/** `Buffer.copy` without its checks, so the range must lie within both buffers. Returns the number of bytes copied. */
export function copyInto(target: Buffer, at: number, source: Buffer, from: number, to: number): number {
  if (to - from > SHORT_COPY_BYTES) target.set(new Uint8Array(source.buffer, source.byteOffset + from, to - from), at);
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
  if (length === 4) return bytes[at] * 2 ** 24 + ((bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3]);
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

/** Sorts splices by position. At one position a pure insertion comes first, and otherwise the order is kept. */
export function inOrder<T extends { from: number; to: number }>(splices: readonly T[]): T[] {
  return splices.toSorted((a, b) => a.from - b.from || a.to - b.to);
}
