/** A fast path: a job asks for the segments of a Representation several times, and each of their URLs has to be parsed. */

import { fastPathsOn } from '../../fast-paths.ts';
import type { Listing } from '../model.ts';
import { type Addressing, type ManifestSegment, segmentsOf } from './addressing.ts';

/** Beyond this many in one manifest, segments are made anew each time, so that memory stays flat. */
const MOST_KEPT = 50_000;

export class SegmentMemory {
  private readonly kept = new Map<Addressing, { listing: Listing; segments: ManifestSegment[] }>();
  private room = fastPathsOn() ? MOST_KEPT : 0;

  segmentsOf(representation: Addressing, listing: Listing): Iterable<ManifestSegment> {
    const known = this.kept.get(representation);
    if (known?.listing === listing) return known.segments;
    // The files of a dynamic manifest come and go.
    return representation.dynamic ? segmentsOf(representation, listing) : this.keeping(representation, listing);
  }

  private *keeping(representation: Addressing, listing: Listing): Generator<ManifestSegment> {
    const segments: ManifestSegment[] = [];
    let count = 0;
    for (const segment of segmentsOf(representation, listing)) {
      if (++count <= this.room) segments.push(segment);
      yield segment;
    }
    if (count > this.room) return;
    this.room -= count;
    this.kept.set(representation, { listing, segments });
  }
}
