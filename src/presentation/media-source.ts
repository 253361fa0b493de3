/** Where the media of a presentation is read from. */
import { enforce, type Limits } from '../limits.ts';
import type { Manifest, Representation } from './dash/manifest.ts';
import { type ByteRange, filesOf, type Listing, type Span } from './model.ts';

/** The files of a presentation. */
export interface MediaSource extends Listing {
  /** Its name in a report. */
  nameOf(url: URL): string;
  /** Each chunk is valid until the next. */
  chunks(url: URL): Iterable<Buffer>;
  /** Where a byte range lies now, if the files have been fixed since its document was written. */
  moved?(range: ByteRange): Span;
}

/** For a manifest that came from no file. */
export const NO_MEDIA: MediaSource = {
  exists: () => false,
  namesBeside: () => [],
  nameOf: (url) => url.href,
  chunks: () => [],
};

/** A function to call for each segment, which refuses too many. */
export function segmentCounter(limits: Limits): () => void {
  let count = 0;
  return () => enforce(limits, 'maxSegments', ++count, 'the number of segments');
}

/** The video Representations that are on disk. When not one file of any is, the media is taken to be absent. */
export function localVideo(manifest: Manifest, source: MediaSource, limits: Limits): Set<Representation> {
  const count = segmentCounter(limits);
  const local = new Set<Representation>();
  let anyPresent = false;
  for (const representation of manifest.sets.flatMap(({ kind, representations }) =>
    kind === 'video' ? representations : [],
  )) {
    let onDisk = true;
    for (const { url } of filesOf(representation, source, count)) {
      onDisk &&= url.protocol === 'file:';
      anyPresent ||= source.exists(url);
    }
    if (onDisk) local.add(representation);
  }
  return anyPresent ? local : new Set();
}
