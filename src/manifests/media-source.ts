/** Where the media of a presentation is read from. */

import { storeOf, type WholeStore } from '../bits/byte-store.ts';
import { NO_BYTES } from '../bits/bytes.ts';
import { enforce, type Limits } from '../limits.ts';
import type { Listing } from './model.ts';

/** The size of one read, when a file is read from start to end. */
export const CHUNK_BYTES = 1 << 18;

export interface OpenFile {
  store: WholeStore;
  close(): void;
}

/** The files of a presentation. */
export interface MediaSource extends Listing {
  /** Its name in a report. */
  nameOf(url: URL): string;
  /** Each chunk is valid until the next. */
  chunks(url: URL): Iterable<Buffer>;
  /** The file is taken to end at `upTo`, if it is longer. Only one is open at a time. */
  open(url: URL, upTo?: number): OpenFile;
  /** Undefined for a file that is not there. */
  sizeOf(url: URL): number | undefined;
}

/** Stand-ins for a document that came from no file: its URL, the documents that it names, and its media. */
export const NOWHERE = new URL('unknown://manifest/');
export const NO_DOCUMENTS = (): undefined => undefined;
export const NO_MEDIA: MediaSource = {
  exists: () => false,
  namesBeside: () => [],
  nameOf: (url) => url.href,
  chunks: () => [],
  open: () => ({ store: storeOf(NO_BYTES), close() {} }),
  sizeOf: () => undefined,
};

/** Returns a function to call for each segment, which throws beyond `maxSegments`. */
export function segmentCounter(limits: Limits): () => void {
  let count = 0;
  return () => enforce(limits, 'maxSegments', ++count, 'the number of segments');
}
