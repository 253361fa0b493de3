/** One file of the output, which keeps track of where the bytes of the input have moved to. */

import type { Sink } from '../../../bits/bytes.ts';
import type { Resized } from '../../../bits/offset-map.ts';
import { OffsetMap } from '../../../bits/offset-map.ts';
import type { Track } from '../read/movie.ts';
import type { SegmentIndex } from '../read/segment-index.ts';
import type { IndexEdit } from './indexes.ts';
import { SegmentIndexes } from './indexes.ts';

export class OutputFile {
  private readonly sink: Sink;
  readonly offsets = new OffsetMap();
  readonly indexes = new SegmentIndexes(this.offsets);

  constructor(sink: Sink) {
    this.sink = sink;
  }

  /**
   * Writes `pieces` in place of the `length` input bytes that end at `end`. `resized`, if given, lists the ranges among
   * those bytes that change length.
   */
  put(pieces: readonly Buffer[], length: number, end: number, resized?: readonly Resized[]): void {
    let growth = -length;
    for (const piece of pieces) {
      if (piece.length > 0) this.sink.write(piece);
      growth += piece.length;
    }
    if (resized) for (const stretch of resized) this.offsets.resize(stretch);
    else if (growth !== 0) this.offsets.resize({ from: end - length, to: end, growth });
    this.offsets.length += length;
    this.indexes.reach(end);
  }

  /** Asks the sink to keep an unchanged range of the input without its being read. Returns false if it cannot. */
  keep(from: number, to: number): boolean {
    if (!this.sink.keep?.(from, to)) return false;
    this.offsets.length += to - from;
    this.indexes.reach(to);
    return true;
  }

  /** Leaves a gap for a sidx, which is filled once all its subsegments have been written. */
  putIndex(index: SegmentIndex, bytes: Buffer, edit: IndexEdit, track: Track | undefined): void {
    this.offsets.length += bytes.length;
    this.indexes.reserve(index, bytes, edit, track, this.sink);
  }

  end(): void {
    this.indexes.reach(Number.POSITIVE_INFINITY);
  }
}
