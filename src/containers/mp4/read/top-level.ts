/** Steps over the top-level boxes of a stored file, up to its first fragment, and reads only its movie box. */

import { type ByteStore, readStored } from '../../../bits/byte-store.ts';
import { enforce, type Limits } from '../../../limits.ts';
import {
  type Box,
  type BoxHeader,
  boxError,
  cutOff,
  cutOffHeader,
  endOf,
  MAX_BOXES,
  parseBox,
  readBoxHeader,
  requireTextType,
} from './box.ts';
import { isWhollyFragmented, type Movie, readMovie } from './movie.ts';
import { missingInit } from './reader.ts';

/** A file whose movie box lists samples, or announces no fragments. */
export interface ListedFile {
  /** The top-level boxes before the first fragment. */
  boxes: BoxHeader[];
  movie: Movie;
  movieBytes: Buffer;
  length: number;
}

export const SECOND_MOVIE = 'is the second in a file whose samples are not all in fragments; fix each file by itself';

export class TopLevel {
  private readonly store: ByteStore;
  private readonly limits: Limits;
  private readonly boxes: BoxHeader[] = [];
  private found: Pick<ListedFile, 'movie' | 'movieBytes'> | undefined;
  private offset = 0;

  constructor(store: ByteStore, limits: Limits) {
    this.store = store;
    this.limits = limits;
  }

  /** Whether the file is a `ListedFile`, going by its first `length` bytes. Undefined when it takes more to tell. */
  listsSamples(length: number): boolean | undefined {
    for (let header = this.peek(length); header; header = this.peek(length)) {
      if (header.type === 'mdat' || header.type === 'moof') return header.type === 'mdat';
      if (endOf(header) > length) break;
      this.pass(header);
      if (this.found) return !isWhollyFragmented(this.found.movie);
    }
    return undefined;
  }

  /** Reads on to the end of the file, or to its first fragment. */
  finish(length: number): ListedFile {
    while (this.offset < length) {
      const header = this.peek(length);
      if (!header) throw cutOffHeader(this.offset);
      if (header.type === 'moof') break;
      if (header.size === Number.POSITIVE_INFINITY) header.size = length - header.start;
      if (endOf(header) > length) throw cutOff(header, length - header.start);
      this.pass(header);
    }
    if (!this.found) throw missingInit();
    return { boxes: this.boxes, ...this.found, length };
  }

  read({ type, start, size }: BoxHeader): { box: Box; bytes: Buffer } {
    enforce(this.limits, 'maxBoxBytes', size, `the size of the '${type}' box`, start);
    const bytes = readStored(this.store, start, size);
    if (bytes.length < size) throw cutOff({ type, start, size, headerSize: 8 }, bytes.length);
    return { box: parseBox(bytes, start, this.limits), bytes };
  }

  private peek(length: number): BoxHeader | undefined {
    const { offset } = this;
    const header = readBoxHeader(readStored(this.store, offset, Math.min(16, length - offset)), 0, offset);
    if (header) requireTextType(header);
    if (header?.type === 'moov' && Number.isFinite(header.size))
      enforce(this.limits, 'maxBoxBytes', header.size, "the size of the 'moov' box", offset);
    return header;
  }

  private pass(header: BoxHeader): void {
    if (this.boxes.push(header) > MAX_BOXES)
      throw boxError(header, `is one of more than ${MAX_BOXES} outside fragments`);
    this.offset = endOf(header);
    if (header.type !== 'moov') return;
    if (this.found) throw boxError(header, SECOND_MOVIE);
    const { box, bytes } = this.read(header);
    this.found = { movie: readMovie(box), movieBytes: bytes };
  }
}
