/** Fast path: cuts a stored file into chunks of whole fragments, which `Mp4Reader` need not copy. */

import { type ByteStore, readStored } from '../../../bits/byte-store.ts';
import { ifReadable } from '../../../errors.ts';
import { endOf, readBoxHeader } from './box.ts';

/** Two chunks are in memory at once, so a longer fragment comes in short ones. */
const CHUNK_BYTES = { least: 2 << 20, most: 8 << 20 };

export class FragmentEnds {
  private readonly store: ByteStore;
  /** The end of the latest box that was looked at, and whether that is an mdat box. */
  private reached = 0;
  private isAfterMedia = false;

  constructor(store: ByteStore) {
    this.store = store;
  }

  /** The length of the chunk that begins at `offset`. Offsets are given in rising order. */
  chunkLength(offset: number): number {
    const { least, most } = CHUNK_BYTES;
    while (this.reached < offset + (this.isAfterMedia ? least / 2 : most)) {
      const { store, reached } = this;
      const header = ifReadable(() => readBoxHeader(readStored(store, reached, 16), 0, reached));
      this.reached = header ? endOf(header) : Number.POSITIVE_INFINITY;
      this.isAfterMedia = header?.type === 'mdat';
    }
    return this.reached - offset <= most ? this.reached - offset : least;
  }
}
