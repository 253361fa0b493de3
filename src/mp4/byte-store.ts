/** Gives back bytes of the input by their offset, for the samples that a movie box lists. */
export interface ByteStore {
  /** The length of the whole input, where the store is that input itself and so needs nothing kept. */
  readonly length?: number;
  keep(bytes: Buffer, offset: number): void;
  /**
   * Fills `target`, or `from` up to `to` of it, and returns how many bytes that took: fewer if the input does not have
   * them all.
   */
  readInto(target: Buffer, offset: number, from?: number, to?: number): number;
}

export function readStored(store: ByteStore, offset: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, store.readInto(bytes, offset));
}

export function storeOf(bytes: Buffer): ByteStore {
  return {
    length: bytes.length,
    keep() {},
    readInto: (target, offset, from, to) =>
      offset < bytes.length ? bytes.copy(target.subarray(from, to), 0, offset) : 0,
  };
}
