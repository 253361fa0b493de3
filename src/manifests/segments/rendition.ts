/** Feeds the files of one rendition to the reader of their container, and reports missing files and bad byte ranges. */

import type { WholeStore } from '../../bits/byte-store.ts';
import { isMalformed } from '../../errors.ts';
import { isMissing, isServer, type MediaSource } from '../media-source.ts';
import { type ByteRange, filesOf, type Rendition, type SegmentFile } from '../model.ts';

/** Reads the segments of one container, file by file. It throws on malformed input. */
export interface MediaReader {
  /** Set when the reader needs no more files, as when --duration has been reached. */
  readonly hasEnough?: boolean;
  /** Reads a file that is not empty, and yields now and then. */
  read(file: SegmentFile, name: string, store: WholeStore): Iterable<void>;
  /** Called for a missing or unreadable file. Returns whether the next file can be read without it. */
  skipFile(file: SegmentFile): boolean;
  /** Whether a byte range begins and ends where it may, in the file that has just been read. */
  fits(range: ByteRange): boolean;
  end(): void;
}

export interface FileOutcome {
  file: SegmentFile;
  name: string;
  problem?: string;
  /** The length of the file, if it has been read to its end. */
  length?: number;
  /** The first of its byte ranges that does not fit. */
  stray?: ByteRange;
}

const missing = ({ url }: SegmentFile, source: MediaSource): string => `the segment ${isMissing(url, source)}`;

function* only(files: Iterable<SegmentFile>, test: (file: SegmentFile) => boolean): Generator<SegmentFile> {
  for (const file of files) if (test(file)) yield file;
}

/** Yields now and then, so that its driver can attend to other things. `isSure` is as for `fetchAhead`. */
export function* readRendition(
  rendition: Rendition,
  source: MediaSource,
  reader: MediaReader,
  onFile: (outcome: FileOutcome) => void,
  isSure?: (file: SegmentFile) => boolean,
): Generator<void> {
  function* read(file: SegmentFile, name: string, exists: boolean): Generator<void, Partial<FileOutcome>> {
    if (!exists) return { problem: missing(file, source) };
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
  // A live packager removes old segments. A server has to keep those that it lists, so only the first few may have gone.
  const isServed = isServer(source);
  let hasMedia = false;
  let gone: FileOutcome | undefined;
  const files = only(filesOf(rendition, source), ({ role }) => role === 'init' || role === 'media');
  for (const file of source.fetchAhead?.(files, 'media', isSure) ?? files) {
    const name = source.nameOf(file.url);
    const exists = source.exists(file.url);
    lacksInit &&= file.role === 'media';
    hasMedia ||= exists && file.role === 'media';
    const hasGone = !exists && rendition.dynamic && file.role === 'media' && !(isServed && hasMedia);
    if (hasGone && isServed) gone = { file, name, problem: missing(file, source) };
    const skipped = hasGone || (exists && lacksInit);
    const { problem, length } = skipped ? {} : yield* read(file, name, exists);
    if (reader.hasEnough) break;
    if (length === undefined && !reader.skipFile(file) && problem) lacksInit = true;
    const stray = length === undefined ? undefined : file.ranges.find((range) => !reader.fits(range));
    onFile({ file, name, problem, length, stray });
  }
  if (gone && !hasMedia) onFile(gone);
  reader.end();
}

/** Looks for the files of a rendition without reading them. Those that pass `isKnown` are passed over. */
export function listRendition(
  rendition: Rendition,
  source: MediaSource,
  onFile: (outcome: FileOutcome) => void,
  isKnown: (file: SegmentFile) => boolean,
): void {
  const files = only(filesOf(rendition, source), (file) => !isKnown(file));
  for (const file of source.fetchAhead?.(files, 'size') ?? files) {
    const length = source.sizeOf(file.url);
    const problem = length === undefined && !rendition.dynamic ? missing(file, source) : undefined;
    const stray = file.ranges.find(({ last = 0 }) => last >= (length ?? Number.POSITIVE_INFINITY));
    onFile({ file, name: source.nameOf(file.url), problem, length, stray });
  }
}
