/** Reads the files of one rendition through the analysis of their format, and says what is wrong with each as a file. */

import { attempt, HevcSignalError } from '../../errors.ts';
import type { MediaSource } from '../../presentation/media-source.ts';
import type { ByteRange, Rendition, SegmentFile } from '../../presentation/model.ts';
import { filesOf } from '../../presentation/model.ts';

/** The analysis of a format, file by file. It throws on what it cannot read. */
export interface MediaReader {
  /** Whether it has read the duration, so that `end` may come at once. */
  readonly hasEnough?: boolean;
  beginFile(file: SegmentFile, name: string): void;
  push(chunk: Buffer): void;
  endFile(length: number): void;
  /** A file is missing or unreadable, so the next need not follow on. Returns whether the next can be read without it. */
  skipFile(file: SegmentFile): boolean;
  /** Whether a byte range begins and ends where it may, in the file that has just ended. */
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

/** Yields after each chunk, so that its driver can attend to other things. */
export function* readRendition(
  rendition: Rendition,
  source: MediaSource,
  reader: MediaReader,
  onFile: (outcome: FileOutcome) => void,
): Generator<void> {
  function* read(file: SegmentFile, name: string): Generator<void, Pick<FileOutcome, 'problem' | 'length'>> {
    let length = 0;
    reader.beginFile(file, name);
    const { readUpTo = Number.POSITIVE_INFINITY } = file;
    for (const whole of source.chunks(file.url)) {
      const chunk = whole.subarray(0, readUpTo - length);
      const error = attempt(() => reader.push(chunk));
      if (error instanceof HevcSignalError) return { problem: error.message };
      if (reader.hasEnough) return {};
      length += chunk.length;
      if (length === readUpTo) break;
      yield;
    }
    const error = attempt(() => reader.endFile(length));
    if (error instanceof HevcSignalError) return { problem: error.message };
    return length === 0 ? { problem: 'the segment is empty' } : { length };
  }
  let lacksInit = false;
  for (const file of filesOf(rendition, source)) {
    if (file.role !== 'init' && file.role !== 'media') continue;
    const name = source.nameOf(file.url);
    const exists = source.exists(file.url);
    lacksInit &&= file.role === 'media';
    const skipped = exists ? lacksInit : rendition.dynamic && file.role === 'media';
    const { problem, length }: Partial<FileOutcome> = skipped
      ? {}
      : exists
        ? yield* read(file, name)
        : { problem: MISSING };
    if (reader.hasEnough) break;
    if (length === undefined && !reader.skipFile(file) && problem) lacksInit = true;
    const stray = length === undefined ? undefined : file.ranges.find((range) => !reader.fits(range));
    onFile({ file, name, problem, length, stray });
  }
  reader.end();
}
