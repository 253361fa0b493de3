/** Reads the files of one rendition through the analysis of their format, and says what is wrong with each as a file. */

import type { WholeStore } from '../../bits/byte-store.ts';
import { isMalformed } from '../../errors.ts';
import type { MediaSource } from '../media-source.ts';
import type { ByteRange, Rendition, SegmentFile } from '../model.ts';
import { filesOf } from '../model.ts';

/** The analysis of a format, file by file. It throws on what it cannot read. */
export interface MediaReader {
  /** Whether it has read the duration, so that `end` may come at once. */
  readonly hasEnough?: boolean;
  /** Reads a file that is not empty, and yields now and then. */
  read(file: SegmentFile, name: string, store: WholeStore): Iterable<void>;
  /** A file is missing or unreadable, so the next need not follow on. Returns whether the next can be read without it. */
  skipFile(file: SegmentFile): boolean;
  /** Whether a byte range begins and ends where it may, in the file that has just been read. */
  fits(range: ByteRange): boolean;
  end(): void;
}

export interface FileOutcome {
  file: SegmentFile;
  name: string;
  problem?: string;
  /** Given if it has been read to its end. */
  length?: number;
  /** The first of its byte ranges that does not fit. */
  stray?: ByteRange;
}

export const MISSING = 'the segment is missing';

/** Yields now and then, so that its driver can attend to other things. */
export function* readRendition(
  rendition: Rendition,
  source: MediaSource,
  reader: MediaReader,
  onFile: (outcome: FileOutcome) => void,
): Generator<void> {
  function* read(file: SegmentFile, name: string, exists: boolean): Generator<void, Partial<FileOutcome>> {
    if (!exists) return { problem: MISSING };
    const { store, close } = source.open(file.url, file.readUpTo);
    try {
      if (store.length === 0) return { problem: 'the segment is empty' };
      yield* reader.read(file, name, store);
      return reader.hasEnough ? {} : { length: store.length };
    } catch (error) {
      if (isMalformed(error)) return { problem: error.message };
      throw error;
    } finally {
      close();
    }
  }
  let lacksInit = false;
  for (const file of filesOf(rendition, source)) {
    if (file.role !== 'init' && file.role !== 'media') continue;
    const name = source.nameOf(file.url);
    const exists = source.exists(file.url);
    lacksInit &&= file.role === 'media';
    const skipped = exists ? lacksInit : rendition.dynamic && file.role === 'media';
    const { problem, length } = skipped ? {} : yield* read(file, name, exists);
    if (reader.hasEnough) break;
    if (length === undefined && !reader.skipFile(file) && problem) lacksInit = true;
    const stray = length === undefined ? undefined : file.ranges.find((range) => !reader.fits(range));
    onFile({ file, name, problem, length, stray });
  }
  reader.end();
}
