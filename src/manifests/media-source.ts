/** Where the media of a presentation is read from. */

import { storeOf, type WholeStore } from '../bits/byte-store.ts';
import { NO_BYTES } from '../bits/bytes.ts';
import { enforce, type Limits } from '../limits.ts';
import type { Listing, Reference } from './model.ts';

/** The size of one read, when a file is read from start to end. */
export const CHUNK_BYTES = 1 << 18;

export interface OpenFile {
  store: WholeStore;
  close(): void;
}

/** What is needed of a file. */
export type Need = 'document' | 'media' | 'size';

/** The files of a presentation. */
export interface MediaSource extends Listing {
  /** Its name in a report. */
  nameOf(url: URL): string;
  /** The file is taken to end at `upTo`, if it is longer. Only one is open at a time. */
  open(url: URL, upTo?: number): OpenFile;
  /** Undefined for a file that is not there. */
  sizeOf(url: URL): number | undefined;
  /** What a server says of a file that is not there. */
  whyAbsent?(url: URL): string | undefined;
  /** The address that answers for a document on a server, after any redirects. Its relative URIs follow that. */
  addressOf?(url: URL): URL;
  /**
   * For files on a server: goes through them, and fetches the next few meanwhile. One that is not sure to be needed is
   * fetched only when it is reached.
   */
  fetchAhead?<T extends Reference>(files: Iterable<T>, need: Need, isSure?: (file: T) => boolean): Iterable<T>;
}

/** Stand-ins for a document that came from no file: its URL, the documents that it names, and its media. */
export const NOWHERE = new URL('unknown://manifest/');
export const NO_DOCUMENTS = (): undefined => undefined;
export const NO_MEDIA: MediaSource = {
  exists: () => false,
  namesBeside: () => [],
  nameOf: (url) => url.href,
  open: () => ({ store: storeOf(NO_BYTES), close() {} }),
  sizeOf: () => undefined,
};

/** Says that a file is missing, with what its server says. */
export function isMissing(url: URL, source: MediaSource): string {
  const why = source.whyAbsent?.(url);
  return why ? `is missing (${why})` : 'is missing';
}

/** Returns a function to call for each segment, which throws beyond `maxSegments`. */
export function segmentCounter(limits: Limits): () => void {
  let count = 0;
  return () => enforce(limits, 'maxSegments', ++count, 'the number of segments');
}

/** A server is asked for no more than is needed, since each question takes a request. */
export const isServer = ({ fetchedAt }: Listing): boolean => fetchedAt !== undefined;
