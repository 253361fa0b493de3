/** One file of the output, which keeps track of where the bytes of the input have moved to. */

import type { Sink } from '../../bits/bytes.ts';
import { OffsetMap } from '../offset-map.ts';
import { SegmentStarts } from '../segment-starts.ts';
import { SegmentIndexes } from './indexes.ts';

export class OutputFile {
  readonly sink: Sink;
  readonly offsets = new OffsetMap();
  readonly starts = new SegmentStarts();
  readonly indexes = new SegmentIndexes(this.offsets);

  constructor(sink: Sink) {
    this.sink = sink;
  }

  /** Writes `pieces` in place of the input up to `end`, whose `length` bytes they replace. */
  put(pieces: readonly Buffer[], length: number, end: number): void {
    let written = 0;
    for (const piece of pieces) {
      if (piece.length > 0) this.sink.write(piece);
      written += piece.length;
    }
    if (written !== length) this.offsets.movedAfter = Math.min(this.offsets.movedAfter, end - length);
    this.offsets.grow(end, written - length);
    this.indexes.reach(end);
  }

  end(): void {
    this.indexes.reach(Number.POSITIVE_INFINITY);
  }
}
